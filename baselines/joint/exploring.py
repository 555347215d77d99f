"""Guesses for a ground network or for delay: flights evolve, each improved by `Ascent`.

The search's kernels know no stations, jammers, eavesdroppers or queues, and the best flight with
them is often nothing like the best without. So the search only gives the first flights, and edits.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines import plain, scope
from baselines.forecast import Forecast, without
from baselines.joint.ascent import Ascent, Climb, Climbers
from baselines.joint.coarsening import in_slots
from baselines.joint.mutations import mutated
from baselines.joint.scaled import (
    HEIGHT,
    POWER,
    ScaledProblem,
    flight_of,
    origin_m,
    resampled,
    scale_problem,
    with_gain_map,
)
from baselines.joint.search import coarse_slots, evolve
from baselines.joint.targets import Target
from baselines.joint.tours import draw_tours
from baselines.refine.estimate import Decisions
from uav_env import Links, Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.base.progress import Progress
from uav_env.model.channel.buildings import BuildingShadows
from uav_env.model.constraints import Battery, ObstacleAvoidance
from uav_env.model.network import Mobility
from uav_env.model.objectives.kinds import DELAY

KEPT, CHILDREN = 6, 16  # flights that live on, and new ones in each generation
FIRST_CLIMB = Climb(20, 1.0, 0.15)  # all new flights run this
SECOND_CLIMB = Climb(60, 0.7, 0.05)  # the best of them this
LAST_CLIMB = Climb(80, 0.3, 0.02)  # and the finalists this
FINER = 2  # times as many slots for the finalists
FINER_FOR_DELAY, LAST_FOR_DELAY = 4, Climb(150, 0.3, 0.01)  # as a short wait needs short slots
ISLANDS, MAP_ENTRIES = 4, 40_000  # of the search's own, among jammers
FULL_EFFORT_LINKS = 800  # slots x servers x users: a larger problem gets fewer generations
ALIKE = 0.7  # in altitudes: flights that differ by less, in root mean square, count as one


class Explored(NamedTuple):
    """A flight that nearly keeps the limits of an open sky, and its users' prices."""

    plan: Plan
    prices: Array


def explored(
    scenario: Scenario,
    target: Target,
    seed: int,
    generations: int,
    known: Plan | None,
    progress: Progress,
) -> list[Explored]:
    """The best flights found, the best first. They take no notice of buildings or zones."""
    scenario = without(scenario, BuildingShadows, ObstacleAvoidance, Mobility)
    if target.shape != DELAY:
        scenario = without(scenario, *scope.TRAFFIC_PARTS)
    blind = scale_problem(without(scenario, *scope.GROUND_PARTS))
    coarse = _coarse(scenario, coarse_slots(blind))
    search = _Search(coarse, target, np.random.default_rng(seed))
    links = math.prod(search.shares_shape)
    generations = math.ceil(generations * min(FULL_EFFORT_LINKS / links, 1.0) ** 0.5)
    pool = search.first_generation(known)
    for generation in range(generations):
        progress.report(f"searching, generation {generation + 1} of {generations}")
        pool = search.next_generation(pool, reverses=generation % 3 == 1)
    # The coarse grid misjudges flights by more than the best few differ.
    finer, climb = (
        (FINER_FOR_DELAY, LAST_FOR_DELAY) if target.shape == DELAY else (FINER, LAST_CLIMB)
    )
    fine = _coarse(scenario, finer * coarse.n_slots)
    pool = Ascent(fine, target).climbed(_regridded(pool, fine.n_slots), climb)
    pool = _fittest(pool, scenario)
    return [Explored(_plan(scenario, pool, at), pool.weights[at]) for at in range(len(pool.values))]


