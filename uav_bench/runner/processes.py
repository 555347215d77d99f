"""Starting, awaiting and ending other processes, alike on Windows and elsewhere."""

import contextlib
import os
import queue
import signal
import subprocess
import sys
from collections.abc import Collection, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

Answer = TypeVar("Answer")

MAX_POOL_ON_WINDOWS = 61  # it waits on at most 63 handles at once, and a pool has two of its own
NEW_GROUP_ON_WINDOWS = 0x200


def own_group() -> dict[str, Any]:
    """Popen's arguments for a child that Ctrl-C does not reach, or it would seem to crash."""
    if sys.platform == "win32":
        return {"creationflags": NEW_GROUP_ON_WINDOWS}
    return {"start_new_session": True}


def end_group(pid: int) -> None:
    """End a process that was started in its `own_group`, and whatever it started."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
        else:
            os.killpg(pid, signal.SIGKILL)


def pool_sizes(workers: int) -> list[int]:
    """The process pools that have `workers` between them, as even as can be."""
    pools = -(-workers // MAX_POOL_ON_WINDOWS) if sys.platform == "win32" else 1
    return [len(range(first, workers, pools)) for first in range(pools)]


def as_they_end(futures: Collection[Future[Answer]]) -> Iterator[Future[Answer]]:
    """`as_completed` in short waits, since on Windows Ctrl-C interrupts none."""
    ended: queue.SimpleQueue[Future[Answer]] = queue.SimpleQueue()
    left = len(futures)
    for future in futures:
        future.add_done_callback(ended.put)
    while left:
        try:
            future = ended.get(timeout=0.2)
        except queue.Empty:
            continue
        left -= 1
        yield future
