"""When a mission with traffic is finished, and what its UAVs spend until then."""

from functools import cached_property

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.flight import lengths
from uav_env.model.keys import LENGTH_TOLERANCE_M
from uav_env.model.traffic.flow import Delivery
from uav_env.plan import Plan


class Mission:
    """A plan's `Outcome`, as far as its first `served_slots` settle it."""

    def __init__(self, plan: Plan, delivery: Delivery, served_slots: int) -> None:
        self._plan, self._model, self._served_slots = plan, plan.scenario.model, served_slots
        self._outcome = plan.outcome(delivery)

    @cached_property
    def finished_slots(self) -> int | None:
        """How many slots it took, if the objective ends it early and it is finished by now."""
        slots = self._outcome.finished_slots if self._model.objective.ends_early else None
        if slots is None or slots > self._served_slots:
            return None
        return slots if self._stops_at_its_ends() else None

    def _stops_at_its_ends(self) -> bool:
        """An outcome takes the last positions for the ends, but a growing plan stops anywhere."""
        plan, ends = self._plan, self._model.constraints.ends
        if not ends.must_land:
            return True
        ends_m = plan.positions_m[0] if ends.places_m is None else np.array(ends.places_m)
        across_m = lengths(plan.positions_m[-1] - ends_m)
        above_m = abs(plan.heights_m[-1] - plan.scenario.altitude_m)
        return bool(max(across_m.max(), above_m.max()) <= LENGTH_TOLERANCE_M)

    @cached_property
    def energies_j(self) -> Array:
        """What each UAV spends in each slot that has been served: (slots, uavs)."""
        scenario, model, served = self._plan.scenario, self._model, self._served_slots
        if served == scenario.n_slots or self.finished_slots:
            return self._outcome.energies_j
        flying_j = np.array(model.vehicle.energies_j(self._plan.flight))
        if model.vehicle.aircraft.is_used:  # the next move is not known, and a wing would stall
            flying_j[served - 1] = model.vehicle.hover_w * scenario.slot_s
        computing_j = model.traffic.computing.joules_per_bit * self._outcome.computed_bits
        energies_j = flying_j + computing_j
        energies_j[served:] = 0
        return np.asarray(energies_j)

    def news(self, slot: int) -> str:
        """That it is finished; or in the last slot, why it is not."""
        scenario = self._plan.scenario
        if self.finished_slots is not None and slot + 1 >= self.finished_slots:
            return f"finished at {self.finished_slots * scenario.slot_s:.6g} s"
        if slot < scenario.n_slots - 1 or not self._model.objective.ends_early:
            return ""
        if not self._outcome.lacking_bits[-1].any():
            return "not finished: a UAV is not at its end"
        return f"not finished: {100 * self._outcome.undelivered_share:.3g}% of the data is left"
