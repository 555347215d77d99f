import gymnasium
import minari
import numpy as np
import pytest

from agents import datasets
from uav_bench.cli import main
from uav_env import Scenario, unpack


def record(out, *flags):
    main(["dataset", "--agent", "circle", "--period-s", "10", "--out", str(out), *flags])


@pytest.mark.parametrize("fixed_users", [False, True])
def test_minari_loads_it_and_its_env_replays_it(tmp_path, monkeypatch, fixed_users):
    (tmp_path / "users.csv").write_text("x,y\n0,0\n300,400\n")
    users = [str(tmp_path / "users.csv")] if fixed_users else ["--n-users", "3"]
    record(tmp_path / "sets/circle-v0", "--episodes", "2", *users)
    (tmp_path / "users.csv").unlink()
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "sets"))
    dataset = minari.load_dataset("circle-v0")
    env = dataset.recover_environment()
    assert (env.spec.id, dataset.total_steps) == ("UAVNetwork-v0", 20)
    assert list(minari.list_local_datasets()) == ["circle-v0"]
    for episode, about in zip(dataset, dataset.storage.get_episode_metadata([0, 1]), strict=True):
        observations = [env.reset(seed=about["seed"])[0]]
        for action in episode.actions:
            observation, _, _, _, info = env.step(action)
            observations.append(observation)
        np.testing.assert_array_equal(observations, episode.observations)
        assert episode.rewards.sum() == pytest.approx(info["min_rate"])
        assert episode.terminations.tolist() == [False] * 9 + [True]
        assert "EpisodeData" in repr(episode)


def test_a_bad_name_or_an_old_dataset_is_refused(tmp_path, capsys):
    (tmp_path / "old-v0").mkdir()
    for name, message in [("old-v0", "exists already"), ("flights", "such as joint-v0")]:
        with pytest.raises(SystemExit):
            record(tmp_path / name)
        assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["old-v0"]


class Thrifty:
    """Answers in one buffer, and writes over what it is shown."""

    env_id = "UAVNetworkFlight-v0"

    def reset(self, scenario, seed):
        self.action = np.zeros(6, np.float32)

    def act(self, observation, info):
        observation[:] = 0
        self.action += 0.125
        return self.action


def test_it_holds_what_was_seen_and_flown_whatever_the_agent_does_with_them(tmp_path):
    site = Scenario(users_m=[[0, 0], [300, 400]], period_s=4)
    folder = datasets.record(Thrifty(), "thrifty", [1], tmp_path / "thrifty-v0", scenario=site)
    [episode] = minari.MinariDataset(folder / "data")
    assert episode.actions[:, 0].tolist() == [0.125, 0.25, 0.375, 0.5]
    assert episode.observations[:, 0].tolist() == [1, 0.75, 0.5, 0.25, 0]  # the time left


def test_an_agent_does_not_foresee_the_episode_that_is_recorded(tmp_path):
    class Seer(Thrifty):
        def reset(self, scenario, seed):
            super().reset(scenario, seed)
            self.foreseen = gymnasium.make(self.env_id, **keys).reset(seed=1)[0]

    keys = {"period_s": 2, "rician_k_db": 0}
    folder = datasets.record(seer := Seer(), "seer", [1], tmp_path / "seer-v0", **keys)
    first = minari.MinariDataset(folder / "data")[0].observations[0]
    assert (unpack(first, 2, 6).qualities != unpack(seer.foreseen, 2, 6).qualities).all()
