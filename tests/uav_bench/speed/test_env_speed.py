"""The env's part of the benchmark: its tables and its counting, never its times."""

import pytest

from uav_bench.speed import env
from uav_env.core.simulation import Simulation


def test_each_ratio_is_to_the_reference_of_its_own_table(monkeypatch):
    monkeypatch.setattr(env, "BATCH", 4)
    singles, batches, _ = env.measure(quick=True)
    for section, reference in ((singles, "Pendulum-v1"), (batches, "CartPole-v1")):
        assert [row[0] for row in section.rows[:2]] == [reference, "UAVNetwork-v0"]
        for _, speed, ratio in section.rows:
            assert ratio == pytest.approx(speed / section.rows[0][1])


def test_every_timed_run_takes_the_steps_that_it_counts(monkeypatch):
    taken, step = [], Simulation.step
    monkeypatch.setattr(env, "BATCH", 4)
    monkeypatch.setattr(
        Simulation, "step", lambda self, actions: taken.append(self.episodes) or step(self, actions)
    )
    for name, make in (env._singles(quick=False) | env._batches(quick=False)).items():
        if name.startswith("UAV"):
            run = make()
            for _ in range(2):
                taken.clear()
                assert run() == sum(taken), name
