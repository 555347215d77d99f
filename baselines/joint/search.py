"""The global search: islands of flights evolve on a coarse grid, and the best are refined."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from baselines.joint.descent import Annealing, Pool, descend, first_prices
from baselines.joint.gain_map import is_rough
from baselines.joint.mutations import mutated
from baselines.joint.reroute import rerouted
from baselines.joint.scaled import ScaledProblem, regridded, resampled
from baselines.joint.tours import draw_tours
from uav_env.base.arrays import Array
from uav_env.base.simd import WIDTH

TOURS, CHILDREN = 6 * WIDTH, 2 * WIDTH  # new flights in an island's first generation, and later
FIRST_DESCENT = Annealing(24, 3, 25)  # all new flights run this
SECOND_DESCENT = Annealing(70, 12, 60, blur=1)  # and the best WIDTH of them this
COARSE_MOVE = 1.6  # in altitudes: short enough to see a UAV pass a user
CROWD = 6.0  # in altitudes: a lone UAV's links to users this close differ little, so sharpen more
ALIKE = 0.5  # flights that differ by less, in root mean square, count as one
# Among shadows the moves are shorter, the basins closer, and the later steps more.
ROUGH_MOVE, ROUGH_ALIKE, ROUGH_STEPS = 1.0, 0.2, 2


class Effort(NamedTuple):
    """The size of a search."""

    islands: int
    generations: int
    last_steps: int
    stitches: int = 0  # rounds, on a gain map


def best_flights(
    problem: ScaledProblem, seed: int, effort: Effort, threads: int, known: Array
) -> Pool:
    """The best flights found, best first. A `known` one has a place in the last descent."""
    n_slots, coarse = len(problem.users), regridded(problem, coarse_slots(problem))
    # Many users need a finer grid; fewer generations keep the time linear in their number.
    generations = math.ceil(effort.generations * min(1, max(32, n_slots / 3) / len(coarse.users)))

    def island(index: int) -> Pool:
        return evolve(coarse, np.random.default_rng([seed, index]), generations)

    with ThreadPoolExecutor(threads) as executor:
        run = map if threads == 1 else executor.map
        pool = fittest(problem, list(run(island, range(effort.islands))))
    flights, prices = resampled(pool.flights, n_slots), pool.prices
    flights[-1], prices[-1] = known, first_prices(problem, 1)[0]
    return refine(problem, flights, prices, _steps(problem, effort.last_steps))


def _steps(problem: ScaledProblem, steps: int) -> int:
    return ROUGH_STEPS * steps if is_rough(problem.gain_map) else steps


def coarse_slots(problem: ScaledProblem) -> int:
    """Enough slots for short moves, but from 3 to 16 for each user of a UAV."""
    n_slots, n_users, _ = problem.users.shape
    load = n_users / problem.n_uavs
    move = ROUGH_MOVE if is_rough(problem.gain_map) else COARSE_MOVE
    wanted = np.clip(n_slots * problem.reach / move, 3 * load, 16 * load)
    return min(n_slots, max(math.ceil(wanted), 12))


def evolve(problem: ScaledProblem, rng: np.random.Generator, generations: int) -> Pool:
    """One island: tours at first, then edits of its fittest flights."""
    n_users = len(problem.past_data)
    count = max(WIDTH, min(TOURS, TOURS * 100 // n_users))  # a tour takes users ** 2 to draw
    flights, _ = draw_tours(problem, rng, count)
    pool = descend_best(problem, flights, first_prices(problem, count))
    for _ in range(generations):
        parents = (len(pool.values) * rng.random(CHILDREN) ** 1.5).astype(int)
        children = mutated(problem, pool.flights, parents, rng)
        pool = fittest(problem, [pool, descend_best(problem, children, pool.prices[parents])])
    return pool


def descend_best(problem: ScaledProblem, flights: Array, prices: Array) -> Pool:
    """Successive halving: all flights descend a little, and the best of them further."""
    pool = descend(problem, rerouted(problem, flights)[0], prices, FIRST_DESCENT)
    pool = _best_with_detours(problem, pool)
    second = SECOND_DESCENT._replace(steps=_steps(problem, SECOND_DESCENT.steps))
    return _best_with_detours(problem, descend(problem, pool.flights, pool.prices, second))


def _best_with_detours(problem: ScaledProblem, pool: Pool) -> Pool:
    """A move that leaps an obstacle meets no spring, so it is charged for the way round."""
    if problem.gain_map is not None:
        values = np.where(np.isfinite(pool.values), pool.values, -1e30)  # too faint for float32
        pool = pool._replace(values=values - abs(values) * rerouted(problem, pool.flights)[1])
    return pool.best(WIDTH)


def fittest(problem: ScaledProblem, pools: list[Pool]) -> Pool:
    """The best of several pools, best first, passing over near copies of a better flight."""
    pool = Pool(*map(np.concatenate, zip(*pools, strict=True))).best(8 * WIDTH)
    offsets = (pool.flights - pool.flights[0]).reshape(len(pool.values), -1)
    offsets = offsets.clip(-1e9, 1e9)  # a flight on very faint links may have run away
    products = np.einsum("ij,kj->ik", offsets, offsets)  # not BLAS, whose threads change sums
    apart2 = products.diagonal() + products.diagonal()[:, None] - 2 * products
    alike = ROUGH_ALIKE if is_rough(problem.gain_map) else ALIKE
    copies = np.tril(apart2 < alike**2 * offsets.shape[1], -1).any(axis=1)
    return pool.take(np.argsort(copies, kind="stable")[:WIDTH])


def refine(problem: ScaledProblem, flights: Array, prices: Array, steps: int) -> Pool:
    """Descend until the shares are nearly those of the LP."""
    annealings = [Annealing(steps * 2 // 5, 12, 60, blur=2)]
    annealings.append(Annealing(steps * 3 // 5, 60, 300, final=True, blur=3))
    if problem.n_uavs == 1 and np.ptp(problem.users[0], axis=0).max() < CROWD:
        annealings.append(Annealing(steps // 2, 300, 2000, final=True, blur=3))
    flights, _ = rerouted(problem, flights)
    for annealing in annealings:
        flights, prices, values = descend(problem, flights, prices, annealing)
    return _best_with_detours(problem, Pool(flights, prices, values))
