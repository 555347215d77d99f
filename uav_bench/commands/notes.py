"""What the readers read, assumed or repaired, as plain notes."""

import contextlib
import logging
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from uav_bench.results import printable
from uav_env import InputWarning
from uav_env.readers.tables import LOG


@contextlib.contextmanager
def plain_notes() -> Iterator[None]:
    """Print each summary and `InputWarning` once, without the place in our code."""
    said: set[str] = set()
    show_other = warnings.showwarning

    def say(line: str) -> None:
        if (line := printable(line)) not in said:
            said.add(line)
            print(line, file=sys.stderr)

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            say(f"note: {message}")
        else:
            show_other(message, category, *rest, **more)

    def say_instead(record: logging.LogRecord) -> bool:
        say(f"read {record.getMessage()}")
        return False

    level = LOG.level
    LOG.setLevel(logging.INFO)
    LOG.addFilter(say_instead)
    try:
        with warnings.catch_warnings(action="always", category=InputWarning):
            warnings.showwarning = show
            yield
    finally:
        LOG.removeFilter(say_instead)
        LOG.setLevel(level)
