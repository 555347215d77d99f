"""The global search: islands of flights evolve on a coarse grid, and the best are refined."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from baselines.joint.descent import Pool, Stage, descend, first_prices
from baselines.joint.gain_map import is_rough
from baselines.joint.mutations import mutated
from baselines.joint.reroute import rerouted
from baselines.joint.scaled import Site, regridded, resampled
from baselines.joint.tours import draw_tours
from uav_env.base.arrays import Array
from uav_env.base.simd import WIDTH

TOURS, BROOD = 6 * WIDTH, 2 * WIDTH  # new flights in an island's first generation, and in the rest
HEATS = Stage(24, 3, 25)  # all new flights run this
FINALS = Stage(70, 12, 60, blur=1)  # and the best WIDTH of them this
COARSE_MOVE = 1.6  # in altitudes: short enough to see a UAV pass a user
CROWD = 6.0  # in altitudes: a lone UAV's links to users this close differ little, so sharpen more
ALIKE = 0.5  # flights that differ by less, in root mean square, count as one
# Among shadows the moves are shorter, the basins closer, and the later steps more.
ROUGH_MOVE, ROUGH_ALIKE, ROUGH_STEPS = 1.0, 0.2, 2


class Effort(NamedTuple):
    islands: int
    generations: int
    last_steps: int
    stitches: int = 0  # rounds, on a terrain


def best_flights(site: Site, seed: int, effort: Effort, threads: int, known: Array) -> Pool:
    """The best flights found, best first. A `known` one has a place in the last stage."""
    n_slots, coarse = len(site.users), regridded(site, coarse_slots(site))
    # Many users need a finer grid; fewer generations keep the time linear in their number.
    generations = math.ceil(effort.generations * min(1, max(32, n_slots / 3) / len(coarse.users)))

    def island(index: int) -> Pool:
        return evolve(coarse, np.random.default_rng([seed, index]), generations)

    with ThreadPoolExecutor(threads) as executor:
        run = map if threads == 1 else executor.map
        pool = fittest(site, list(run(island, range(effort.islands))))
    flights, prices = resampled(pool.flights, n_slots), pool.prices
    flights[-1], prices[-1] = known, first_prices(site, 1)[0]
    return refine(site, flights, prices, effort.last_steps * ROUGH_STEPS ** is_rough(site.terrain))


def coarse_slots(site: Site) -> int:
    """Enough slots for short moves, but from 3 to 16 for each user of a UAV."""
    n_slots, n_users, _ = site.users.shape
    load = n_users / site.n_uavs
    move = ROUGH_MOVE if is_rough(site.terrain) else COARSE_MOVE
    wanted = np.clip(n_slots * site.reach / move, 3 * load, 16 * load)
    return min(n_slots, max(math.ceil(wanted), 12))


def evolve(site: Site, rng: np.random.Generator, generations: int) -> Pool:
    """One island: tours at first, then edits of its fittest flights."""
    n_users = len(site.had)
    count = max(WIDTH, min(TOURS, TOURS * 100 // n_users))  # a tour takes users ** 2 to draw
    flights, _ = draw_tours(site, rng, count)
    pool = race(site, flights, first_prices(site, count))
    for _ in range(generations):
        parents = (len(pool.rates) * rng.random(BROOD) ** 1.5).astype(int)
        children = mutated(site, pool.flights, parents, rng)
        pool = fittest(site, [pool, race(site, children, pool.prices[parents])])
    return pool


def race(site: Site, flights: Array, prices: Array) -> Pool:
    pool = _tolled(site, descend(site, rerouted(site, flights)[0], prices, HEATS)).best(WIDTH)
    finals = FINALS._replace(steps=FINALS.steps * ROUGH_STEPS ** is_rough(site.terrain))
    return _tolled(site, descend(site, pool.flights, pool.prices, finals)).best(WIDTH)


def _tolled(site: Site, pool: Pool) -> Pool:
    """A move that leaps an obstacle meets no spring, so it pays for the way round."""
    if site.terrain is None:
        return pool
    rates = np.where(np.isfinite(pool.rates), pool.rates, -1e30)  # links too faint for float32
    return pool._replace(rates=rates - abs(rates) * rerouted(site, pool.flights)[1])


def fittest(site: Site, pools: list[Pool]) -> Pool:
    """The best of several pools, best first, passing over near copies of a better flight."""
    pool = Pool(*map(np.concatenate, zip(*pools, strict=True))).best(8 * WIDTH)
    offsets = (pool.flights - pool.flights[0]).reshape(len(pool.rates), -1)
    offsets = offsets.clip(-1e9, 1e9)  # a flight on very faint links may have run away
    products = np.einsum("ij,kj->ik", offsets, offsets)  # not BLAS, whose threads change sums
    apart2 = products.diagonal() + products.diagonal()[:, None] - 2 * products
    alike = ROUGH_ALIKE if is_rough(site.terrain) else ALIKE
    copies = np.tril(apart2 < alike**2 * offsets.shape[1], -1).any(axis=1)
    return pool.take(np.argsort(copies, kind="stable")[:WIDTH])


def refine(site: Site, flights: Array, prices: Array, steps: int) -> Pool:
    """Descend until the shares are nearly those of the LP."""
    pool = descend(site, rerouted(site, flights)[0], prices, Stage(steps * 2 // 5, 12, 60, blur=2))
    pool = descend(site, pool.flights, pool.prices, Stage(steps * 3 // 5, 60, 300, True, blur=3))
    if site.n_uavs == 1 and np.ptp(site.users[0], axis=0).max() < CROWD:
        pool = descend(site, pool.flights, pool.prices, Stage(steps // 2, 300, 2000, True, blur=3))
    return _tolled(site, pool).best(WIDTH)
