"""What the readers assumed or repaired, as plain notes."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from uav_bench.results import printable
from uav_env import InputWarning


@contextlib.contextmanager
def plain_notes() -> Iterator[None]:
    """Print each `InputWarning` once, without the place in our code that Python would add."""
    said: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *rest, **more)
        elif (text := printable(str(message))) not in said:
            said.add(text)
            print(f"note: {text}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield
