"""The env and the scorer against the judge, and against figures known from elsewhere."""

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from uav_env import Plan, Replay, Scenario, fly, score
from uav_env.model.channel.blockage.equations import AREAS

SEEDS = st.integers(0, 2**32)
UNCERTAIN = {"channel": "urban", "rician_k_db": 6, "user_speed_mps": 10}


@pytest.fixture(scope="session")
def stray(draw_actions, play):
    """(id, scenario, seed) -> the Episode and the plan of random actions.

    Some are held, as only that strays far, and some are beyond the Box.
    """

    def run(env_id, scenario, seed):
        env = gymnasium.make(env_id, scenario=scenario).unwrapped
        rng, slots = np.random.default_rng(seed), scenario.n_slots
        actions = draw_actions(env.action_space, slots, seed)
        actions = actions[np.arange(slots) // rng.choice([1, 4, slots])]
        if actions.dtype == np.float32:
            actions *= rng.choice([0.1, 1, 1, 3])
        env.reset(seed=seed)
        episode = play(env, actions)
        assert all(each in env.observation_space for each in episode.observations)
        return episode, env.plan()

    return run


@given(seed=SEEDS, world=st.sampled_from([{}, {}, {"user_speed_mps": 10}, UNCERTAIN]))
def test_any_episode_scores_as_judged_and_its_rewards_sum_to_that(
    env_id, draw_mission, stray, judge, seed, world
):
    scenario = draw_mission(seed, **world)
    (_, rewards, info), plan = stray(env_id, scenario, seed)
    found = judge(plan, plan.link_gains() if world is UNCERTAIN else None)
    assert found.broken <= {"return", "battery"}  # which giving way can cost
    assert info["feasible"] == (not found.broken)
    assert info["user_rates"] == pytest.approx(found.rates, rel=1e-7)
    assert info["energy_j"] == pytest.approx(sum(found.spent_j), rel=1e-7)
    assert info["min_rate"] == pytest.approx(0 if found.broken else min(found.rates), rel=1e-7)
    assert [info["score"], score(plan).value] == pytest.approx([found.score] * 2, rel=1e-7)
    assert rewards.sum() == pytest.approx(found.score / scenario.reward_unit, abs=1e-9)


@given(seed=SEEDS)
def test_a_lone_uav_always_lands_with_charge_to_spare(env_id, draw_mission, stray, judge, seed):
    scenario = draw_mission(seed, n_uavs=1)
    (*_, info), plan = stray(env_id, scenario, seed)
    found = judge(plan)
    assert info["feasible"] and not found.broken
    assert found.spent_j[0] <= scenario.model.constraints.battery.capacity_j


@given(seed=SEEDS)
def test_a_plan_that_just_fits_its_battery_keeps_its_score_through_step(draw_mission, stray, seed):
    scenario = draw_mission(seed, n_uavs=1, battery_j=None)
    _, plan = stray("UAVNetworkFlight-v0", scenario, seed)
    plan = plan.replace(scenario=scenario.replace(battery_j=(1 + 1e-6) * score(plan).energy_j))
    flown = fly(Replay(plan), plan.scenario)
    assert score(flown).value == pytest.approx(score(plan).value, rel=1e-5)
    assert flown.heights_m == pytest.approx(plan.heights_m, abs=1e-3)


@given(seed=SEEDS, area=st.sampled_from(["los", *AREAS]), field=st.integers(0, 4))
def test_the_scorer_finds_the_faults_that_the_judge_finds(
    draw_mission, stray, judge, seed, area, field
):
    scenario, rng = draw_mission(seed, channel=area), np.random.default_rng(seed)
    plan = stray("UAVNetwork-v0", scenario, seed)[1].replace(seed=None)
    if field:
        name = ["positions_m", "altitudes_m", "power_w", "shares"][field - 1]
        changed = np.array(plan.heights_m if name == "altitudes_m" else getattr(plan, name))
        changed[rng.choice([0, 1, -1])] *= rng.choice([0.4, 1.01, 2.5])
        plan = plan.replace(**{name: changed})
    scored, found = score(plan), judge(plan)
    assert set(scored.violations) == found.broken
    assert scored.user_rates == pytest.approx(found.rates, rel=1e-7)
    assert scored.slot_energies_j.sum(axis=0) == pytest.approx(found.spent_j, rel=1e-7)
    assert scored.value == pytest.approx(found.score, rel=1e-7)


def test_the_sparse_reward_is_the_score_in_the_same_unit(every_key, draw_actions, play):
    env = gymnasium.make("UAVNetworkFlight-v0", reward="sparse", **every_key)
    env.reset(seed=0)
    _, rewards, info = play(env, draw_actions(env.action_space, 10))
    # Three users' bits at 1 bit/s/Hz, over what two UAVs spend by hovering.
    assert rewards[-1] == pytest.approx(info["score"] / (3e7 / (2 * 1684.9)))
    assert rewards[-1] > 0 and not rewards[:-1].any()


@pytest.mark.parametrize(
    ("area", "degrees"),
    [("suburban", 20.34), ("urban", 42.44), ("dense-urban", 54.62), ("high-rise", 75.52)],
)
def test_the_elevation_that_covers_most_ground_is_al_hourani_s(area, degrees):
    elevations = np.arange(1, 89, 0.005)
    excess_db = (1 - AREAS[area].clear_probability(elevations)) * AREAS[area].blocked_loss_db
    radii = np.cos(np.radians(elevations)) * 10 ** (-excess_db / 20)
    assert elevations[radii.argmax()] == pytest.approx(degrees, abs=0.01)


def best_min_rate(rates):
    """Of one UAV, whose links carry `rates` (slots, users), over all schedules."""
    slots, users = rates.shape
    served = np.c_[-np.hstack([np.diag(row) for row in rates]) / slots, np.ones(users)]
    booked = np.c_[np.kron(np.eye(slots), np.ones(users)), np.zeros(slots)]
    tops = np.r_[np.zeros(users), np.ones(slots)]
    return -linprog(np.r_[np.zeros(rates.size), -1], np.r_[served, booked], tops).fun


def test_shuttling_over_a_line_of_users_beats_hovering_by_the_known_figure():
    users_m = np.c_[np.linspace(-500, 500, 10), np.zeros(10)]
    keys = {"max_power_w": 0.01, "max_speed_mps": 30, "period_s": 74, "slot_s": 0.2}
    line = Scenario(users_m=users_m, n_uavs=1, **keys)
    shuttle_m = 550 - abs(np.linspace(-1100, 1100, 370))  # to 50 m beyond each end, and back
    # The second figure is for continuous time, which slots only approach.
    for east_m, known, within in ((0 * shuttle_m, 0.34879, 1e-5), (shuttle_m, 0.65247, 1e-4)):
        positions_m = np.c_[east_m, 0 * east_m][:, None]
        plan = Plan(line, positions_m, np.full((370, 1), 0.01), np.zeros((370, 1, 10)))
        assert score(plan).feasible
        assert best_min_rate(plan.link_rates()[:, 0]) == pytest.approx(known, abs=within)
