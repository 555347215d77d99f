"""An objective that is the researcher's function."""

import json
import math
import pickle

import gymnasium
import numpy as np
import pytest

from uav_env import InputError, Plan, Scenario, fly, score
from uav_env.multi_agent import parallel_env
from uav_env.sb3 import UAVNetworkVecEnv

FLIGHT, HOVER = "UAVNetworkFlight-v0", np.array([0, 0, 1] * 2, np.float32)
SCENARIO = Scenario(users_m=[[0, 0], [900, 200], [-300, 700]], period_s=8)


def profit(rates, energy_j):
    return rates @ [1, 2, 3] - energy_j / 1000


def log_utility(rates, energy_j):
    """It raises until every user has been served."""
    return sum(math.log(rate) for rate in rates)


class Hover:
    env_id = FLIGHT

    def plan_for(self, objective):
        self.objective = objective

    def reset(self, scenario, seed):
        self.told = self.objective, scenario.objective

    def act(self, observation, info):
        return HOVER


@pytest.mark.parametrize("reward", ["dense", "sparse"])
def test_it_is_the_score_and_the_rewards_sum_to_it(
    env_id, reward, every_key, judge, draw_actions, play
):
    keys = every_key | {"objective": profit}
    env = gymnasium.make(env_id, scenario=every_key, objective=profit, reward=reward)
    env.reset(seed=0)
    _, rewards, info = play(pickle.loads(pickle.dumps(env)), draw_actions(env.action_space, 10))
    envs = gymnasium.make_vec(env_id, 3, reward=reward, record=True, **keys)
    envs.reset(seed=0)
    batch = play(envs, draw_actions(envs.action_space, 10))
    verdicts = [judge(plan) for plan in envs.plans()]
    worths = [profit(np.array(each.rates), sum(each.spent_j)) for each in verdicts]
    assert batch.info["score"] == pytest.approx(worths)
    assert batch.rewards.sum(axis=0) == pytest.approx(worths)
    assert [score(plan).value for plan in envs.plans()] == pytest.approx(worths)
    # The scenario's own objective has another unit of reward, which no longer applies.
    assert rewards.sum() == pytest.approx(profit(info["user_rates"], info["energy_j"]))


def test_it_works_in_the_other_adapters():
    known = score(fly(Hover(), SCENARIO, objective=profit)).value
    envs = UAVNetworkVecEnv(FLIGHT, 2, hold=8, scenario=SCENARIO, objective=profit)
    team = parallel_env(FLIGHT, hold=8, scenario=SCENARIO, objective=profit)
    envs.reset(), team.reset()
    assert envs.step(np.tile(HOVER, (2, 1)))[1] == pytest.approx([known] * 2)
    assert team.step(dict.fromkeys(team.agents, HOVER[:3]))[1]["uav_0"] == pytest.approx(known)


def test_one_that_has_no_value_at_first_still_gives_finite_rewards(play):
    env = gymnasium.make(FLIGHT, n_users=12, objective=log_utility, info_every_step=True)
    env.reset(seed=0)
    first = env.step(HOVER)
    assert not first[4]["user_rates"].all() and first[1] == first[4]["score"] == 0
    _, rewards, info = play(env, [HOVER] * 89)
    assert rewards.sum() == pytest.approx(log_utility(info["user_rates"], 0))


def test_it_cannot_change_the_rates_that_it_is_shown():
    def meddling(rates, energy_j):
        rates *= 2
        return rates.sum()

    plans = (
        fly(Hover(), SCENARIO, objective=each)
        for each in (meddling, lambda rates, _: 2 * rates.sum())
    )
    assert len({score(plan).value for plan in plans}) == 1


def test_an_agent_is_told_the_objective_before_its_reset():
    agent = Hover()
    fly(agent, SCENARIO, objective=profit)
    assert agent.told == (profit, "min-rate")
    fly(agent, SCENARIO, objective="sum-rate")
    assert agent.told == (None, "sum-rate")


def test_score_takes_another_objective_and_a_file_keeps_only_the_name(tmp_path):
    plan = fly(Hover(), SCENARIO, objective=profit)
    scored = score(plan)
    assert scored.objective.label == "profit"
    assert score(plan, "sum-rate").value == pytest.approx(scored.user_rates.sum())
    plan.save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == 3
    loaded = Plan.load(tmp_path / "plan.json")
    assert loaded.notes["own_objective"] == "profit"
    assert score(loaded).value == scored.min_rate != scored.value == score(loaded, profit).value


@pytest.mark.parametrize(
    ("objective", "error", "words"),
    [
        (lambda rates, energy_j: rates, InputError, r"one number, not shape \(3,\)"),
        (lambda rates, energy_j: rates[rates > 0], InputError, "objective"),
        (lambda rates, energy_j: None, InputError, "objective"),
        (lambda rates, energy_j: "high", InputError, "objective"),
        (lambda rates, energy_j: 1j, InputError, "objective"),
        (lambda rates, energy_j: math.nan, InputError, "finite number.*gave nan"),
        (lambda rates, energy_j: np.log(0 * rates).sum(), InputError, "finite number.*gave -inf"),
        (lambda rates, energy_j: 1 / 0, ZeroDivisionError, "division by zero"),
        (lambda rates, energy_j, more: 1, TypeError, "positional argument"),
        ("sum", InputError, "objective: must be .*'sum-rate'"),
        (7, InputError, "objective: must be"),
    ],
)
def test_a_bad_one_is_reported(objective, error, words):
    with pytest.raises(error, match=words):
        fly(Hover(), SCENARIO, objective=objective)
