import numpy as np
import pytest

from baselines import reschedule
from baselines.tour import WHOLE_LP_LINKS, plan_tour
from uav_env import InputError, Scenario, score


def test_it_goes_round_a_ring_of_users_and_hovers_over_each():
    ring = 400 * np.exp(2j * np.pi * np.array([0, 3, 6, 1, 4, 7, 2, 5]) / 8)
    plan = plan_tour(Scenario(users_m=np.c_[ring.real, ring.imag], n_uavs=1, period_s=120))
    places = plan.positions_m[:, 0] @ [1, 1j]
    assert abs(np.diff(places)).sum() == pytest.approx(8 * 800 * np.sin(np.pi / 8), rel=1e-3)
    assert (abs(places[:, None] - ring) < 0.01).sum(axis=0).min() >= 8


def test_each_uav_takes_the_village_where_it_starts():
    village_m = np.array([[0, 0], [200, 0], [0, 200]])
    users_m = np.r_[village_m, village_m + 3000]
    plan = plan_tour(Scenario(users_m=users_m, start_m=[[3100, 2900], [100, -100]]))
    assert score(plan).feasible
    assert plan.positions_m[:, 1].max() < 300 < 2800 < plan.positions_m[:, 0].min()
    assert (plan.power_w == 0.1).all()


def test_a_negative_seed_is_refused():
    with pytest.raises(InputError, match="seed"):
        plan_tour(Scenario(users_m=[[0, 0]]), seed=-1)


@pytest.mark.parametrize(("n_uavs", "n_users", "period_s"), [(2, 6, 300), (3, 30, 40), (4, 3, 250)])
def test_a_large_tour_has_the_rate_of_the_whole_lp(n_uavs, n_users, period_s):
    users_m = np.random.default_rng(n_users).uniform(-1000, 1000, (n_users, 2))
    plan = plan_tour(Scenario(users_m=users_m, n_uavs=n_uavs, period_s=period_s))
    assert plan.shares.size > WHOLE_LP_LINKS
    assert score(plan).min_rate == pytest.approx(score(reschedule(plan)).min_rate, rel=1e-6)
    assert score(plan).feasible
