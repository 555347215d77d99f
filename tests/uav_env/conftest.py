"""Random maps, and judges of them that share no code with the package."""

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
def raised():
    """(rng, buildings) -> the same, a third of them off the ground."""

    def lift(rng, buildings):
        bases = rng.uniform(0.2, 0.99, len(buildings)) * (rng.random(len(buildings)) < 1 / 3)
        pairs = zip(buildings, bases, strict=True)
        return [each | {"base_m": base * each["height_m"]} for each, base in pairs]

    return lift


@pytest.fixture(scope="session")
def draw_site(draw_buildings, draw_zones, raised):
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
        if seed % 4 > 1:  # solids to pass over and under
            limits = [{}, {"floor_m": 120}, {"ceiling_m": 110}, {"floor_m": 80, "ceiling_m": 105}]
            drawn["no_fly_m"] = [
                {"outline_m": each} | one_of(*limits) for each in drawn["no_fly_m"]
            ]
            drawn["buildings"] = raised(rng, draw_buildings(rng, 25, 200))
            drawn["altitude_range_m"] = 60, 200
        site = pinned(Scenario(**drawn | keys))
        while True:
            end_m = one_of(None, "anywhere", *site.start_m + rng.uniform(-250, 250, (2, 1, 2)))
            try:
                mission = site.replace(end_m=end_m, battery_j=one_of(None, 3300, 4500, 9000))
            except InputError:
                continue
            if mission.model.constraints.can_go_round(np.array(mission.start_m)).all():
                return mission

    return draw


@pytest.fixture(scope="session")
def is_blocked():
    """(buildings, user, uav, height) -> whether the link crosses a footprint within its heights."""

    def judge(buildings, user_m, uav_m, height_m):
        limits_m = np.array([[each.get("base_m", 0), each["height_m"]] for each in buildings])
        parts = np.minimum(limits_m / height_m, 1)[..., None]
        lines = shapely.linestrings(user_m + parts * np.subtract(uav_m, user_m))
        footprints = footprints_of(buildings)
        is_indoors = (shapely.intersects_xy(footprints, *user_m) & (limits_m[:, 0] == 0)).any()
        is_reached = limits_m[:, 0] < height_m
        return bool(is_indoors or (shapely.intersects(footprints, lines) & is_reached).any())

    made = {}

    def footprints_of(buildings):
        if made.get("of") is not buildings:
            made.update(of=buildings, shapes=[shapely.Polygon(b["outline_m"]) for b in buildings])
        return made["shapes"]

    return judge


def _prisms(scenario):
    keys = scenario.to_dict()
    for each in keys.get("buildings", []):
        yield shapely.Polygon(each["outline_m"]), each.get("base_m", 0), each["height_m"]
    for each in keys.get("no_fly_m", []):
        zone = each if isinstance(each, dict) else {"outline_m": each}
        yield shapely.Polygon(zone["outline_m"]), zone.get("floor_m", 0), zone.get("ceiling_m", 1e9)


@pytest.fixture(scope="session")
def forbidden():
    """(scenario, height) -> all that its UAVs must stay out of there."""

    def shape(scenario, height_m=100):
        return shapely.union_all([x for x, base, top in _prisms(scenario) if base < height_m < top])

    return shape


@pytest.fixture(scope="session")
def trespasses():
    """(*plans of one map) -> how many moves get more than a millimetre into an obstacle."""

    def count(*plans):
        flights_m = np.hstack([np.dstack([plan.positions_m, plan.heights_m]) for plan in plans])
        starts_m, stops_m = flights_m[:-1].reshape(-1, 3), flights_m[1:].reshape(-1, 3)
        moves, found = shapely.linestrings(np.stack([starts_m, stops_m], axis=1)), set()
        for outline, base_m, top_m in _prisms(plans[0].scenario):
            inner = outline.buffer(-1e-3)
            for move in np.flatnonzero(shapely.distance(inner, moves) == 0):
                # GEOS gives each part of a move that is inside the outline its heights.
                is_upright = (starts_m[move, :2] == stops_m[move, :2]).all()
                within = moves[move] if is_upright else moves[move].intersection(inner)
                for part in () if within.is_empty else shapely.get_parts(within):
                    heights_m = shapely.get_coordinates(part, include_z=True)[:, 2]
                    if heights_m.min() < top_m - 1e-3 and heights_m.max() > base_m + 1e-3:
                        found.add(move)
        return len(found)

    return count
