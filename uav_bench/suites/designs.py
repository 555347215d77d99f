"""What each suite was drawn from, and whose rates ship with it."""

from typing import Any, NamedTuple

import numpy as np

from uav_bench.suites import SUITES, Case
from uav_env import Scenario, pinned
from uav_env.layouts import draw_users

TEST_STREAM = 2  # training draws its layouts from stream 0, and validation from stream 1
AREA_M = 2000.0
SEEDS_PER_CASE = 1000  # cases share no seed, so that their walks and blockage are independent
FLEETS = [(3, 9), (3, 15), (4, 16), (5, 20), (5, 30), (6, 24), (6, 36), (7, 42), (8, 32), (8, 50)]
PLANNERS = ("bcd", "circle", "tour", "joint", "replan")
WITH_SCHEMES = (*PLANNERS, "bcd-full-power", "circle-power", "static", "orthogonal")
WITH_ONLINE = (*PLANNERS, "bcd+online", "joint+online")


class Design(NamedTuple):
    description: str
    problems: list[dict[str, Any]]  # scenario keys, with `n_users` and `layout` for the users
    planners: tuple[str, ...] = PLANNERS  # whose rates ship


DESIGNS = {
    "paper": Design("2 UAVs, 6 users, 90 s", [{}] * 100, WITH_SCHEMES),
    "single": Design(
        "1 UAV, 6 users, 30 to 210 s",
        [{"n_uavs": 1, "period_s": period_s} for period_s in (30, 60, 90, 120, 210)] * 4,
        WITH_SCHEMES,
    ),
    "hotspots": Design(
        "2 UAVs, 12 users in 3 clusters, 90 s", [{"n_users": 12, "layout": "hotspots"}] * 50
    ),
    "fleet": Design(
        "3 to 8 UAVs, 9 to 50 users, 90 s",
        [{"n_uavs": n_uavs, "n_users": n_users} for n_uavs, n_users in FLEETS] * 2,
    ),
    "urban": Design(
        "2 UAVs, 6 users, 90 s, urban blockage", [{"channel": "urban"}] * 40, WITH_ONLINE
    ),
    "mobile": Design("2 UAVs, 6 users at 10 m/s, 90 s", [{"user_speed_mps": 10}] * 40, WITH_ONLINE),
}


def draw_cases(suite: str) -> list[Case]:
    """A suite's scenarios from their seeds, with users to the nearest decimetre."""
    cases = []
    for index, problem in enumerate(DESIGNS[suite].problems):
        keys, rng = dict(problem), np.random.default_rng([TEST_STREAM, SUITES.index(suite), index])
        users_m = draw_users(keys.pop("layout", "uniform"), rng, 1, keys.pop("n_users", 6), AREA_M)
        scenario = pinned(Scenario(users_m=users_m[0].round(1), **keys))
        cases.append(Case(f"{suite}-{index:03}", scenario, index * SEEDS_PER_CASE))
    return cases
