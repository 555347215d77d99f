import pytest

from uav_bench import runner
from uav_bench.runner.child import Child


@pytest.fixture
def in_process(monkeypatch, tmp_path_factory):
    """Fly a comparison's jobs in this process. A sandbox would take a second to start."""

    def fly_here(jobs, contents, workers):
        child = Child(tmp_path_factory.mktemp("scratch"))
        for job in jobs:
            *_, outcome = child.answers(job, contents)
            if isinstance(outcome, Exception):
                raise outcome
            yield job, outcome

    monkeypatch.setattr(runner, "_fly_here", fly_here)
