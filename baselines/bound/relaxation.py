"""A programme that every plan satisfies, and the search for prices that prove its value."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from baselines.bound.powers import best_slots, compile_kernel
from baselines.bound.programme import Budget, Programme
from baselines.bound.rings import Rings
from baselines.bound.travel import Travel
from uav_env import Scenario
from uav_env.base.arrays import Array
from uav_env.model.objectives.kinds import LEVEL

TOLERANCE = 2e-3  # the search stops when no prices can prove this part less
MAX_ROUNDS = 50
MAX_GROUPS, MAX_GROUP_SIZE, MAX_TRAVEL_USERS = 400_000, 6, 40  # so that a relaxation fits in memory


class Proof(NamedTuple):
    """A bound, and the dual variables that prove it."""

    bound: float
    prices: Array | None = None


class Master(NamedTuple):
    """The master LP without its slots, and the rows in which they give each ring rate and time."""

    programme: Programme
    supplied: Array
    spent: Array


class Slots(NamedTuple):
    """What some links may do in a slot: each array is (slots, links)."""

    rings: Array
    rates: Array


@dataclass(frozen=True)
class Relaxation:
    """Links are taken `size` at a time, and hear only each other. The best link's rate is 1.

    Each user's rate counts up to its need. The score is the lowest if `is_fair`, or else the sum.
    """

    rings: Rings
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
        alone = np.arange(len(self.rings.users))[:, None].repeat(self.size, axis=1)
        best_rates = np.log1p(self.rings.snrs[alone]) / self._nats
        slots = Slots(alone, best_rates if self.size == 1 else np.zeros(alone.shape))
        for _ in range(MAX_ROUNDS):
            if budget.is_spent:
                break
            before = known.bound
            master = self._programme(before)
            programme, supplied, spent = copy.deepcopy(master)
            mix = programme.variables(slots.rates.shape[:1])
            programme.extend(supplied[slots.rings], (-self._weight * slots.rates, mix[:, None]))
            programme.extend(spent[slots.rings], (-self._weight, mix[:, None]))
            programme.rows(1, (1, mix), exact=True)  # the last row, whose dual is a slot's price
            value, prices = programme.solve(budget)
            known, better = self._try(known, master, prices[:-1], prices[-1], budget)
            is_stuck = known.bound == before and not better.rates.size
            if is_stuck or value > before * (1 - TOLERANCE):
                break
            slots = Slots(*map(np.concatenate, zip(slots, better, strict=True)))
        return known

    def _programme(self, bound: float) -> Master:
        programme, n_users = Programme(), len(self.needs)
        times, rates = programme.variables((2, *self.rings.shape))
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
        return Master(programme, supplied, spent)

    def _try(
        self, known: Proof, master: Master, prices: Array, slot_price: float | None, budget: Budget
    ) -> tuple[Proof, Slots]:
        """What these prices prove; and each ring's best slot, if worth more than `slot_price`."""
        programme, supplied, spent = master
        rings, tolerance = self.rings, known.bound * TOLERANCE / 2
        pays = self._weight * prices[supplied] / self._nats, self._weight * prices[spent]
        links = rings.users, rings.snrs, rings.cross_gains, *pays
        records, found = np.full(len(supplied), -np.inf if slot_price is None else slot_price), []
        at_once = max(1, 200_000 // 20 ** (self.size - 1))  # between looks at the budget
        for first in range(0, len(self._groups), at_once):
            if budget.is_spent:
                return known, Slots(self._groups[:0], np.empty((0, self.size)))
            groups = self._groups[first : first + at_once]
            *slots, boxes = best_slots(groups, *links, records, tolerance)
            found.append(slots)
            budget.spend(boxes * self.size)  # the unit of work is one link of one box
            if slot_price is None:  # only the best of all matters, which spares much of the search
                records.fill(records.max())
        ceilings, worths, nats = map(np.concatenate, zip(*found, strict=True))
        bound = programme.ceiling(prices) + ceilings.max()
        n_better = 0 if slot_price is None else (worths > slot_price + tolerance / 10).sum()
        order = np.argsort(-worths)[:n_better]
        _, first_uses = np.unique(self._groups[order], return_index=True)  # of each ring
        best = order[np.unique(first_uses // self.size)]
        better = Slots(self._groups[best], nats[best] / self._nats)
        return Proof(bound, prices) if bound < known.bound else known, better

    @cached_property
    def _groups(self) -> Array:
        return self.rings.groups(self.size)

    @property
    def _nats(self) -> float:
        return float(np.log1p(self.rings.snrs[0]))

    @property
    def _weight(self) -> float:
        """A slot's links are worth this many times their mean group."""
        scenario = self.rings.scenario
        return min(scenario.n_uavs, scenario.n_users) / self.size


def tightened(
    bound: float, scenario: Scenario, needs: Array, seconds: float | None, effort: float
) -> float:
    """The lowest bound that is proved within the budget, each relaxation starting from the last."""
    compile_kernel()
    known, budget = Proof(bound), Budget.of(seconds, effort)
    for relaxation in _relaxations(scenario, needs):
        known = relaxation.tighten(known, budget)
    return known.bound


def _relaxations(scenario: Scenario, needs: Array) -> Iterator[Relaxation]:
    """Those that fit in memory, the quicker ones first."""
    links = min(scenario.n_uavs, scenario.n_users)
    network, is_fair = scenario.model.network, scenario.model.objective.shape == LEVEL
    heard = links if network.is_band_shared and network.uavs_transmit else 1
    anywhere = Rings(scenario, np.zeros(1))
    for size in range(2, min(heard, MAX_GROUP_SIZE) + 1):
        if anywhere.n_groups(size) <= MAX_GROUPS:
            yield Relaxation(anywhere, size, needs, is_fair)
    if scenario.n_users <= MAX_TRAVEL_USERS:
        travel, size = Travel(scenario), min(heard, 2)
        if travel.rings.n_groups(size) <= MAX_GROUPS:
            yield Relaxation(travel.rings, size, needs, is_fair, travel)
