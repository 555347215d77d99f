"""Telling a waiting user what is going on."""

import logging
import multiprocessing
import sys
import time

QUIET_S = 5.0  # work that ends sooner says nothing, and longer work speaks this often at most


def tell(message: str) -> None:
    """Log a message at the level INFO, and also print it if someone is watching."""
    logging.getLogger("uav_env.progress").info(message)
    is_terminal = sys.__stderr__ is not None and sys.__stderr__.isatty()
    is_watched = is_terminal or "ipykernel" in sys.modules
    if is_watched and multiprocessing.parent_process() is None:  # a parent shows its own progress
        print(message, file=sys.stderr, flush=True)


class Progress:
    """The reports of one piece of work."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._began_s = self._told_s = time.monotonic()

    def report(self, stage: str) -> None:
        now_s = time.monotonic()
        if now_s - self._told_s >= QUIET_S:
            self._told_s = now_s
            tell(f"{self._name}: {stage} ({now_s - self._began_s:.0f} s so far)")
