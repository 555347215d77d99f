"""A custom objective of an `Outcome`, and the direction of any custom objective."""

import copy
import functools
import math
import pickle

import gymnasium
import numpy as np
import pytest

import baselines
from uav_env import InputError, Outcome, Scenario, fly, maximise, minimise, score
from uav_env.mixed import MixedEnv, MixedVectorEnv
from uav_env.multi_agent import parallel_env
from uav_env.sb3 import UAVNetworkVecEnv

FLIGHT, HOVER = "UAVNetworkFlight-v0", np.float32([0, 0, 1])
OVERHEAD_BPS = 1e6 * math.log2(1001)
# An update takes three slots, so the ages are 1, 2, 3, 4, 5, 3, 4, 5.
KEYS = {"users_m": [[0, 0]], "n_uavs": 1, "start_m": [[0, 0]], "period_s": 8}
KEYS |= {"packet_bits": 2.5 * OVERHEAD_BPS}


@minimise
def peak_age_s(outcome):
    return outcome.ages_s.max()


def fresh_slots(outcome: Outcome, within_s=3):
    return (outcome.ages_s <= within_s).sum()


def seconds_per_bit(rates, energy_j):
    return 1 / (1 + rates.min())


CASES = {  # the objective, a hover's score, and the sum of its rewards
    "decorated": (peak_age_s, 5, -5),
    "marked again": (minimise(peak_age_s, failure_score=9), 5, -5),
    "unmarked": (fresh_slots, 4, 4),
    "partial": (maximise(functools.partial(fresh_slots, within_s=4), failure_score=-1), 6, 6),
    "lambda": (lambda flight: -flight.ages_s[-1, 0], -5, -5),
}
each_case = pytest.mark.parametrize(("objective", "value", "earned"), CASES.values(), ids=CASES)


def hovered(objective, **keys):
    return fly(baselines.make_agent("hover"), Scenario(**KEYS | keys), objective=objective)


@each_case
def test_it_is_the_score_in_every_adapter_and_the_last_step_pays_it(objective, value, earned, play):
    single = gymnasium.make(FLIGHT, objective=objective, **KEYS)
    batch = gymnasium.make_vec(FLIGHT, 2, objective=objective, **KEYS)
    mixed = MixedEnv([KEYS], objective=objective), MixedVectorEnv([KEYS], 2, objective=objective)
    for env in (single, batch, *mixed):
        env.reset(seed=0)
        _, rewards, info = play(env, [np.broadcast_to(HOVER, env.action_space.shape)] * 8)
        assert not rewards[:-1].any() and np.all(rewards[-1] == earned)
        assert np.all(info["score"] == value)

    sb3 = UAVNetworkVecEnv(FLIGHT, 2, hold=8, objective=objective, **KEYS)
    team = parallel_env(FLIGHT, hold=8, objective=objective, **KEYS)
    sb3.reset(), team.reset()
    _, rewards, _, infos = sb3.step(np.tile(HOVER, (2, 1)))
    assert (rewards[1], infos[1]["score"]) == (earned, value)
    _, rewards, _, _, infos = team.step({"uav_0": HOVER})
    assert (rewards["uav_0"], infos["uav_0"]["score"]) == (earned, value)


@each_case
def test_fly_and_score_take_it(objective, value, earned):
    for result in (score(hovered(objective)), score(hovered("age"), objective)):
        assert (result.value, result.merit) == (value, earned)
        assert result.lower_is_better == (value != earned)


@pytest.mark.parametrize("name", ["marked again", "decorated", "unmarked", "partial"])
def test_it_goes_with_a_pickle_or_a_copy_of_its_env(name, play):
    objective, value, earned = CASES[name]
    env = gymnasium.make(FLIGHT, objective=objective, **KEYS).unwrapped
    env.reset(seed=0)
    for again in (pickle.loads(pickle.dumps(env)), copy.deepcopy(env)):
        _, rewards, info = play(again, [HOVER] * 8)
        assert (info["score"], rewards.sum()) == (value, earned)
    plan = hovered(objective)
    assert score(pickle.loads(pickle.dumps(plan))).objective.label == score(plan).objective.label


