"""What waits at each user, slot by slot: the bits in its queue, or the age of its information."""

from functools import cached_property

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.objectives import Objective
from uav_env.model.objectives.kinds import AGES, DELAY
from uav_env.model.outcome import ratio
from uav_env.model.traffic.flow import Delivery
from uav_env.plan import Plan

QUEUE, AGE = "queue", "age"


class Waiting:
    """It covers only the first `served_slots`. Later slots repeat the last of those.

    `name` says what waits. `is_scored` says whether the objective is the mean delay or age.
    """

    def __init__(
        self, plan: Plan, objective: Objective, delivery: Delivery, served_slots: int
    ) -> None:
        self._plan, self._delivery, self._scenario = plan, delivery, plan.scenario
        self._served_slots = served_slots
        shows_ages = objective.shape == AGES or not self._scenario.model.flow.has_queues
        self.name = AGE if shows_ages else QUEUE
        self.mean_name = "mean age" if shows_ages else "mean delay"
        self.is_scored = objective.shape in (DELAY, AGES)

    @staticmethod
    def is_in(plan: Plan) -> bool:
        """Whether the plan's users have queues or ages."""
        model = plan.scenario.model
        return model.flow.has_queues or model.traffic.arrivals.has_updates

    @cached_property
    def amounts(self) -> Array:
        """Each user's queue in bits, or its age in seconds, after each slot: (slots, users)."""
        scenario = self._scenario
        if self.name == AGE:
            return self._known(self._delivery.ages * scenario.slot_s, 0.0)
        queues_bits = self._delivery.waiting * scenario.slot_bits
        return self._known(queues_bits, scenario.model.traffic.needed_bits)

    @cached_property
    def user_means_s(self) -> Array:
        """Each user's mean delay or mean age, if the period ended with the slot: (slots, users)."""
        return self._known(ratio(*self._sums), 0.0)

    @cached_property
    def means_s(self) -> Array:
        """The same for all users together: (slots,)."""
        totals, counts = self._sums
        return self._known(ratio(totals.sum(axis=1), counts.sum(axis=1)), 0.0)

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """The seconds summed so far, and the number of slots or bits that they are summed over."""
        scenario, delivery = self._scenario, self._delivery
        if self.name == AGE:
            slots = np.ones(delivery.ages.shape).cumsum(axis=0)
            return delivery.ages.cumsum(axis=0) * scenario.slot_s, slots
        arrived_bits = self._plan.arrivals.cumsum(axis=0) * scenario.slot_bits
        waited = delivery.backlog.cumsum(axis=0) * scenario.slot_bits * scenario.slot_s
        return waited, scenario.model.traffic.needed_bits + arrived_bits

    def _known(self, series: Array, at_start: Array | float) -> Array:
        """A growing plan has steady arrivals and rising ages in slots that are still to come."""
        served = self._served_slots
        series[served:] = series[served - 1] if served else at_start
        return series