class _Search:
    def __init__(self, scenario: Scenario, target: Target, rng: np.random.Generator) -> None:
        self._scenario, self._rng, self.ascent = scenario, rng, Ascent(scenario, target)
        for_rates = None if target.shape == DELAY else target
        self._blind = scale_problem(without(scenario, *scope.GROUND_PARTS), for_rates)
        self.shares_shape = scenario.n_slots, scenario.model.network.n_servers, scenario.n_users

    def first_generation(self, known: Plan | None) -> Climbers:
        """The search's own best flights, and tours of the users, or of them and some masts."""
        blind, rng = self._blind, self._rng
        searched = self._searched()
        if known is not None:
            whole = scale_problem(without(known.scenario, *scope.GROUND_PARTS))
            searched[-1] = resampled(flight_of(known, whole)[None], len(blind.users))[0]
        tours = draw_tours(self._with_masts(), rng, 2 * CHILDREN - len(searched))[0]
        halves = np.split(np.concatenate([searched, tours]), 2)
        first, second = (self._climbed(each, self._even_prices(CHILDREN)) for each in halves)
        return _fittest(first.joined(second), self._scenario)

    def next_generation(self, pool: Climbers, reverses: bool) -> Climbers:
        """Random edits. If it `reverses`, most children have one closed route flown backwards."""
        parents = (len(pool.values) * self._rng.random(CHILDREN) ** 2).astype(int)
        flights, n_uavs = self._flights(pool), self._scenario.n_uavs
        children = mutated(self._with_masts(), flights, parents, self._rng)
        if reverses and self._scenario.model.constraints.ends.end_m is None:
            routes = self._rng.permutation(len(flights) * n_uavs)[:CHILDREN]
            for child, (parent, uav) in enumerate(zip(*np.divmod(routes, n_uavs), strict=True)):
                parents[child], children[child] = parent, flights[parent]
                children[child, :, uav] = flights[parent, ::-1, uav]
        prices = (pool.prices[parents] + self._even_prices(CHILDREN)) / 2
        return _fittest(pool.joined(self._climbed(children, prices)), self._scenario)

    def _searched(self) -> Array:
        """The search's best flights. It can take jamming as a change of the gains."""
        scenario, blind = self._scenario, self._blind
        flights = evolve(blind, self._rng, generations=1).flights[: CHILDREN // 2]
        if not scenario.model.ground.jammers.is_used:
            return flights

        def jammed_gains(links: Links) -> Array:
            parts = (part for part in scenario.model.channel.parts if part.is_propagation)
            gains = math.prod(part.mean_gain_factor(links) for part in parts)
            budget = scenario.model.link_budget(links, gains)
            return np.asarray(budget.gains[:, : scenario.n_uavs])

        forecast = Forecast(without(scenario, *scope.GROUND_PARTS), jammed_gains)
        blind = with_gain_map(blind, forecast, entries=MAP_ENTRIES)
        islands = [evolve(blind, self._rng, generations=3).flights[:2] for _ in range(ISLANDS)]
        return np.concatenate([*islands, flights])

    def _climbed(self, flights: Array, prices: Array) -> Climbers:
        """Successive halving: all flights climb a little, and the best of them further."""
        scenario, flights = self._scenario, flights.astype(float)
        heights = flights[..., HEIGHT] if flights.shape[-1] > HEIGHT else 1 + 0 * flights[..., 0]
        decisions = Decisions(
            origin_m(scenario) + scenario.altitude_m * flights[..., :POWER],
            scenario.altitude_m * heights,
            np.log(flights[..., POWER].clip(0.1, 1)),
            np.full((len(flights), *self.shares_shape), 0.9 / scenario.n_users),
        )
        climbers = Climbers(decisions, prices, prices, np.zeros(len(flights)))
        climbers = self.ascent.climbed(climbers, FIRST_CLIMB)
        best = climbers.take(np.argsort(-climbers.values, kind="stable")[:KEPT])
        return self.ascent.climbed(best, SECOND_CLIMB)

    def _flights(self, pool: Climbers) -> Array:
        """As the search's kernels take them."""
        scenario, (positions_m, heights_m, log_powers, _) = self._scenario, pool.decisions
        places = (positions_m - origin_m(scenario)) / scenario.altitude_m
        others = np.stack([np.exp(log_powers), heights_m / scenario.altitude_m], axis=-1)
        flights = np.concatenate([places, others], axis=-1)[..., : self._blind.columns]
        return np.ascontiguousarray(flights, np.float32)

    def _even_prices(self, count: int) -> Array:
        return np.full((count, self._scenario.n_users), 1 / self._scenario.n_users)

    def _with_masts(self) -> ScaledProblem:
        """The blind problem, with a backhaul mast for each UAV among the places to visit."""
        scenario, blind, ground = self._scenario, self._blind, self._scenario.model.ground
        if not ground.backhaul.is_used:
            return blind
        users_m = np.array(scenario.users_m)[
            self._rng.integers(scenario.n_users, size=blind.n_uavs)
        ]
        masts = (ground.backhaul.best_masts_m(users_m) - origin_m(scenario)) / scenario.altitude_m
        masts = masts + 0.1 * self._rng.normal(size=masts.shape)  # a tour's stops must differ
        stops = np.concatenate([blind.users, np.tile(masts, (len(blind.users), 1, 1))], axis=1)
        return blind._replace(users=stops.astype(np.float32))


def _coarse(scenario: Scenario, slots: int) -> Scenario:
    """In so many slots, if that is fewer."""
    if slots >= scenario.n_slots:
        return scenario
    slot_s = scenario.slot_s * (scenario.n_slots - 1) / (slots - 1)
    coarse = in_slots(scenario, slots, slot_s)
    return coarse or in_slots(without(scenario, Battery), slots, slot_s) or scenario


def _regridded(pool: Climbers, slots: int) -> Climbers:
    positions_m, heights_m, log_powers, shares = pool.decisions
    others = resampled(np.stack([heights_m, log_powers], axis=-1), slots)
    decisions = resampled(positions_m, slots), others[..., 0], others[..., 1]
    return pool._replace(decisions=Decisions(*decisions, resampled(shares, slots)))


def _fittest(pool: Climbers, scenario: Scenario) -> Climbers:
    """The best, best first, passing over near copies of a better flight."""
    pool = pool.take(np.argsort(-pool.values, kind="stable"))
    places_m, model = pool.decisions.positions_m, scenario.model
    if not (model.network.is_band_shared or model.flow.is_used):
        places_m = np.sort(places_m, axis=1)  # a route is then as good flown backwards, or later
    places = places_m.reshape(len(pool.values), -1) / scenario.altitude_m
    apart2 = ((places[:, None] - places) ** 2).mean(axis=-1)
    copies = np.tril(apart2 < ALIKE**2, -1).any(axis=1)
    return pool.take(np.argsort(copies, kind="stable")[:KEPT])


def _plan(scenario: Scenario, pool: Climbers, at: int) -> Plan:
    """One of the pool's flights, in the scenario's slots."""
    positions_m, heights_m, log_powers, _ = (each[at] for each in pool.decisions)
    columns = np.dstack([positions_m, heights_m, np.exp(log_powers)])
    columns = resampled(columns[None], scenario.n_slots)[0]
    plan = plain.unscheduled(scenario, columns[..., :2])
    altitudes_m = columns[..., 2] if scenario.model.vehicle.can_climb else None
    return plan.replace(power_w=scenario.max_power_w * columns[..., 3], altitudes_m=altitudes_m)
