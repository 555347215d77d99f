"""Flying an agent, and replaying a plan through `step()`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_env import InputError, Plan, Replay, Scenario, encode_action, fly, pinned, score
from uav_env.scenario.starts import circle_flight


class Hover:
    env_id = "uav_env:UAVNetworkFlight-v0"

    def reset(self, scenario, seed):
        self.scenario, self.seed = scenario, seed

    def act(self, observation, info):
        return encode_action(self.scenario, np.zeros((2, 2)), np.full(2, 0.1))


@given(st.integers(1, 4), st.sampled_from([1, 2, 12, 150]), st.sampled_from([0, 4e6]))
def test_a_feasible_plan_replays_untouched(n_uavs, period_s, offset_m):
    # The circles are flown at the speed limit, and the shares fill every slot.
    rng = np.random.default_rng(period_s)
    users_m = rng.uniform(-6000, 6000, (4, 2)) + offset_m
    scenario = pinned(Scenario(users_m=users_m, n_uavs=n_uavs, period_s=period_s))
    turns = np.array([np.roll(np.eye(4), shift, axis=1)[:n_uavs] for shift in range(4)])
    shares = np.tensordot(rng.dirichlet(np.ones(4), period_s), turns, 1)
    plan = Plan(scenario, circle_flight(scenario), rng.uniform(0, 0.1, (period_s, n_uavs)), shares)
    flown = fly(Replay(plan), scenario)
    assert not any(flown.notes["interventions"].values())
    np.testing.assert_allclose(flown.positions_m, plan.positions_m, rtol=0, atol=1e-4)
    assert score(flown).min_rate == pytest.approx(score(plan).min_rate, rel=1e-5)
    assert score(flown).feasible


def test_an_agent_is_told_neither_the_tracks_nor_the_worlds_seed():
    scenario = Scenario(tracks=[[0, 0, 0, 0], [4, 0, 40, 0]], period_s=5, channel="urban")
    agent, other = Hover(), Hover()
    plan = fly(agent, scenario, seed=3)
    assert agent.scenario == pinned(scenario).replace(tracks=None)
    assert agent.seed not in (3, plan.seed)
    assert plan.tracks_m[:, 0, 0].tolist() == [0, 10, 20, 30, 40]
    assert (fly(other, scenario, seed=np.int64(3)).seed, other.seed) == (plan.seed, agent.seed)


def test_a_bad_id_or_seed_is_named():
    scenario, agent = Scenario(users_m=[[0, 0]]), Hover()
    with pytest.raises(InputError, match="seed must be a whole number from 0"):
        fly(agent, scenario, seed=-1)
    agent.env_id = "UAVNetworkFlight"
    with pytest.raises(InputError, match="did you mean 'UAVNetworkFlight-v0'"):
        fly(agent, scenario)


def test_a_plan_is_not_replayed_from_another_start():
    scenario = Scenario(users_m=[[0, 0], [900, 0]], n_uavs=1, period_s=2)
    plan = Plan(scenario, np.zeros((2, 1, 2)), np.full((2, 1), 0.1), np.full((2, 1, 2), 0.5))
    with pytest.raises(InputError, match="does not begin where the UAVs start"):
        fly(Replay(plan), scenario)
    flown = fly(Replay(plan), scenario.replace(start_m=plan.positions_m[0]))
    assert score(flown).value == pytest.approx(score(plan).value)
