"""The global search: islands of flights evolve on a coarse grid, and the best are refined."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from baselines.joint.descent import Pool, Stage, descend
from baselines.joint.lanes import WIDTH
from baselines.joint.mutations import mutated
from baselines.joint.site import POWER, Site, regridded, resampled
from baselines.joint.tours import draw_tours
from uav_env.arrays import Array

P: dict[str, Any] = dict(  # noqa: C408
    stride=1.6,
    tours=128,
    brood=64,
    s1=24,
    s2=50,
    a1=4,
    b1=25,
    a2=10,
    b2=40,
    fine=300,
    a3=20,
    b3=100,
    near=1.0,
    bias=1.5,
    per=3,
)


def best_flights(site: Site, seed: int, islands: int, generations: int, threads: int) -> Pool:
    """The best flights found on the site's own grid, best first."""
    coarse = regridded(site, coarse_slots(site))

    def island(index: int) -> Pool:
        return evolve(coarse, np.random.default_rng([seed, index]), generations)

    with ThreadPoolExecutor(threads) as executor:
        pools = list((map if threads == 1 else executor.map)(island, range(islands)))
    return refine(site, fittest(pools))


def coarse_slots(site: Site) -> int:
    """Enough slots to see a UAV pass a user, and for each user to have a few."""
    n_slots, n_users, _ = site.users.shape
    per_user = n_users / site.n_uavs
    wanted = min(n_slots * site.reach / P["stride"], 16 * per_user)
    return min(n_slots, math.ceil(max(wanted, P["per"] * per_user, 12)))


def evolve(site: Site, rng: np.random.Generator, generations: int) -> Pool:
    n_users = len(site.had)
    flights, _ = draw_tours(site, rng, P["tours"])
    pool = _race(site, flights, np.full((len(flights), n_users), 1 / n_users))
    for _ in range(generations):
        parents = (len(pool.rates) * rng.random(P["brood"]) ** P["bias"]).astype(int)
        children = mutated(site, pool.flights, parents, rng)
        pool = fittest([pool, _race(site, children, pool.prices[parents])])
    return pool


def _race(site: Site, flights: Array, prices: Array) -> Pool:
    pool = descend(site, flights, prices, Stage(P["s1"], P["a1"], P["b1"])).best(WIDTH)
    return descend(site, pool.flights, pool.prices, Stage(P["s2"], P["a2"], P["b2"])).best(WIDTH)


def fittest(pools: list[Pool]) -> Pool:
    """The best of several pools, best first, passing over near copies of a better flight."""
    pool = Pool(*map(np.concatenate, zip(*pools, strict=True))).best(8 * WIDTH)
    places = pool.flights[..., :POWER].reshape(len(pool.rates), -1)
    places = places - places[0]
    products = np.einsum("ij,kj->ik", places, places)
    apart2 = (products.diagonal() + products.diagonal()[:, None] - 2 * products) / places.shape[1]
    copies = np.tril(apart2 < P["near"] ** 2 / 4, -1).any(axis=1)
    return pool.take(np.argsort(copies, kind="stable")[:WIDTH])


def refine(site: Site, pool: Pool) -> Pool:
    flights = resampled(pool.flights, len(site.users))
    return descend(site, flights, pool.prices, Stage(P["fine"], P["a3"], P["b3"])).best(WIDTH)
