"""Blockage and fading, against their published laws."""

import numpy as np
import pytest
from scipy import stats

from uav_env import Links, Scenario, line_of_sight
from uav_env.base import random_numbers
from uav_env.base.plane import to_core
from uav_env.model.channel.blockage import step as blockage
from uav_env.model.channel.blockage.equations import AREAS
from uav_env.model.channel.path_loss import step as path_loss

DRAWS = 40_000
TABLE = {  # the extra loss in dB, and the chance of line of sight at 10, 30 and 45 degrees
    "suburban": (20.9, [0.6494, 0.9999, 1]),
    "urban": (19.0, [0.0997, 0.7310, 0.9677]),
    "dense-urban": (21.4, [0.0618, 0.3728, 0.7558]),
    "high-rise": (31.7, [0.0092, 0.0438, 0.1321]),
}


def links_at(elevations_deg, seed=None, slot=0, **fields):
    """DRAWS times one UAV, with a user at each elevation; by default each has its own seed."""
    users_m = [[100 / np.tan(np.radians(angle)), 0] for angle in elevations_deg]
    scenario = Scenario(users_m=users_m, n_uavs=1, **fields)
    seed = np.arange(DRAWS) if seed is None else seed
    return Links(scenario, np.zeros((DRAWS, 1, 2)), np.tile(users_m, (DRAWS, 1, 1)), slot, seed)


def test_the_geometry_of_a_link():
    links = Links(Scenario(users_m=[[0, 0]]), np.array([[45.0, 60]]), np.array([[0.0, 0]]))
    assert (links.ground_m.item(), links.distance_m.item()) == (75, 125)
    assert links.elevation_deg.item() == pytest.approx(53.1301, abs=1e-4)
    assert line_of_sight(links).item() == pytest.approx(1e-6 / 125**2)


@pytest.mark.parametrize("area", TABLE)
def test_line_of_sight_follows_the_table(area):
    (loss_db, clear), links = TABLE[area], links_at([10, 30, 45], channel=area)
    law = AREAS[area].clear_probability(np.array([10, 30, 45]))
    np.testing.assert_allclose(law, clear, atol=5e-5)
    np.testing.assert_allclose(
        1 - links.scenario.model.channel.blocked(links).mean(axis=0)[0], clear, atol=0.008
    )
    losses_db = 10 * np.log10(line_of_sight(links) / links.scenario.model.channel.gains(links))
    np.testing.assert_allclose(
        losses_db, loss_db * links.scenario.model.channel.blocked(links), atol=1e-9
    )


def test_blockage_goes_by_place_and_not_by_time():
    scenario = Scenario(users_m=[[0, 0]], channel="high-rise", altitude_m=1e5)  # one elevation
    corners_m = 50.0 * np.arange(-1000, 1000)[None, :, None] * [1, 0]

    def pattern(uavs_m, user_m=(1, 1), slot=0, seed=0):
        return scenario.model.channel.blocked(
            Links(scenario, uavs_m, np.array([[user_m]]), slot, seed)
        ).ravel()

    first = pattern(corners_m + 1)
    assert (pattern(corners_m + 49, user_m=(49, 49), slot=9) != first).mean() < 0.002
    next_cell = pattern(corners_m + np.array([1, 51]))
    for other in (next_cell, pattern(corners_m + 1, (-1, 1)), pattern(corners_m + 1, seed=1)):
        assert abs(np.corrcoef(first, other)[0, 1]) < 0.1


@pytest.mark.parametrize("k_db", [-100, 0, 10])
def test_fading_is_rician_with_unit_mean_and_fresh_in_each_slot(k_db):
    links = links_at([45, 45], seed=3, slot=np.arange(DRAWS), rician_k_db=k_db)
    one, other = (links.scenario.model.channel.gains(links) / line_of_sight(links))[:, 0].T
    k_factor = 10 ** (k_db / 10)
    law = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (k_factor + 1)))
    assert stats.kstest(np.sqrt(one), law.cdf).pvalue > 0.001
    assert one.mean() == pytest.approx(1, abs=0.02)
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.02
    assert abs(np.corrcoef(one[1:], one[:-1])[0, 1]) < 0.02


def test_the_expected_gain_is_the_mean_over_seeds():
    links = links_at([20, 30, 60], channel="urban", rician_k_db=5)
    np.testing.assert_allclose(
        links.scenario.model.channel.gains(links).mean(0),
        links.scenario.model.channel.mean_gains(links)[0],
        rtol=0.03,
    )


def test_a_channels_own_draws_are_uniform_and_independent_between_streams():
    links = links_at([45])
    assert stats.kstest(links.uniform().ravel(), "uniform").pvalue > 0.001
    assert abs(np.corrcoef(links.uniform(0).ravel(), links.uniform(1).ravel())[0, 1]) < 0.02


def test_the_hash_is_splitmix64():
    assert (
        random_numbers.uniform(0) == ((0xE220A8397B1DCDAF >> 12) + 0.5) / 2**52
    )  # its first output


@pytest.mark.parametrize("area", AREAS)
def test_the_envs_table_of_chances_blocks_the_very_links_that_the_formula_does(area):
    rng, scenario = np.random.default_rng(0), Scenario(users_m=[[0, 0]], channel=area)
    uavs_m, seeds = rng.normal(0, 1, (50_000, 2, 2)), np.arange(50_000)
    uavs_m *= rng.choice([0, 3, 100, 1000], (50_000, 2, 1))
    users_m, law = rng.normal(0, 1e-3, (50_000, 3, 2)), AREAS[area]
    altitudes_m = rng.choice([100, 20, 450], (50_000, 2)).astype(float)
    gains, places = np.ones((2, 3, 50_000)), (to_core(uavs_m), altitudes_m.T[None].copy())
    numbers, chances = (law.a, law.b, 0.0), blockage.clear_chances(law)
    blockage._block(gains, *places, to_core(users_m), seeds, numbers, chances)
    expected = scenario.model.channel.blocked(
        Links(scenario, uavs_m, users_m, seed=seeds, altitudes_m=altitudes_m)
    )
    np.testing.assert_array_equal(gains.transpose(2, 0, 1) == 0, expected)


@pytest.mark.parametrize("exponent", [1, 2.27, 3.64, 8])
def test_the_cores_table_of_powers_is_as_exact_as_it_claims(exponent):
    near = np.geomspace(1e-18, 1e12, 100_000).reshape(2, 5, -1)
    gains = near.copy()
    path_loss._raise_to_exponent(gains, float(exponent), path_loss._path_gains(exponent))
    np.testing.assert_allclose(gains, near ** (exponent / 2), rtol=1e-13)
