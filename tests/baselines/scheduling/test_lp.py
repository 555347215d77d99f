import functools

import numpy as np
import pytest
from scipy.optimize import linprog

from baselines import SolverError
from baselines.scheduling import lp, programme
from baselines.scheduling.lp import best_shares


def worst_total(shares, rates, past_data=0):
    assert shares.min() >= 0
    assert max(shares.sum(axis=1).max(), shares.sum(axis=2).max()) <= 1 + 1e-12
    return (past_data + (shares * rates).sum(axis=(0, 1))).min()


def dense_optimum(rates, past_data):
    """Problem (17) written out in full."""
    slots, uavs, users = rates.shape
    totals = np.kron(np.ones(slots * uavs), np.eye(users)) * rates.ravel()
    per_uav = np.kron(np.eye(slots * uavs), np.ones(users))
    per_user = np.kron(np.eye(slots), np.kron(np.ones(uavs), np.eye(users)))
    matrix = np.vstack([-totals, per_uav, per_user])
    level = np.arange(len(matrix)) < users
    limits = np.r_[past_data, np.ones(len(matrix) - users)]
    return -linprog([0] * rates.size + [-1], np.c_[matrix, level], limits).fun


def test_one_slot_is_split_against_the_rates():
    assert best_shares(np.array([[[1.0, 3.0]]])).ravel() == pytest.approx([0.75, 0.25])


def test_a_user_is_not_served_by_two_uavs_at_once():
    assert best_shares(np.array([[[2.0], [3.0]]])).ravel() == pytest.approx([0, 1])


def test_a_user_who_is_ahead_gets_less():
    shares = best_shares(np.full((1, 1, 2), 4.0), past_data=np.array([7.0, 5.0]))
    assert shares.ravel() == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize("guess", ["none", "rough", "wrong"])
@pytest.mark.parametrize("seed", range(8))
def test_any_guess_at_the_prices_ends_at_the_optimum(seed, guess, monkeypatch):
    rng = np.random.default_rng(seed)
    shape = rng.integers([1, 1, 1], [16, 5, 14])
    rates = rng.random(shape) ** 4 * rng.lognormal(0, 1, shape[2])
    past_data = rng.random(shape[2]) * (seed % 2)
    if guess == "rough":
        monkeypatch.setattr(lp, "FEW_LINKS", 0)
    prices = rng.lognormal(0, 3, shape[2]) if guess == "wrong" else None
    found = worst_total(best_shares(rates, prices, past_data), rates, past_data)
    assert found == pytest.approx(dense_optimum(rates, past_data), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-20, 1e6])
def test_the_unit_of_rate_does_not_matter(unit):
    rates = np.random.default_rng(0).random((6, 2, 4))
    found = worst_total(best_shares(unit * rates), rates)
    assert found == pytest.approx(dense_optimum(rates, np.zeros(4)))


def test_a_very_faint_user_is_not_rounded_away():
    rates = np.ones((3, 1, 2)) * [10, 1e-11]
    assert worst_total(best_shares(rates), rates) == pytest.approx(3e-11, rel=1e-5, abs=0)


@pytest.mark.parametrize("few_links", [0, 1000])
def test_dead_links_still_get_a_valid_schedule(few_links, monkeypatch):
    monkeypatch.setattr(lp, "FEW_LINKS", few_links)
    for rates in (np.zeros((3, 2, 2)), np.ones((3, 2, 2)) * [0, 1]):
        assert worst_total(best_shares(rates), rates) == 0


def test_failures_are_reported(monkeypatch):
    with pytest.raises(SolverError, match="not finite"):
        best_shares(np.full((2, 1, 2), np.nan))
    stalled = {"maxiter": 0, "presolve": False}
    monkeypatch.setattr(programme, "linprog", functools.partial(linprog, options=stalled))
    with pytest.raises(SolverError, match="LP failed"):
        best_shares(np.random.default_rng(0).random((6, 2, 4)))
