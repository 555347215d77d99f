import sys
from concurrent.futures import Future

from uav_bench import processes


def test_windows_gets_pools_that_it_can_wait_on_and_children_apart_from_ctrl_c(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    assert processes.pool_sizes(128) == [128]
    monkeypatch.setattr(sys, "platform", "win32")
    sizes = [processes.pool_sizes(workers) for workers in (2, 61, 62, 128)]
    assert sizes == [[2], [61], [31, 31], [43, 43, 42]]
    assert processes.new_process_group() == {"creationflags": 0x200}  # CREATE_NEW_PROCESS_GROUP


def test_futures_come_as_they_end():
    slow, quick = Future(), Future()
    quick.set_result(0)
    ended = processes.as_they_end([slow, quick])
    assert next(ended) is quick
    slow.set_result(0)
    assert list(ended) == [slow]
