"""Random maps, and judges of them that share no code with the package."""

import itertools

import numpy as np
import pytest
import shapely

from uav_env import InputError, Scenario, pinned


def _star(rng, middle, radius):
    """Concave, either way round, and at times on whole metres."""
    count = rng.integers(3, 12)
    angles = (np.arange(count) + rng.uniform(0, 0.45, count)) * 2 * np.pi / count
    corners = radius * rng.uniform(0.3, 1, count) * np.exp(1j * angles)
    outline = middle + np.c_[corners.real, corners.imag]
    return outline[:: rng.choice([1, -1])].round(rng.choice([0, 3])).tolist()


def _cup(rng, middle, radius):
    """A trap for whatever heads straight for its goal."""
    corners = np.array(
        [-1 - 1j, 1 - 1j, 1 + 1j, 0.9 + 1j, 0.9 - 0.9j, -0.9 - 0.9j, -0.9 + 1j, -1 + 1j]
    )
    corners *= radius * np.exp(1j * rng.choice([0, rng.uniform(0, 7)]))
    return (middle + np.c_[corners.real, corners.imag]).tolist()


@pytest.fixture(scope="session")
def box():
    return lambda west, south, east, north: [
        [west, south],
        [east, south],
        [east, north],
        [west, north],
    ]


@pytest.fixture(scope="session")
def draw_buildings():
    def draw(rng, count=40, tallest_m=140):
        outlines = (
            _star(rng, rng.uniform(-300, 300, 2), rng.uniform(15, 60)) for _ in range(count)
        )
        return [{"height_m": rng.uniform(5, tallest_m), "outline_m": each} for each in outlines]

    return draw


@pytest.fixture(scope="session")
def draw_zones():
    def draw(rng, count=5):
        kinds = rng.choice([_star, _cup], count)
        return [kind(rng, rng.uniform(-300, 300, 2), rng.uniform(40, 130)) for kind in kinds]

    return draw


@pytest.fixture(scope="session")
def draw_site(draw_buildings, draw_zones):
    """seed -> a pinned scenario among obstacles, with any kind of end, and a battery or none."""

    def draw(seed, **keys):
        rng = np.random.default_rng(seed)

        def one_of(*choices):
            return choices[rng.integers(len(choices))]

        drawn = {
            "users_m": rng.uniform(-300, 300, (3, 2)),
            "n_uavs": one_of(1, 2, 3),
            "period_s": 24,
            "max_speed_mps": one_of(50, 25),
            "altitude_range_m": one_of(None, None, (60, 200)),
            "no_fly_m": draw_zones(rng),
            "buildings": one_of(None, draw_buildings(rng, 25)),
        }
        site = pinned(Scenario(**drawn | keys))
        while True:
            end_m = one_of(None, "anywhere", *site.start_m + rng.uniform(-250, 250, (2, 1, 2)))
            try:
                return site.replace(end_m=end_m, battery_j=one_of(None, 3300, 4500, 9000))
            except InputError:
                continue

    return draw


@pytest.fixture(scope="session")
def is_blocked():
    """(buildings, user, uav, height) -> whether the link crosses a footprint below its roof."""

    def judge(buildings, user_m, uav_m, height_m):
        parts = np.minimum([each["height_m"] / height_m for each in buildings], 1)[:, None]
        tips_m = user_m + parts * np.subtract(uav_m, user_m)
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(user_m, tips_m), axis=1))
        footprints = footprints_of(buildings)
        is_indoors = shapely.intersects_xy(footprints, *user_m).any()
        return bool(is_indoors or shapely.intersects(footprints, lines).any())

    made = {}

    def footprints_of(buildings):
        if made.get("of") is not buildings:
            made.update(of=buildings, shapes=[shapely.Polygon(b["outline_m"]) for b in buildings])
        return made["shapes"]

    return judge


@pytest.fixture(scope="session")
def forbidden():
    """scenario -> all that its UAVs must stay out of."""

    def shape(scenario):
        keys = scenario.to_dict()
        lowest_m = keys.get("altitude_range_m", [keys["altitude_m"]])[0]
        towers = [b["outline_m"] for b in keys.get("buildings", []) if b["height_m"] >= lowest_m]
        return shapely.union_all([*map(shapely.Polygon, keys.get("no_fly_m", []) + towers)])

    return shape


@pytest.fixture(scope="session")
def trespasses(forbidden):
    """(scenario, *flights) -> how many moves get more than a millimetre into an obstacle."""

    def count(scenario, *flights_m):
        inner = forbidden(scenario).buffer(-1e-3)
        shapely.prepare(inner)
        tracks = (track for flight_m in flights_m for track in flight_m.swapaxes(0, 1))
        moves = [move for track in tracks for move in itertools.pairwise(track)]
        return shapely.intersects(inner, shapely.linestrings(moves)).sum()

    return count
