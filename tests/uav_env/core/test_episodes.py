"""What holds in every episode: the return is the score, the limits hold, and chance is fair."""

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_env import Scenario, present, score, unpack
from uav_env.core.observations import layout_of

USERS_M = [[-640, 520], [710, 430], [-90, -240], [560, -680]]
WORLDS = [
    {},
    {"channel": "dense-urban"},
    {"rician_k_db": 3},
    {"user_speed_mps": 10},
    {"user_speed_mps": 10, "mobility": "random-waypoint", "channel": "urban", "rician_k_db": 10},
]


@st.composite
def scenarios(draw):
    """Mostly awkward ones: crowded, tiny, motionless, on one spot or line, or far from 0."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    rng, slot_s = np.random.default_rng(draw(st.integers(0, 99))), one_of(1, 0.25, 3)
    spread_m = one_of([1000, 1000], [150, 150], [800, 0], [0, 0], [3e4, 3e4])
    return Scenario(
        users_m=rng.uniform(-1, 1, (one_of(6, 1, 2, 9), 2)) * spread_m + one_of(0, [5e5, 4e6]),
        n_uavs=one_of(2, 4, 1, 3, 7),
        slot_s=slot_s,
        period_s=slot_s * one_of(20, 35, 7, 3, 2, 1),
        max_speed_mps=one_of(50, 300, 4, 0),
        min_separation_m=one_of(100, 400, 0),
        altitude_m=one_of(100, 15),
        noise_dbm=one_of(-110, -60, -140),
        **one_of({}, {}, *WORLDS),
    )


@given(scenarios(), st.integers(0, 99), st.sampled_from([1, 4, 40]), st.sampled_from([1, 3, 1e30]))
def test_any_actions_give_the_score_of_the_plan(
    env_id, draw_actions, play, scenario, seed, hold, excess
):
    per_uav = scenario.n_uavs > 5
    env = gymnasium.make(env_id, scenario=scenario, per_uav=per_uav, disable_env_checker=True)
    actions = draw_actions(env.action_space, 40, seed).repeat(hold, axis=0)[: scenario.n_slots]
    first, _ = env.reset(seed=seed)
    episode = play(env, actions * (excess if actions.dtype == np.float32 else 1))
    result = score(env.unwrapped.plan())

    assert result.violations in ((), ("return",))
    assert result.feasible or episode.info["separation_interventions"] > 0
    assert episode.rewards.sum() == pytest.approx(result.min_rate, rel=1e-9, abs=1e-13)
    for name in ("min_rate", "user_rates", "feasible", "energy_j", "bits_per_joule"):
        assert episode.info[name] == pytest.approx(getattr(result, name), rel=1e-8, abs=1e-13)
    assert scenario.rician_k_db is not None or result.min_rate <= scenario.rate_bound * (1 + 1e-12)
    assert all(each in env.observation_space for each in (first, *episode.observations))


def test_one_user_under_one_uav_gets_log2_1001(env_id, play):
    env = gymnasium.make(env_id, users_m=[[5e5, 4e6]], start_m=[[5e5, 4e6]], n_uavs=1, period_s=5)
    stays = {"UAVNetworkWaypoint-v0": [1, 1, 3], "UAVNetworkCompass-v0": 0}
    action = stays[env_id] if env_id in stays else [0, 0, 1, 1][: env.action_space.shape[0]]
    env.reset()
    episode = play(env, [action] * 5)
    np.testing.assert_allclose(episode.rewards, np.log2(1001) / 5, rtol=1e-12)
    assert episode.info["interventions"] == 0
    assert episode.info["energy_j"] == pytest.approx(5 * (168.49 + 0.1))


@pytest.mark.parametrize("world", WORLDS)
def test_an_observation_says_what_the_plan_does(world, draw_actions, play):
    users_m = np.add(USERS_M, [5e5, 4e6])
    env = gymnasium.make("UAVNetworkFlight-v0", users_m=users_m, n_uavs=3, period_s=10, **world)
    first, _ = env.reset(seed=0)
    *later, last = play(env, draw_actions(env.action_space, 10)).observations
    plan = env.unwrapped.plan()
    users_m, had = plan.links().users_m, np.cumsum(score(plan).slot_rates, axis=0) / 10
    for slot, observation in enumerate([first, *later]):
        now = present(plan.scenario, observation)
        assert now.slot == slot
        np.testing.assert_allclose(now.uavs_m, plan.positions_m[slot], rtol=0, atol=1e-3)
        np.testing.assert_allclose(now.homes_m, plan.positions_m[0], rtol=0, atol=1e-3)
        np.testing.assert_allclose(now.users_m, users_m[slot], rtol=0, atol=1e-3)
        walked_m = users_m[slot] - users_m[max(slot - 1, 0)]
        np.testing.assert_allclose(now.user_velocities_mps, walked_m, atol=1e-4)
        np.testing.assert_allclose(now.rates, had[slot - 1] if slot else 0, rtol=1e-6)
        received_w = plan.power_w[slot, :, None] * now.gains
        sinr = received_w / (received_w.sum(axis=0) - received_w + 1e-14)
        np.testing.assert_allclose(np.log2(1 + sinr), plan.link_rates()[slot], rtol=1e-5)
    np.testing.assert_allclose(present(plan.scenario, last).rates, had[-1], rtol=1e-6)


def test_the_layout_of_an_observation():
    env = gymnasium.make("UAVNetwork-v0", users_m=[[0, 0], [200, 0]], n_uavs=1, start_m=[[0, 0]])
    time_left, uav, rates, qualities = [1], [-0.1, 0], [0, 0], [1, 5**-0.25]
    users, velocities, constants = [-0.1, 0, 0.1, 0], [0] * 4, [0.1, 0.45, 0.3]
    expected = time_left + uav + rates + qualities + users + velocities + uav + constants
    np.testing.assert_allclose(env.reset()[0], expected, rtol=1e-6)
    assert unpack(np.zeros((7, 3, len(expected))), 1, 2).qualities.shape == (7, 3, 1, 2)


@pytest.mark.parametrize("sizes", [(1, 1), (2, 6), (5, 2)])
def test_the_sizes_can_be_read_from_the_space(sizes):
    env = gymnasium.make("UAVNetwork-v0", n_uavs=sizes[0], n_users=sizes[1])
    assert layout_of(env.observation_space) == (*sizes, ())


def test_observations_never_show_the_future(env_id, draw_actions, play):
    def observations(last_x_m):
        tracks = [[0, 0, 0, 0], [5, 0, 50, 0], [9, 0, last_x_m, 0], [0, 1, 400, 400]]
        env = gymnasium.make(env_id, tracks=tracks, period_s=10, channel="urban", rician_k_db=5)
        first, _ = env.reset(seed=0)
        later = play(env, draw_actions(env.action_space, 10)).observations
        assert all(each in env.observation_space for each in later)
        return np.vstack([first, later])

    alike = (observations(60) == observations(9e4)).all(axis=1)
    assert alike.tolist() == [True] * 6 + [False] * 5


def test_one_seed_gives_every_agent_the_same_world(draw_actions, play):
    def flown(env_id, action_seed, seed=7, **fields):
        env = gymnasium.make(env_id, users_m=USERS_M, period_s=15, **WORLDS[-1] | fields)
        env.reset(seed=seed)
        play(env, draw_actions(env.action_space, 15, action_seed))
        return env.unwrapped.plan()

    one, other = flown("UAVNetwork-v0", 0), flown("UAVNetworkWaypoint-v0", 1)
    assert (one.positions_m != other.positions_m).any()
    assert one.seed == other.seed
    np.testing.assert_equal(one.tracks_m, other.tracks_m)
    np.testing.assert_equal(one.tracks_m, flown("UAVNetwork-v0", 0, n_uavs=3).tracks_m)
    assert (one.tracks_m[1:] != flown("UAVNetwork-v0", 0, seed=8).tracks_m[1:]).all()


def test_one_seed_gives_each_layout_its_own_walks(play):
    def first_moves_m(users_m):
        env = gymnasium.make("UAVNetworkFlight-v0", users_m=users_m, period_s=2, user_speed_mps=5)
        env.reset(seed=0)
        play(env, np.zeros((2, 6)))
        return np.diff(env.unwrapped.plan().tracks_m, axis=0)

    assert abs(first_moves_m(USERS_M) - first_moves_m(np.add(USERS_M, 1))).min() > 1e-3


@pytest.mark.parametrize("reward", ["dense", "sparse"])
@pytest.mark.parametrize("penalty", [0, 1e-4])
def test_rewards_sum_to_the_score_less_the_energy_penalty(reward, penalty, draw_actions, play):
    def episode(**arguments):
        env = gymnasium.make("UAVNetworkFlight-v0", period_s=10, **arguments)
        env.reset(seed=0)
        return play(env, draw_actions(env.action_space, 10))

    plain, (_, rewards, info) = episode(), episode(reward=reward, energy_penalty_per_j=penalty)
    np.testing.assert_equal(info, plain.info)
    assert rewards.sum() == pytest.approx(info["min_rate"] - penalty * info["energy_j"])
    if not penalty:
        assert (rewards[:-1] > 0 if reward == "dense" else rewards[:-1] == 0).all()


def test_the_dense_reward_pays_more_for_the_user_that_lags(play):
    def second_reward(shares):
        env = gymnasium.make("UAVNetwork-v0", users_m=[[0, 0]] * 2, n_uavs=1, period_s=4)
        env.reset()
        return play(env, [[0, 0, 1, 1, -1], [0, 0, 1, *shares]]).rewards[1]

    assert second_reward([-1, 1]) > 10 * second_reward([1, -1]) > 0
