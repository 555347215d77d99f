"""A search among flights: many lines of descent at first, then fewer with more children each."""

import math

import numpy as np

from baselines.joint.traffic.edits import Palette, edited, tours
from baselines.joint.traffic.trials import Trials, Wishes
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.base.progress import Progress

FLIGHTS = 128  # in a generation
LINES = (32, 16, 8, 4)  # in each quarter of the search
FULL_EFFORT_LINKS = 2000  # slots x servers x users
TOLERANCE = 0.01  # at first, a child may be so much worse than its parent; at last, not at all


def generations_for(scenario: Scenario, generations: float) -> int:
    """Fewer for a large problem, so that the time grows more slowly than its links do."""
    links = scenario.n_slots * scenario.model.network.n_servers * scenario.n_users
    return math.ceil(generations * min(FULL_EFFORT_LINKS / links, 1.0) ** 0.8)


def evolved(
    trials: Trials,
    seeds: Wishes,
    palette: Palette,
    generations: int,
    rng: np.random.Generator,
    progress: Progress | None = None,
    lines: tuple[int, ...] = LINES,
) -> Wishes:
    """The best feasible flight of each line that lasts, the best first. There may be none.

    The lines begin with the best of the `seeds` and of random tours.
    """
    count, n_seeds = trials.count, min(seeds.places.shape[-1], trials.count)
    drawn = tours(
        seeds.take(np.zeros(count - n_seeds, int)), palette, trials.scenario.max_move_m, rng
    )
    parents = best = seeds.take(np.arange(n_seeds)).joined(drawn)
    merits = best_merits = trials.merits(parents)
    spread = _spread(merits)
    for generation in range(generations):
        if progress is not None:
            progress.report(f"searching, generation {generation + 1} of {generations}")
        n_lines = min(lines[generation * len(lines) // generations], count)
        if n_lines < len(merits):
            kept = np.argsort(-best_merits, kind="stable")[:n_lines]
            best, best_merits = best.take(kept), best_merits[kept]
            parents, merits = best.take(np.arange(n_lines)), best_merits.copy()
        children = edited(parents.take(np.arange(count) % n_lines), palette, rng)
        found = trials.merits(children)
        fittest = found.reshape(-1, n_lines).argmax(axis=0) * n_lines + np.arange(n_lines)
        slack = (
            TOLERANCE * spread * (1 - generation / generations) ** 2 * rng.exponential(size=n_lines)
        )
        for held, held_merits, least in (
            (parents, merits, merits - slack),
            (best, best_merits, best_merits),
        ):
            [taken] = np.nonzero(found[fittest] >= least)
            held_merits[taken] = found[fittest[taken]]
            for mine, theirs in zip(held, children, strict=True):
                mine[..., taken] = theirs[..., fittest[taken]]
    order = np.argsort(-best_merits, kind="stable")[: lines[-1]]
    return best.take(order[np.isfinite(best_merits[order])])


def _spread(merits: Array) -> float:
    """A scale for the merits that no constant in the objective changes."""
    finite = merits[np.isfinite(merits)]
    return float(finite.max() - np.median(finite)) if finite.size else 0.0
