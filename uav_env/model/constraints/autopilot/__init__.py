"""How the simulation flies an `Aircraft`: within its limits, and with a way home at all times.

In each `step`, a wished move is first brought within the `envelope`. `keeping` takes it if there is
a way home from where it leads, and otherwise draws it towards the last way that was found. `reach`
often settles that at once. If not, `ways` tries some `styles` of flying, and then `mending`.
`evasion` keeps the UAVs apart.
"""

import math

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.model.constraints.battery import Battery
from uav_env.model.constraints.ends import Ends
from uav_env.model.constraints.obstacles import ObstacleAvoidance
from uav_env.model.keys import PaperKeys
from uav_env.model.observed import ObservationField, Units
from uav_env.model.part import Part
from uav_env.model.rules import Rules
from uav_env.model.state import State, Step
from uav_env.model.vehicle import Vehicle


class Autopilot(Part):
    """It takes over the corrections of the ends, the battery, the obstacles and the separation."""

    limits = ("acceleration", "stall")
    observation_fields = (
        ObservationField(
            "uav_velocities",
            per="uav",
            width=2,
            low=-1.0,
            high=1.0,
            physical_name="uav_velocities_mps",
            brought_by="airframe or max_acceleration_mps2",
        ),
    )

    def __init__(self, scenario: PaperKeys) -> None:
        super().__init__(scenario)
        self.vehicle = Vehicle(scenario)

    @property
    def is_used(self) -> bool:
        return self.vehicle.aircraft.is_used

    def observation_unit(self, name: str, units: Units) -> float:
        return self.scenario.max_speed_mps or 1.0

    def start(self, state: State) -> Step:
        from uav_env.model.constraints.autopilot.step import AutopilotStep

        obstacles = ObstacleAvoidance(self.scenario).obstacles
        step = AutopilotStep(state, self.vehicle, obstacles)
        if not step.has_way.all():
            uav, episode = np.argwhere(~step.has_way)[0]
            start, end = state.uavs[uav, episode], state.ends[uav, episode]
            raise self._no_way(uav, start, end, state.rules)
        return step

    def least_found_j(self, starts: Array, ends: Array, rules: Rules, enough_j: float) -> Array:
        """The energy of the cheapest way that is found from each start; infinite if none is.

        The search stops at the first way that takes no more than `enough_j`.
        """
        from uav_env.model.constraints.autopilot.step import cheapest_ways_j

        obstacles = ObstacleAvoidance(self.scenario).obstacles
        return cheapest_ways_j(self.vehicle, obstacles, starts, ends, rules, enough_j)

    def _no_way(self, uav: int, start: complex, end: complex, rules: Rules) -> InputError:
        scenario, aircraft = self.scenario, self.vehicle.aircraft
        [needed_j] = self.least_found_j(np.array([start]), np.array([end]), rules, 0.0)
        if needed_j < math.inf:
            return InputError(
                f"battery_j ({Battery(scenario).capacity_j:g}) is too small: the cheapest flight "
                f"that was found for UAV {uav} takes {math.ceil(needed_j)} J"
            )
        cause = f"no flight was found for UAV {uav} from ({start.real:g}, {start.imag:g})"
        if Ends(scenario).must_land:
            cause += f" to ({end.real:g}, {end.imag:g})"
        if ObstacleAvoidance(scenario).obstacles is not None:
            cause += " past the obstacles"
        cause += f" in period_s ({scenario.period_s:g})"
        if aircraft.is_fixed_wing:
            lap_slots = math.ceil(2 * math.pi / aircraft.sharpest_turn_rad)
            across_m = aircraft.min_move_m / math.sin(aircraft.sharpest_turn_rad / 2)
            cause += (
                f": the fixed wing's tightest circle is {across_m:.0f} m across, and takes "
                f"{lap_slots * scenario.slot_s:g} s"
            )
        return InputError(cause)
