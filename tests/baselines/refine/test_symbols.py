"""The model's equations give the same on unknowns as on numbers, at another point too."""

import casadi
import numpy as np
import pytest

from baselines.refine.programme import FINE, Programme
from uav_env import Links, Scenario
from uav_env.base.formulas import cost_maximum, gain_minimum, least_gain
from uav_env.model.flight import Flight

CURVE = {"kind": "fixed-wing", "speeds_mps": [0, 10, 20, 50], "power_w": [300, 200, 260, 900]}


def evaluated(equation, shapes, draw):
    """An equation of unknowns and of numbers, at a point that it was not built at."""
    programme = Programme()
    unknowns = [programme.unknowns(start) for start in draw(shapes, 0)]
    result, point = equation(*unknowns), draw(shapes, 1)
    read = casadi.Function("read", [each.expressions for each in unknowns], [result.expressions])
    return read(*(each.ravel() for each in point)).full().reshape(result.shape), equation(*point)


def uniform(shapes, seed):
    rng = np.random.default_rng(seed)
    return [rng.uniform(0.1, 1, shape) for shape in shapes]


@pytest.mark.parametrize(
    "equation",
    [
        lambda x, y: x * y[:, None] - 2 / x + np.arange(4),
        lambda x, y: (x[..., None] * y[0]).sum(axis=1, keepdims=True).mean(axis=0),
        lambda x, y: np.diff(x, axis=0, prepend=0.0, append=x[-1:]),
        lambda x, y: np.cumsum(x, axis=0) * np.cumsum(y, axis=0)[:, None],
        lambda x, y: np.concatenate([y, np.ones((2, 1)), x[:, 0]], axis=1),
        lambda x, y: x[[1, 0, 1], [2, 2, 0]] ** 3 + np.log2(y[0]).clip(-1),
    ],
)
def test_arrays_of_unknowns_broadcast_index_and_sum_as_numpys_do(equation):
    np.testing.assert_allclose(*evaluated(equation, [(2, 3, 4), (2, 4)], uniform))


@pytest.mark.parametrize(
    "keys",
    [
        {"channel": "urban", "path_loss_exponent": 2.5, "max_acceleration_mps2": 3},
        {"link": "uplink", "antenna_beamwidth_deg": 90, "airframe": "fixed-wing"},
        {"band": "separate", "rician_k_db": 3, "airframe": CURVE},
    ],
)
def test_rates_and_power_are_the_scorers(keys):
    scenario = Scenario(users_m=[[0, 0], [90, 40], [-60, 70]], period_s=5, **keys)
    model, users_m = scenario.model, np.tile(scenario.users_m, (5, 1, 1))

    def rates(positions, heights, powers, shares):
        links = Links(scenario, 25 * positions, users_m, altitudes_m=200 * heights)
        gains = 1
        for part in model.channel.parts:
            gains = gains * part.mean_gain_factor(links)
        return model.network.rates(gains, 0.1 * powers, shares / 3)

    def power_w(positions, *others):
        return model.vehicle.aircraft.flying_w(Flight(25 * positions, *others))

    shapes = [(5, 2, 2), (5, 2), (5, 2), (5, 2, 3)]
    for equation in (rates, power_w):
        np.testing.assert_allclose(*evaluated(equation, shapes, uniform), rtol=1e-3)


def test_kinks_are_solved_exactly():
    programme = Programme()
    x = programme.unknowns(np.array([0.3, 0.1]))
    programme.require(x.sum(axis=0) - 3)
    worth = least_gain(x * np.array([1, 2])) + gain_minimum(x[0], 5.0) / 10
    [best] = programme.minimise(cost_maximum(x[1] - 1, 0.0) - worth, FINE, [x])
    assert best == pytest.approx([2, 1], abs=1e-4)


@pytest.mark.parametrize("misuse", [np.asarray, bool, np.floor, np.cumprod, lambda x: x > 0])
def test_what_cannot_be_differentiated_raises(misuse):
    with pytest.raises(TypeError, match="refiner"):
        misuse(Programme().unknowns(np.ones(2)))
