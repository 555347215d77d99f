"""Which links the buildings block."""

import itertools
import re
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import shapely

from uav_env import InputError, Links, Scenario, city, present, score
from uav_env.model.channel.blockage.equations import AREAS


def behind(buildings, user_m, uav_m, height_m):
    scenario = Scenario(users_m=[user_m], n_uavs=1, altitude_m=height_m, buildings=buildings)
    return Links(scenario, np.array([uav_m], float), np.array([user_m], float)).behind_buildings


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize(
    ("user_m", "uav_m", "height_m", "expected"),
    [
        ((0, 0), (100, 0), 99.9, True),  # at the near wall, 30 m on, it is just under 30 m up
        ((0, 0), (100, 0), 100.1, False),
        ((0, 0), (29, 0), 5, False),  # the link ends before the wall
        ((0, 0), (-100, 0), 5, False),
        ((0, 0), (90, 30.1), 5, False),  # past the corner at (30, 10)
        ((0, 0), (90, 29.9), 5, True),
        ((0, 0), (0, 0), 50, False),
        ((40, 0), (40, 0), 500, True),  # indoors
        ((40, 0), (-300, 20), 500, True),
        ((30, 0), (0, 0), 50, True),  # on a wall is indoors
        ((50, 10), (80, 80), 50, True),
        ((29.999, 0), (0, 0), 50, False),
        ((-1e5, 0), (1e3, 0), 30, True),  # from far outside the map
    ],
)
def test_hand_worked_links(user_m, uav_m, height_m, expected, turn, box):
    house = [{"height_m": 30, "outline_m": box(30, -10, 50, 10)[::turn]}]
    assert behind(house, user_m, uav_m, height_m).item() is expected


def test_a_user_in_a_concave_building_s_yard_sees_out_through_its_mouth():
    outline_m = [
        [-20, -20],
        [20, -20],
        [20, 20],
        [10, 20],
        [10, -10],
        [-10, -10],
        [-10, 20],
        [-20, 20],
    ]
    court = [{"height_m": 30, "outline_m": outline_m}]
    blocked = [
        behind(court, (0, 0), uav_m, 100).item() for uav_m in ((0, 300), (0, -300), (0, -30))
    ]
    assert blocked == [False, True, False]


@pytest.mark.parametrize("seed", range(4))
def test_links_agree_with_plain_geometry(seed, draw_buildings, is_blocked):
    rng = np.random.default_rng(seed)
    buildings = draw_buildings(rng)
    users_m, uavs_m = rng.uniform(-400, 400, (3, 15, 2)), rng.uniform(-500, 500, (3, 6, 2))
    users_m[0, :3] = [each["outline_m"][0] for each in buildings[:3]]
    uavs_m[0, 0, 0], uavs_m[0, 1, 1], uavs_m[0, 2] = *users_m[0, 4], users_m[0, 5]  # on the axes
    heights_m = rng.uniform(10, 300, (3, 6))
    scenario = Scenario(users_m=[[0, 0]], buildings=buildings)
    found = Links(scenario, uavs_m, users_m, altitudes_m=heights_m).behind_buildings
    for at, uav, user in np.ndindex(found.shape):
        link = users_m[at, user], uavs_m[at, uav], heights_m[at, uav]
        assert found[at, uav, user] == is_blocked(buildings, *link)
    assert 0.2 < found.mean() < 0.9


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"user_speed_mps": 30},
        {"altitude_range_m": [70, 200], "max_climb_mps": 30, "path_loss_exponent": 2.5},
        {"channel": "urban", "rician_k_db": 5, "user_speed_mps": 10, "blocked_loss_db": 13},
    ],
    ids=["still", "walking", "climbing", "with chance"],
)
def test_the_env_and_the_scorer_take_the_loss_off_just_the_blocked_links(
    keys, draw_buildings, draw_actions, play, is_blocked
):
    rng = np.random.default_rng(7)
    buildings = draw_buildings(rng, tallest_m=65)  # none is in the way, so the flights are alike
    site = Scenario(users_m=rng.uniform(-300, 300, (6, 2)), period_s=20, **keys)
    gains = []
    for scenario in (site, site.replace(buildings=buildings)):
        env = gymnasium.make("UAVNetworkFlight-v0", scenario=scenario).unwrapped
        first, _ = env.reset(seed=2)
        episode = play(env, draw_actions(env.action_space, 20))
        gains.append(
            [present(scenario, each).gains for each in (first, *episode.observations[:-1])]
        )
    plan, kept = env.plan(), np.ones((20, 2, 6))
    for slot, uav, user in np.ndindex(kept.shape):
        user_m = site.users_m[user] if plan.tracks_m is None else plan.tracks_m[slot, user]
        if is_blocked(buildings, user_m, plan.positions_m[slot, uav], plan.heights_m[slot, uav]):
            kept[slot, uav, user] = 10 ** (-keys.get("blocked_loss_db", 20) / 10)
    assert 0.2 < (kept < 1).mean() < 0.9
    np.testing.assert_allclose(gains[1], gains[0] * kept, rtol=1e-4)
    np.testing.assert_allclose(plan.link_gains(), gains[1], rtol=1e-4)
    assert score(plan).user_rates == pytest.approx(episode.info["user_rates"])


