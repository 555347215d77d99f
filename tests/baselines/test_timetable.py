import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import baselines
from baselines.timetable import add_timetable, as_timetabled
from uav_env import InputError, Scenario, score

SHAPES = array_shapes(min_dims=3, max_dims=3, max_side=5)
SHARES = st.floats(-0.1, 1.5) | st.sampled_from([0, 0.25, 1 / 3, 0.5, 1])


def plan_with(shares):
    slots, uavs, users = np.shape(shares)
    users_m = np.random.default_rng(0).uniform(-500, 500, (users, 2))
    plan = baselines.solve(Scenario(users_m=users_m, n_uavs=uavs, period_s=slots), "circle")
    return plan.replace(shares=shares)


def check_valid(plan, subslots):
    assert plan.timetable.shape == (plan.scenario.n_slots * subslots, plan.scenario.n_uavs)
    for row in plan.timetable:
        served = [user for user in row if user != -1]
        assert len(set(served)) == len(served)
        assert set(served) <= set(range(plan.scenario.n_users))
    assert score(as_timetabled(plan)).feasible


@given(arrays(float, SHAPES, elements=SHARES), st.sampled_from([1, 2, 3, 7, 100]))
def test_any_shares_give_a_valid_timetable(shares, subslots):
    check_valid(add_timetable(plan_with(shares), subslots), subslots)


@given(arrays(float, SHAPES, elements=st.floats(0, 1)), st.integers(1, 150))
def test_feasible_shares_move_by_under_one_subslot(shares, subslots):
    for axis in (1, 2):
        shares = shares / shares.sum(axis=axis, keepdims=True).clip(1)
    plan = add_timetable(plan_with(shares), subslots)
    check_valid(plan, subslots)
    assert abs(as_timetabled(plan).shares - shares).max() * subslots < 1


def test_the_papers_example():
    plan = plan_with([[[0.69, 0.31]]])
    assert np.bincount(add_timetable(plan, 100).timetable[:, 0]).tolist() == [69, 31]


def test_a_spare_subslot_goes_to_the_worse_off():
    plan = plan_with([[[0.69, 0.31]]])  # the UAV is as near to one user as to the other
    assert np.bincount(add_timetable(plan, 10).timetable[:, 0]).tolist() == [6, 4]


def test_two_uavs_that_share_two_users_swap_them():
    plan = add_timetable(plan_with(np.full((1, 2, 2), 0.5)), 2)
    assert sorted(plan.timetable.tolist()) == [[0, 1], [1, 0]]


def test_rounding_errors_cancel_over_the_period():
    scenario = Scenario(users_m=[[-300, 0], [300, 0]], n_uavs=1, period_s=10)
    plan = baselines.solve(scenario, "static").replace(shares=np.full((10, 1, 2), 0.5))
    assert np.bincount(add_timetable(plan, 1).timetable[:, 0]).tolist() == [5, 5]


@pytest.mark.parametrize("n_uavs", [1, 2])
def test_100_subslots_lose_under_half_a_percent(n_uavs):
    users_m = np.random.default_rng(3).uniform(-1000, 1000, (6, 2))
    plan = baselines.solve(Scenario(users_m=users_m, n_uavs=n_uavs, period_s=30), "circle-power")
    assert score(as_timetabled(add_timetable(plan))).min_rate > 0.995 * score(plan).min_rate


@pytest.mark.parametrize("subslots", [0, -1, 2.5, True, 10**9])
def test_a_bad_count_is_refused(subslots):
    with pytest.raises(InputError, match=r"subslots|timetable entries"):
        add_timetable(plan_with([[[1.0]]]), subslots)


def test_a_plan_without_a_timetable_is_refused():
    with pytest.raises(InputError, match="no timetable"):
        as_timetabled(plan_with([[[1.0]]]))
