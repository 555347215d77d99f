import minari
import numpy as np
import pytest

from uav_bench.cli import main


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