@pytest.mark.parametrize("reward", ["dense", "sparse"])
def test_a_function_of_the_rates_can_be_minimised_too(reward, play):
    keys = KEYS | {"packet_bits": None, "objective": minimise(seconds_per_bit), "reward": reward}
    env = gymnasium.make(FLIGHT, **keys)
    env.reset(seed=0)
    _, rewards, info = play(env, [HOVER] * 8)
    assert info["score"] == pytest.approx(1 / (1 + OVERHEAD_BPS / 1e6))
    assert rewards.sum() == pytest.approx(-info["score"])
    assert (rewards[1:-1] > 0).all() == (reward == "dense")


@pytest.mark.parametrize(
    ("name", "failure"),
    [("decorated", 16), ("marked again", 9), ("unmarked", 0), ("partial", -1), ("lambda", -16)],
)
def test_a_failed_flight_scores_what_was_given_or_twice_the_worst(name, failure):
    plan = hovered(CASES[name][0])
    assert score(plan.replace(power_w=9 * plan.power_w)).value == failure


def test_an_env_gives_a_failed_flight_that_score(play):
    keys = KEYS | {"n_uavs": 1, "data_bits": 1e12, "battery_j": 500}
    scenario = Scenario(**keys, objective="completion-time")
    env = gymnasium.make(FLIGHT, scenario=scenario, objective=CASES["marked again"][0])
    env.reset(seed=0)
    _, rewards, info = play(env, [HOVER] * 8)
    assert (info["feasible"], info["score"], rewards.sum()) == (False, 9, -9)


def test_the_outcome_has_each_slot():
    keys = {"arrival_bps": 2 * OVERHEAD_BPS, "packet_bits": None, "data_bits": 1e6}
    outcome, slots = score(hovered("delay", **keys)).outcome, np.arange(1, 9)[:, None]
    assert outcome.arrivals_bits == pytest.approx(np.full((8, 1), 2 * OVERHEAD_BPS))
    assert outcome.delivered_bits == pytest.approx(np.full((8, 1), OVERHEAD_BPS))
    assert outcome.backlog_bits == pytest.approx(1e6 + slots * OVERHEAD_BPS)
    assert outcome.energies_j == pytest.approx(np.full((8, 1), 168.59))
    assert outcome.positions_m.shape == outcome.users_m.shape == (8, 1, 2)


def meddling(outcome):
    outcome.rates[:] = 0


@pytest.mark.parametrize(
    ("objective", "error", "words"),
    [
        (lambda outcome: outcome.ages_s, InputError, r"one number, not shape \(8, 1\)"),
        (lambda outcome: "old", InputError, "objective must give real numbers"),
        (lambda outcome: outcome.completion_time_s, InputError, "gave None.*not finished"),
        (minimise(lambda outcome: math.inf), InputError, "finite number.*gave inf"),
        (lambda outcome: 1 / 0, ZeroDivisionError, "division by zero"),
        (meddling, ValueError, "read-only"),
        (minimise(peak_age_s, failure_score=4), InputError, r"gave 5.*scores 4.*minimise\("),
        (maximise(fresh_slots, failure_score=7), InputError, r"gave 4.*scores 7.*maximise\("),
    ],
)
def test_a_bad_one_is_reported(objective, error, words):
    with pytest.raises(error, match=words):
        hovered(objective)


def test_ages_need_updates():
    with pytest.raises(InputError, match="ages_s needs a scenario with packet_bits"):
        hovered(peak_age_s, packet_bits=None)


@pytest.mark.parametrize("failure_score", [math.inf, math.nan, "9", True])
def test_only_a_function_is_marked_and_only_with_a_finite_number(failure_score):
    with pytest.raises(InputError, match="failure_score must be a finite number"):
        minimise(fresh_slots, failure_score=failure_score)
    with pytest.raises(InputError, match="must be a function, not 'age'"):
        maximise("age")
