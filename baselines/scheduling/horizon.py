"""The scheduling problem of the slots that are still to come, on a flight whose links are known."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from baselines.scheduling.lp import GAP, Terms
from baselines.scheduling.programme import Bottlenecks
from uav_env import Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.model.keys import FRACTION_TOLERANCE
from uav_env.model.network.budget import LinkBudget
from uav_env.model.objectives import Objective
from uav_env.model.objectives.kinds import AGES, DATA, DELAY, FINISH, cap_of
from uav_env.model.traffic.flow import Buffers, Capacity, Delivery

STATIONS_GAP, ROUGH_ROUNDS = 1e-4, 3


class Allocation(NamedTuple):
    """The powers and shares of some slots, and the users' prices if an LP has found them."""

    power_w: Array  # (slots, uavs)
    shares: Array  # (slots, servers, users)
    prices: Array | None = None


class Course(NamedTuple):
    """What the flight means for a horizon, apart from its links."""

    energies_j: Array  # (slots of the period, uavs): without computing, and as if it never ended
    first_landed_slot: int  # of the period

    @classmethod
    def of(cls, plan: Plan) -> Self:
        model = plan.scenario.model
        landed = plan.outcome().first_landed_slot if model.objective.ends_early else 0
        return cls(np.asarray(model.vehicle.energies_j(plan.flight)), landed)


@dataclass(frozen=True)
class Horizon:
    """Data is counted in what a slot carries at 1 bit/s/Hz."""

    scenario: Scenario
    objective: Objective
    budget: LinkBudget
    delivered: Array  # (users,): data from earlier slots
    course: Course
    buffers: Buffers
    arrivals: Array  # (slots, users)
    is_rough: bool = False  # whether a large LP may stop short of its optimum

    @classmethod
    def of(cls, plan: Plan, is_rough: bool = False) -> Self:
        scenario = plan.scenario
        objective, delivered = Objective(scenario, plan.objective), np.zeros(scenario.n_users)
        traffic = scenario.model.flow.first_buffers(), plan.arrivals
        return cls(
            scenario, objective, plan.link_budget(), delivered, Course.of(plan), *traffic, is_rough
        )

    def for_the_data(self, slots: int) -> Self:
        """The problem of delivering the most of `data_bits` in its first slots."""
        objective, budget = self.objective.as_built_in("data"), self.budget.first(slots)
        return dataclasses.replace(
            self, objective=objective, budget=budget, arrivals=self.arrivals[:slots]
        )

    @property
    def n_slots(self) -> int:
        return len(self.arrivals)

    @property
    def slots_to_land(self) -> int:
        """The fewest of its slots after which a mission could be over."""
        return max(self.course.first_landed_slot - (self.scenario.n_slots - self.n_slots), 0) + 1

    @cached_property
    def snrs(self) -> Array:
        """At the users' or the UAVs' full power."""
        return np.asarray(self.budget.gains * (self.scenario.max_power_w / self.scenario.noise_w))

    @cached_property
    def outflows(self) -> Array | None:
        """What each UAV can fetch, hand on or compute, (slots, uavs). None is no limit."""
        return self.scenario.model.flow.outflows(self.budget.backhaul_rates, self.n_slots)

    @cached_property
    def past_data(self) -> Array:
        """What each user has had, or will get from its own processor and from aboard the UAVs."""
        return np.asarray(self.delivered + self._supply[1] + self._deliverable.aboard.sum(axis=0))

    @cached_property
    def _supply(self) -> tuple[Capacity | None, Array]:
        return self.scenario.model.flow.supply(self.arrivals, self.buffers)

    @property
    def _deliverable(self) -> Buffers:
        return self.buffers if self.outflows is None else self.buffers.deliverable(self.outflows)

    def bottlenecks(self, link_rates: Array) -> Bottlenecks | None:
        of_uavs, of_users = None, self._supply[0]
        if self.outflows is not None:
            of_uavs = self.scenario.model.flow.capacity(self.outflows, self._deliverable)
        if self.objective.shape == DATA and not self.scenario.model.traffic.arrivals.has_arrivals:
            of_users = None  # the objective counts no more than there is
        return Bottlenecks(of_uavs, of_users, link_rates) if of_uavs or of_users else None

    def terms(self, link_rates: Array) -> Terms:
        """For an LP on these rates. Stations make ties by the thousand, which are slow to break."""
        model = self.scenario.model
        has_stations = bool(model.ground.stations.serving.size)
        return Terms(
            bottlenecks=self.bottlenecks(link_rates),
            uses_spare_time=has_stations or model.flow.has_queues,
            gap=STATIONS_GAP if has_stations else GAP,
            most_rounds=ROUGH_ROUNDS if self.is_rough else None,
        )

    def link_rates(self, power_w: Array) -> Array:
        """Before any shares are set. Where the rates depend on those, a downlink's stand in."""
        return np.asarray(self.budget.rates(power_w))

    def offered(self, allocation: Allocation) -> Array:
        """What the links could carry, (slots, servers, users)."""
        return np.asarray(allocation.shares * self.budget.rates(*allocation[:2]))

    def delivery(self, allocation: Allocation) -> Delivery:
        traffic = self.budget.backhaul_rates, self.arrivals, self.buffers
        return self.scenario.model.flow.delivery(self.offered(allocation), *traffic)

    def data(self, allocation: Allocation) -> Array:
        if not self.scenario.model.flow.is_used:
            return np.asarray(self.delivered + self.offered(allocation).sum(axis=(0, 1)))
        return np.asarray(self.delivered + self.delivery(allocation).rates.sum(axis=0))

    def worth(self, data: Array) -> Array:
        """The merits of data (..., users), by an objective of the mean rates."""
        return self.objective.values(
            data / self.scenario.n_slots, float(self.course.energies_j.sum())
        )

    def sensitivity(self, data: Array) -> float:
        """How much of the score hangs on the data, whatever constant the objective adds."""
        with np.errstate(invalid="ignore"):
            loss = self.worth(data) - self.worth(data / 2)
        return 2 * abs(float(np.nan_to_num(loss, posinf=0, neginf=0)))

    def value(self, allocation: Allocation) -> float:
        """Higher is better. For delay and age it is minus their sums over these slots."""
        if self.objective.shape == DELAY:
            return -float(self.delivery(allocation).backlog.sum())
        if self.objective.shape == AGES:
            return -float(self.delivery(allocation).ages.sum())
        if self.objective.shape == FINISH:
            return -self._cost_of_finishing(allocation)
        return float(np.nan_to_num(self.worth(self.data(allocation)), nan=-np.inf))

    def lacking(self, allocation: Allocation) -> Array:
        """The share of `data_bits` that is undelivered after each slot, with half the tolerance."""
        needs = self.scenario.model.traffic.needed_rates * self.scenario.n_slots
        lacks = self.delivery(allocation).backlog - needs * FRACTION_TOLERANCE / 2
        return np.asarray(lacks.clip(0).sum(axis=1) / needs.sum())

    def _cost_of_finishing(self, allocation: Allocation) -> float:
        scenario, lacking = self.scenario, self.lacking(allocation)
        if lacking[-1]:
            return float(cap_of(scenario) * (1 + lacking[-1]))
        slots = max(self.slots_to_land, int(np.count_nonzero(lacking)) + 1)
        slots += scenario.n_slots - self.n_slots
        if scenario.model.objective.name == "energy":
            return float(self.course.energies_j[:slots].sum())
        return slots * scenario.slot_s