def test_a_channel_of_one_s_own_replaces_the_loss_and_may_ask_what_is_blocked(box):
    def channel(links):
        return np.where(links.behind_buildings, 3e-12, 7e-12)

    house = [{"height_m": 60, "outline_m": box(30, -10, 50, 10)}]
    site = Scenario(users_m=[[0, 0], [200, 0]], n_uavs=1, start_m=[[100, 0]], buildings=house)
    observation, _ = gymnasium.make("UAVNetwork-v0", scenario=site, channel=channel).reset()
    np.testing.assert_allclose(present(site, observation).gains, [[3e-12, 7e-12]], rtol=1e-5)


@pytest.mark.parametrize("layout", ["uniform", "hotspots"])
def test_drawn_users_are_outdoors(layout):
    buildings = city.generate("dense-urban", 800)
    envs = gymnasium.make_vec("UAVNetwork-v0", 40, buildings=buildings, area_m=700, layout=layout)
    envs.reset(seed=0)
    users = shapely.multipoints(
        [at for each in envs.unwrapped.get_attr("scenario") for at in each.users_m]
    )
    assert not any(shapely.Polygon(each.outline_m).intersects(users) for each in buildings)


@pytest.mark.parametrize(
    ("kind", "built", "per_km2", "scale_m"),
    [
        ("suburban", 0.1, 750, 8),
        ("urban", 0.3, 500, 15),
        ("dense-urban", 0.5, 300, 20),
        ("high-rise", 0.5, 300, 50),
    ],
)
def test_a_generated_city_has_the_figures_of_itu_r_p_1410(kind, built, per_km2, scale_m):
    heights_m, outlines_m, _ = map(np.array, zip(*city.generate(kind), strict=True))
    sides_m, pitch_m = np.ptp(outlines_m, axis=1), 1000 / per_km2**0.5
    np.testing.assert_allclose(sides_m, 1000 * (built / per_km2) ** 0.5, atol=0.011)
    streets_m = np.unique(outlines_m.mean(axis=1)[:, 0].round(3))
    np.testing.assert_allclose(np.diff(streets_m), pitch_m, atol=0.02)
    assert len(heights_m) == len(streets_m) ** 2 and streets_m[0] == -streets_m[-1]
    assert len(streets_m) * pitch_m == pytest.approx(2400, abs=pitch_m)
    below = 1 - np.exp(-(np.sort(heights_m) ** 2) / (2 * scale_m**2))  # Rayleigh's distribution
    assert abs(below - np.linspace(0, 1, len(below))).max() < 1.95 / len(below) ** 0.5


def test_a_seed_fixes_a_city_and_a_larger_one_holds_the_smaller():
    small = city.generate("urban", 400, seed=3)
    assert set(small) < set(city.generate("urban", 800, seed=3))
    assert small != city.generate("urban", 400, seed=4)
    recipe = {"kind": "urban", "side_m": 400, "seed": 3}
    assert Scenario(users_m=[[0, 0]], buildings=recipe).buildings == small
    assert Scenario(users_m=[[0, 0]], buildings=small.to_list()).buildings == small
    assert Scenario(users_m=[[0, 0]], buildings="urban").buildings == city.generate()


@pytest.mark.parametrize(
    ("buildings", "words"),
    [
        ("Urban", "unknown city 'Urban': did you mean 'urban'"),
        ({"kind": "urban", "side": 5}, "did you mean 'side_m'"),
        ({"side_m": 0}, "side_m must be a length above 0"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"side_m": 1e7}, "too many footprints"),
    ],
)
def test_a_bad_recipe_is_refused(buildings, words):
    with pytest.raises(InputError, match=words):
        Scenario(users_m=[[0, 0]], buildings=buildings)


def clear_shares(kind, elevations_deg):
    """By the method that the manual gives."""
    rng, scenario = np.random.default_rng(0), Scenario(users_m=[[0, 0]], buildings=kind)
    users_m = rng.uniform(-600, 600, (40_000, 1, 2))
    users_m = users_m[~Links(scenario, users_m, users_m).behind_buildings.ravel()][:, None]
    azimuths = rng.uniform(0, 2 * np.pi, (len(users_m), 1, 1))
    ground_m = 300 / np.tan(np.radians(elevations_deg))[:, None, None]
    uavs_m = users_m + ground_m * np.stack([np.cos(azimuths), np.sin(azimuths)], axis=-1)
    links = Links(scenario.replace(altitude_m=300), uavs_m, users_m)
    return 1 - links.behind_buildings.mean(axis=(0, 2, 3))


def test_the_manual_s_line_of_sight_rises_with_elevation_and_falls_with_density():
    page = (Path(__file__).parents[3] / "docs/cities.md").read_text(encoding="utf-8")
    elevations_deg = np.array(re.findall(r"(\d+)° \|", page), float)
    measured = [clear_shares(kind, elevations_deg) for kind in AREAS]
    for kind, shares in zip(AREAS, measured, strict=True):
        row = re.search(rf"^\| `{kind}` \|(.*)", page, re.M)[1]
        told, modelled = np.array(re.findall(r"([\d.]+) \(([\d.]+)\)", row), float).T
        assert told == pytest.approx(shares, abs=0.0051)
        assert modelled == pytest.approx(AREAS[kind].clear_probability(elevations_deg), abs=0.0051)
        assert (np.diff(shares) > 0).all()
    assert all((sparse > dense).all() for sparse, dense in itertools.pairwise(measured))
