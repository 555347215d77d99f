"""Each step of the proof on its own."""

import itertools

import numpy as np
import pytest

from baselines.bound.powers import best_slots
from baselines.bound.programme import Budget, Programme
from baselines.bound.rings import Rings
from baselines.bound.travel import Travel
from uav_env import Scenario


@pytest.mark.parametrize("seed", range(6))
def test_no_powers_on_a_grid_pass_the_ceiling(seed):
    rng, size = np.random.default_rng(seed), 2 + seed % 2
    snrs, prices = 10 ** rng.uniform(-1, 3, size), rng.uniform(0.2, 1, size)
    cross_gains = 10 ** rng.uniform(-3, 0, (size, size)) * (1 - np.eye(size))
    signals = np.array(list(itertools.product([0, *np.geomspace(1e-4, 1, 60)], repeat=size))) * snrs
    best = (np.log1p(signals / (1 + signals @ cross_gains)) @ prices).max()
    links, none = np.arange(size), np.zeros(size)
    [ceiling], *_ = best_slots(links[None], links, snrs, cross_gains, prices, none, none - 9, 1e-3)
    assert best <= ceiling < best + 0.01


def test_no_position_in_a_ring_has_less_than_its_cross_gain():
    rng = np.random.default_rng(0)
    users_m = np.array([[0, 0], [40, 0], [900, 0]])
    scenario = Scenario(users_m=users_m, altitude_range_m=[60, 200], path_loss_exponent=2.5)
    rings = Rings(scenario, np.array([0, 30, 200.0]))
    places_m = rng.normal(size=(400_000, 1, 2)) * [150, 10]
    heights_m = rng.choice([60, 61, 200], (len(places_m), 1))
    gains = (((places_m - users_m) ** 2).sum(axis=-1) + heights_m**2) ** -1.25
    within = np.searchsorted(rings.inner_m, np.linalg.norm(places_m[:, 0], axis=-1)) - 1
    for ring in range(3):
        least = (gains / gains[:, :1])[within == ring].min(axis=0)
        assert (rings.cross_gains[ring] <= least).all()
        np.testing.assert_allclose(rings.cross_gains[ring], least, rtol=0.05)


def test_any_prices_give_a_ceiling_and_the_best_give_the_value():
    programme = Programme()
    pair = programme.variables((2,), high=[3, 10], worth=1)
    programme.rows([14, 1], ([[2, 3], [-1, 1]], pair[None]))  # best at (3, 8 / 3)
    value, prices = programme.solve(Budget())
    assert value == pytest.approx(17 / 3, abs=1e-3)
    assert 17 / 3 - 1e-12 <= programme.ceiling(prices) < 17 / 3 + 1e-3
    for guess in np.random.default_rng(0).uniform(0, 2, (20, 2)):
        assert programme.ceiling(guess) >= 17 / 3


@pytest.mark.parametrize("seed", range(24))
def test_any_flight_satisfies_the_rows_of_travel(seed):
    """Flights at full speed from user to user, or parked, in which each UAV serves the nearest."""
    rng, n_uavs, n_moves = np.random.default_rng(seed), 1 + seed % 2, 20
    users_m, move_m = rng.uniform(-400, 400, (3, 2)), rng.choice([4, 50, 170])
    flight_m = [rng.uniform(-300, 300, (n_uavs, 2)) if seed % 3 else users_m[:n_uavs]]
    for goals_m in users_m[rng.integers(3, size=(4, n_uavs))].repeat(n_moves // 4, axis=0):
        ways_m = goals_m - flight_m[-1]
        lengths_m = np.linalg.norm(ways_m, axis=-1, keepdims=True)
        flight_m.append(flight_m[-1] + ways_m * move_m / lengths_m.clip(move_m))
    keys = [{}, {"start_m": flight_m[0]}, {"start_m": flight_m[0], "end_m": flight_m[-1]}]
    keys = keys[seed // 2 % 3] | {"max_speed_mps": move_m, "min_separation_m": 0}
    flight_m += flight_m[-2::-1] * ("end_m" not in keys)
    travel = Travel(Scenario(users_m=users_m, n_uavs=n_uavs, period_s=len(flight_m), **keys))
    times = np.zeros(travel.rings.shape)
    for distances_m in np.linalg.norm(np.array(flight_m)[:, :, None] - users_m, axis=-1):
        for uav in range(n_uavs):
            user = distances_m[uav].argmin()
            ring = np.searchsorted(travel.rings.inner_m, distances_m[uav, user], "right") - 1
            times[user, ring] += 1 / len(flight_m)
            distances_m[:, user] = np.inf
    caps = times.sum(axis=1).clip(1e-3)  # every link has the best rate
    programme = Programme()
    part = programme.variables((), worth=1)
    spent = programme.variables(times.shape)
    programme.rows(0 * times, (1, spent), (-times, part), exact=True)
    programme.rows(1, (1 / n_uavs, spent), exact=True)
    travel.add_reach(programme, spent)
    travel.add_moats(programme, spent, programme.running_sums(spent, 1), caps)
    assert programme.solve(Budget())[0] == pytest.approx(1, abs=1e-3)  # and not NaN, for infeasible
