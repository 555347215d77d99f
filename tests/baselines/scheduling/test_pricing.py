import numpy as np
import pytest

import baselines
from baselines.scheduling.pricing import priced
from uav_env import Scenario, fly, score
from uav_env.model.objectives.kinds import KINDS

PAIR = Scenario(users_m=[[0, 0], [1, 0]], n_uavs=1, period_s=4)
STEADY = np.tile([3.0, 1.0], (1, 4, 1, 1))  # one UAV, and one link three times the other


@pytest.mark.parametrize(
    ("keys", "past_data", "value", "share"),
    [
        ({}, [0, 0], 0.75, 0.25),  # 3 x = 1 - x
        ({}, [0, 1], 1.5, 0.5),  # 3 x = 2 - x
        ({"objective": "sum-rate"}, [0, 0], 3, 1),
        ({"objective": "proportional-fair"}, [0, 0], 0.75**0.5, 0.5),
        ({"objective": "data", "data_bits": 4e6}, [0, 0], 5 / 6, 1 / 3),  # 1, and then 2 / 3
    ],
)
def test_hand_worked_cases(keys, past_data, value, share):
    scenario = PAIR.replace(**keys)
    found = priced(scenario, STEADY, np.array([past_data], float))
    assert scenario.model.objective(found.rates, 1.0) == pytest.approx([value], rel=0.02)
    assert found.shares[0, 0] == pytest.approx([share, 1 - share], abs=0.01)


@pytest.mark.parametrize("objective", [x for x in KINDS if not KINDS[x].lower_is_better])
def test_it_promises_what_the_lp_finds(objective):
    users_m = np.random.default_rng(5).uniform(-800, 800, (7, 2))
    scenario = Scenario(users_m=users_m, period_s=40, objective=objective, data_bits=7e7)
    plan = fly(baselines.make_agent("kmeans"), scenario.replace(n_uavs=1))
    found = priced(plan.scenario, plan.link_budget().rates(plan.power_w)[None])
    best = score(baselines.reschedule(plan))
    assert scenario.model.objective(found.rates, best.energy_j) == pytest.approx(
        best.value, rel=0.01
    )


def test_no_user_is_served_by_two_uavs_at_once_and_silence_is_worth_nothing():
    rates = (
        np.random.default_rng(0).random((20, 5, 3, 2)) * (np.arange(20) > 0)[:, None, None, None]
    )
    found = priced(PAIR.replace(n_uavs=3, period_s=5), rates)
    assert max(found.shares.sum(axis=1).max(), found.shares.sum(axis=2).max()) <= 1 + 1e-12
    assert not found.rates[0].any()
    assert found.rates[1:].all()
