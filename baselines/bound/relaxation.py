"""A programme that every plan satisfies, and the search for prices that prove its value."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from baselines.bound.budget import Budget
from baselines.bound.powers import best_slots
from baselines.bound.programme import Programme
from baselines.bound.rings import Stations
from baselines.bound.travel import Travel
from uav_env.base.arrays import Array

TOLERANCE = 2e-3  # the search stops when no prices can prove this part less
MAX_ROUNDS = 50


class Proof(NamedTuple):
    bound: float
    prices: Array | None = None


class Rest(NamedTuple):
    """All but the slots, and the rows in which they give each station its rate and time."""

    programme: Programme
    supplied: Array
    spent: Array


class Slots(NamedTuple):
    """What some links may do in a slot: each array is (slots, links)."""

    stations: Array
    rates: Array


@dataclass(frozen=True)
class Relaxation:
    """Links are taken `size` at a time, and hear only each other. The best link's rate is 1.

    Each user's rate counts up to its need. The score is the lowest if `is_fair`, or else the sum.
    """

    stations: Stations
    size: int
    needs: Array
    is_fair: bool
    travel: Travel | None = None

    def tighten(self, known: Proof, budget: Budget) -> Proof:
        """From one proved bound to a lower one, by column generation."""
        if budget.is_spent:
            return known
        if known.prices is not None and self.travel is None:  # those of smaller groups come close
            known, _ = self._try(known, self._programme(known.bound), known.prices, None, budget)
        alone = np.arange(len(self.stations.users))[:, None].repeat(self.size, axis=1)
        slots = Slots(alone, np.log1p(self.stations.snrs[alone]) / self._nats * (self.size == 1))
        for _ in range(MAX_ROUNDS):
            if budget.is_spent:
                break
            before = known.bound
            rest = self._programme(before)
            programme, supplied, spent = copy.deepcopy(rest)
            mix = programme.variables(slots.rates.shape[:1])
            programme.extend(supplied[slots.stations], (-self._weight * slots.rates, mix[:, None]))
            programme.extend(spent[slots.stations], (-self._weight, mix[:, None]))
            programme.rows(1, (1, mix), exact=True)  # the last row, whose price is the rent
            value, prices = programme.solve(budget)
            known, better = self._try(known, rest, prices[:-1], prices[-1], budget)
            is_stuck = known.bound == before and not better.rates.size
            if is_stuck or value > before * (1 - TOLERANCE):
                break
            slots = Slots(*map(np.concatenate, zip(slots, better, strict=True)))
        return known

    def _programme(self, bound: float) -> Rest:
        programme, n_users = Programme(), len(self.needs)
        times, rates = programme.variables((2, *self.stations.shape))
        programme.rows(np.ones(n_users), (1, times))
        spent = programme.rows(np.zeros(times.size), (1, times.ravel()), exact=True)
        supplied = programme.rows(np.zeros(rates.size), (1, rates.ravel()))
        caps = np.minimum(self.needs, bound)
        within = programme.running_sums(rates, caps[:, None])
        score = programme.variables((), high=bound, worth=1)
        each = np.zeros(n_users if self.is_fair else ())
        programme.rows(each, (1, score), (-1, within[:, -1]), exact=True)
        if self.travel is not None:
            self.travel.add_reach(programme, times)
            self.travel.add_moats(programme, times, within, caps)
            if self.is_fair:
                self.travel.add_outline(programme, rates, score)
        return Rest(programme, supplied, spent)

    def _try(
        self, known: Proof, rest: Rest, prices: Array, rent: float | None, budget: Budget
    ) -> tuple[Proof, Slots]:
        """What these prices prove; and each station's best slot, if it is worth above `rent`."""
        programme, supplied, spent = rest
        stations, tolerance = self.stations, known.bound * TOLERANCE / 2
        pays = self._weight * prices[supplied] / self._nats, self._weight * prices[spent]
        links = stations.users, stations.snrs, stations.leaks, *pays
        records, found = np.full(len(supplied), -np.inf if rent is None else rent), []
        at_once = max(1, 200_000 // 20 ** (self.size - 1))  # between looks at the budget
        for first in range(0, len(self._groups), at_once):
            if budget.is_spent:
                return known, Slots(self._groups[:0], np.empty((0, self.size)))
            groups = self._groups[first : first + at_once]
            *slots, boxes = best_slots(groups, *links, records, tolerance)
            found.append(slots)
            budget.spend(boxes * self.size)  # the unit of work is one link of one box
            if rent is None:  # only the best of all matters, which spares much of the search
                records.fill(records.max())
        ceilings, worths, nats = map(np.concatenate, zip(*found, strict=True))
        bound = programme.ceiling(prices) + ceilings.max()
        order = np.argsort(-worths)[: 0 if rent is None else (worths > rent + tolerance / 10).sum()]
        best = order[np.unique(np.unique(self._groups[order], return_index=True)[1] // self.size)]
        better = Slots(self._groups[best], nats[best] / self._nats)
        return Proof(bound, prices) if bound < known.bound else known, better

    @cached_property
    def _groups(self) -> Array:
        return self.stations.groups(self.size)

    @property
    def _nats(self) -> float:
        return float(np.log1p(self.stations.snrs[0]))

    @property
    def _weight(self) -> float:
        """A slot's links are worth this many times their mean group."""
        scenario = self.stations.scenario
        return min(scenario.n_uavs, scenario.n_users) / self.size
