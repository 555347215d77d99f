"""Keeping the scored future from the agent that is flown in it.

A seed gives one world to whoever scores, and another to an agent that tries things out in a
simulator of its own. The depth says which: 0 outside any agent, and one more inside each.
"""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field

DEPTH_VARIABLE = (
    "UAV_ENV_ISOLATION_DEPTH"  # set for a process that is all an agent's, and its children
)


@dataclass
class Level:
    """Whose code is running. A scenario carries it into an agent's own threads and processes.

    It is no part of the problem, so all levels are equal.
    """

    depth: int = field(default=0, compare=False)
    private_seed: int | None = field(default=None, compare=False)


_PROCESS = Level(int(os.environ.get(DEPTH_VARIABLE, 0)))
_running = ContextVar("running", default=_PROCESS)


def innermost(*carried: Level) -> Level:
    """The deepest of the running code's level and those that scenarios `carried` here."""
    return max([*carried, _running.get()], key=lambda level: level.depth)


def isolation_key(seed: int | None, *carried: Level) -> int:
    """The key that turns the worlds of `seed` into others, or 0 if they may stay as they are.

    Nobody is scored on the seed that an agent was given, so its worlds stay.
    """
    level = innermost(*carried)
    return 0 if seed is not None and seed == level.private_seed else level.depth


@contextlib.contextmanager
def deeper(*carried: Level, private_seed: int | None = None, by: int = 1) -> Iterator[Level]:
    """Run an agent's code. The level that this yields counts only until it ends."""
    inside = Level(innermost(*carried).depth + by, private_seed)
    token = _running.set(inside)
    try:
        yield inside
    finally:
        _running.reset(token)
        inside.depth = 0
