"""Keeping the scored future from the agent that is flown in it.

A seed gives one world to whoever scores, and another to an agent that tries things out in a
simulator of its own. The depth says which: 0 outside any agent, and one more inside each.
"""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field

DEPTH_VARIABLE = "UAV_ENV_REHEARSAL"  # set for a process that is all an agent's, and its children

_depth = ContextVar("depth", default=int(os.environ.get(DEPTH_VARIABLE, 0)))


@dataclass
class Mark:
    """The depth that a scenario carries into an agent's own threads and processes.

    It is no part of the problem, so all marks are equal.
    """

    depth: int = field(default=0, compare=False)


def depth(mark: Mark | None = None) -> int:
    return max(_depth.get(), mark.depth if mark else 0)


@contextlib.contextmanager
def deeper(mark: Mark | None = None, by: int = 1) -> Iterator[Mark]:
    """Run an agent's code. The mark that this yields counts only until it ends."""
    inside = Mark(depth(mark) + by)
    token = _depth.set(inside.depth)
    try:
        yield inside
    finally:
        _depth.reset(token)
        inside.depth = 0
