import json
import subprocess
from pathlib import Path

import pytest

LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_serial_rates(desk):
    agents = "--agents mine.py:Wander random mine.py:Crashes"
    desk.compare(agents, "serial")
    Path("flights.log").unlink()
    Path("hold").touch()

    quiet = subprocess.DEVNULL
    desk.start(f"dask scheduler {LOOPBACK} --port 0 --scheduler-file scheduler.json", quiet)
    about = Path("scheduler.json")
    desk.wait_for(lambda: about.exists() and about.read_text().endswith("}"))
    address = json.loads(about.read_text())["address"]
    compare = desk.start_compare(f"{agents} --cluster {address}")
    assert "waiting for a worker" in compare.stderr.readline()
    Path("mine.py").unlink()  # so the workers have only what they are sent
    command = f"dask worker {address} {LOOPBACK} --nthreads 1 --no-nanny"
    workers = [desk.start(command, quiet) for _ in range(2)]
    # Each is in mid-flight, on the third scenario of one of the user's two agents.
    desk.wait_for(lambda: all(Path(f"held-under-{worker.pid}").exists() for worker in workers))
    workers[0].kill()
    Path("hold").unlink()
    assert compare.wait(timeout=180) == 0
    assert desk.rates() == desk.rates("serial")
    assert [row["error"] for row in desk.rows()] == [row["error"] for row in desk.rows("serial")]
    assert len(desk.flights()) >= 8 + 1
