"""Starting, awaiting and ending other processes, alike on Windows and elsewhere."""

import contextlib
import itertools
import math
import multiprocessing
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Any, TypeVar

Answer = TypeVar("Answer")

MAX_POOL_ON_WINDOWS = 61  # it waits on at most 63 handles at once, and a pool has two of its own
NEW_GROUP_ON_WINDOWS = 0x200


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_processes(
    calls: Iterable[Callable[[], Answer]], workers: int
) -> Generator[Answer, None, None]:
    """What each call returns, as it ends, from a pool of new processes. Closing it ends them."""
    spawn = multiprocessing.get_context("spawn")
    pools = [ProcessPoolExecutor(size, spawn, _end_with_parent) for size in pool_sizes(workers)]
    try:
        futures = [pool.submit(call) for pool, call in zip(itertools.cycle(pools), calls)]
        for future in as_they_end(futures):
            yield future.result()
    finally:
        for pool in pools:
            pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    """A worker leaves Ctrl-C's message to the parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def new_process_group() -> dict[str, Any]:
    """Popen's arguments for a child that Ctrl-C does not reach, or it would seem to crash."""
    if sys.platform == "win32":
        return {"creationflags": NEW_GROUP_ON_WINDOWS}
    return {"start_new_session": True}


def end_group(pid: int) -> None:
    """End a process that was started in its `new_process_group`, and whatever it started."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
        else:
            os.killpg(pid, signal.SIGKILL)


def pool_sizes(workers: int) -> list[int]:
    """The process pools that have `workers` between them, as even as can be."""
    pools = math.ceil(workers / MAX_POOL_ON_WINDOWS) if sys.platform == "win32" else 1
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
