import numpy as np
import pytest

from uav_bench.cases import Source, rounds
from uav_bench.commands.compare import Command
from uav_bench.suites import SUITES, load_suite
from uav_env import InputError, Scenario, line_of_sight, pinned


def drawn(sweep=None, layouts=3, **keys):
    return rounds(Source.parse((), None, layouts, None), keys, sweep or {}, 1)[1]


def users(at):
    return np.array([case.scenario.users_m for case in at.cases])


@pytest.mark.parametrize("layout", ["uniform", "hotspots"])
def test_every_point_has_the_same_layouts_and_more_users_only_add_to_them(layout):
    grid = drawn({"n_users": [2, 9], "n_uavs": [1, 3]}, layout=layout)
    assert [tuple(dict(at.point).values()) for at in grid] == [(2, 1), (2, 3), (9, 1), (9, 3)]
    for at in grid:
        sizes = dict(at.point)
        np.testing.assert_array_equal(users(at), users(grid[-1])[:, : sizes["n_users"]])
        assert all(len(case.scenario.start_m) == sizes["n_uavs"] for case in at.cases)
    [alone] = drawn(layouts=5, layout=layout, n_users=2, n_uavs=3)
    assert alone.cases[:3] == grid[1].cases


def test_a_layout_is_what_its_seed_draws_and_none_of_a_suites():
    [first], [other] = drawn(), drawn(layout_seed=1)
    expected = np.random.default_rng([3, 0, 2]).uniform(-1000, 1000, (6, 2))
    np.testing.assert_allclose(users(first)[2], expected)
    frozen = [case.scenario.users_m[0] for name in SUITES for case in load_suite(name).cases]
    firsts = np.concatenate([users(first)[:, 0], users(other)[:, 0]])
    assert len(np.unique(firsts, axis=0)) == 6
    assert np.linalg.norm(firsts[:, None] - frozen, axis=-1).min() > 1


def test_a_swept_suite_ships_nothing_and_another_fleet_starts_on_its_own_circles():
    source, [frozen] = Source.parse((), "paper", None, 1), load_suite("paper").cases[:1]
    title, (same, other) = rounds(source, {}, {"n_uavs": [2, 3]}, 1)
    assert "altered" in title
    assert not same.shipped
    assert same.cases == [frozen]
    assert other.cases[0].scenario == pinned(Scenario(users_m=frozen.scenario.users_m, n_uavs=3))


def test_channels_of_your_own_and_lists_can_be_swept_under_labels():
    plain, own = drawn({"channel": {"free": "los", "mine": line_of_sight}})
    assert (plain.channel, own.channel, own.point) == (None, line_of_sight, (("channel", "mine"),))
    assert (len(plain.certain), len(own.certain)) == (3, 0)
    [at] = drawn({"start_m": [[[0, 0], [0, 500]]]})
    assert at.point == (("start_m", "[[0, 0], [0, 500]]"),)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("period-s=30,6e1,.5", {"period_s": [30, 60, 0.5]}),
        ("rician_k_db=none,-3", {"rician_k_db": [None, -3]}),
        ("channel=los,dense-urban", {"channel": ["los", "dense-urban"]}),
        ("start_m=[[0,0]],[[1,2]]", {"start_m": [[[0, 0]], [[1, 2]]]}),
    ],
)
def test_a_sweep_as_it_is_typed(text, expected):
    assert Command(sweep=((text,),))._sweep() == expected


@pytest.mark.parametrize(
    ("texts", "message"), [(("a=1", "site.json"), "files go before"), (("a=1", "a=2"), "twice")]
)
def test_a_mistyped_sweep(texts, message):
    with pytest.raises(InputError, match=message):
        Command(sweep=(texts,))._sweep()


def test_layouts_that_repeat_their_users_are_warned_of():
    keys = {"layout": [[0, 0], [90, 0], [0, 400]], "n_users": 3}
    with pytest.warns(UserWarning, match="same users"):
        rounds(Source.parse((), None, 2, None), keys, {}, 1, False)
