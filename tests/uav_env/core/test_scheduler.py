"""The env's scheduler leaves nobody out, however short the period."""

import gymnasium
import numpy as np
import pytest
from scipy.optimize import linprog

from uav_env import score
from uav_env.core.scheduler import levelling_shares


@pytest.mark.parametrize("sizes", [(2, 6, 3), (4, 50, 5), (1, 9, 1), (3, 7, 2)])
@pytest.mark.parametrize(
    "objective", ["min-rate", "proportional-fair", "fair-bits-per-joule", lambda r, e: r.min()]
)
def test_hovering_scores_above_zero_with_a_feasible_schedule(sizes, objective):
    keys = dict(zip(("n_uavs", "n_users", "period_s"), sizes, strict=True))
    envs = gymnasium.make_vec("UAVNetworkFlight-v0", 30, record=True, objective=objective, **keys)
    envs.reset(seed=0)
    for _ in range(keys["period_s"]):
        *_, info = envs.step(np.tile([0, 0, 1], (30, keys["n_uavs"])))
    assert info["score"].min() > 0
    assert [score(plan).value for plan in envs.unwrapped.plans()] == pytest.approx(info["score"])


@pytest.mark.parametrize("seed", range(5))
def test_one_uavs_levelling_is_the_optimum_of_its_linear_programme(seed):
    rng = np.random.default_rng(seed)
    parts, had = rng.uniform(0.1, 2, 6), rng.uniform(0, 0.5, 6) * (rng.random(6) < 0.7)
    shares = levelling_shares(parts[None, :, None], had[:, None], np.array([[-1]])).ravel()
    rows = np.block([[-np.diag(parts), np.ones((6, 1))], [np.ones(6), 0]])
    best = linprog(-np.eye(7)[6], rows, [*had, 1])
    assert (had + shares * parts).min() == pytest.approx(-best.fun)


def test_levelling_keeps_the_claims():
    shares = levelling_shares(np.ones((2, 3, 1)), np.zeros((3, 1)), np.array([[2], [-1]]))
    assert shares[..., 0].tolist() == [[0, 0, 1], [0.5, 0.5, 0]]
