"""An aircraft with inertia, or with another airframe than the default quadcopter."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.base.formulas import Number
from uav_env.model.flight import Flight, Residual, no_longer, no_shorter, squares
from uav_env.model.keys import LENGTH_TOLERANCE_M, key
from uav_env.model.part import Part
from uav_env.model.vehicle.airframe import NAMED, Airframe, AirframeKey, PowerCurve
from uav_env.model.vehicle.power import PowerModel, across2, flying_w, power_model

WING_ACCELERATION_MPS2, WING_STALL_MPS = 5.0, 3.0  # those of Zeng and Zhang (2017)
SPEEDS = 2001  # at which the power is tabulated


class Aircraft(Part):
    """A rotary wing starts and ends at rest. A fixed wing never stops, and starts freely."""

    airframe: AirframeKey = key(
        "rotary-wing",
        "The aircraft: 'rotary-wing', 'fixed-wing', or a table with a kind and either the "
        "constants of its power model or a measured power curve.",
        example="fixed-wing",
    )
    max_acceleration_mps2: float | None = key(
        None,
        "Maximum horizontal acceleration of a UAV, in m/s^2. If it is not set, a rotary wing has "
        "no limit, and a fixed wing has 5.",
        example=3,
        ge=1e-3,
        le=1e4,
    )
    min_speed_mps: float | None = key(
        None,
        "Stall speed of a fixed wing, in m/s: it never flies slower. If it is not set, it is 3.",
        ge=1e-3,
        le=1e4,
    )

    @property
    def table(self) -> Airframe:
        """The key `airframe`, with a name replaced by the constants that it stands for."""
        return NAMED[self.airframe] if isinstance(self.airframe, str) else self.airframe

    @property
    def power_model(self) -> PowerModel:
        return power_model(self.table)

    @property
    def is_fixed_wing(self) -> bool:
        return self.table.kind == "fixed-wing"

    @property
    def acceleration_mps2(self) -> float:
        """The limit that holds, which may be infinite."""
        usual_mps2 = WING_ACCELERATION_MPS2 if self.is_fixed_wing else math.inf
        return self.max_acceleration_mps2 or usual_mps2

    @property
    def has_inertia(self) -> bool:
        return self.acceleration_mps2 < math.inf

    @property
    def stall_mps(self) -> float:
        """The lowest speed, which is 0 for a rotary wing."""
        return (self.min_speed_mps or WING_STALL_MPS) if self.is_fixed_wing else 0.0

    @property
    def shortest_keys(self) -> dict[str, Any]:
        """Its keys as JSON data, the same for every way of giving this aircraft."""
        keys: dict[str, Any] = {}
        if self.table != NAMED[self.table.kind]:
            keys["airframe"] = self.table.model_dump(mode="json")
        elif self.is_fixed_wing:
            keys["airframe"] = "fixed-wing"
        usual_mps2 = WING_ACCELERATION_MPS2 if self.is_fixed_wing else math.inf
        if self.acceleration_mps2 != usual_mps2:
            keys["max_acceleration_mps2"] = self.acceleration_mps2
        if self.is_fixed_wing and self.stall_mps != WING_STALL_MPS:
            keys["min_speed_mps"] = self.stall_mps
        return keys

    @property
    def min_move_m(self) -> float:
        return self.stall_mps * self.scenario.slot_s

    @property
    def max_change_m(self) -> float:
        """The most by which a move differs from the one before. It is never infinite."""
        reversal_m = 2 * self.scenario.max_move_m + 1
        return min(self.acceleration_mps2 * self.scenario.slot_s**2, reversal_m)

    @property
    def braking_m(self) -> float:
        """`max_change_m` if the UAV has to brake to stop somewhere, and otherwise infinite."""
        return self.max_change_m if self.has_inertia else math.inf

    @property
    def sharpest_turn_rad(self) -> float:
        """The most that a fixed wing turns from one move to the next."""
        if self.max_change_m >= 2 * self.min_move_m:
            return math.pi
        return 2 * math.asin(self.max_change_m / (2 * self.min_move_m))

    @property
    def reach_m(self) -> float:
        """How far a UAV can get in the period."""
        moves, max_move_m = self.scenario.n_slots - 1, self.scenario.max_move_m
        if self.is_fixed_wing or not self.has_inertia:
            return moves * max_move_m
        since_rest = np.arange(1, moves + 1)
        from_rest = np.minimum(since_rest, since_rest[::-1])
        return float(np.minimum(from_rest * self.max_change_m, max_move_m).sum())

    @property
    def nearest_end_m(self) -> float:
        """No flight ends nearer to its start. It is 0 unless a wing has no time to turn round."""
        moves, turn_rad = self.scenario.n_slots - 1, self.sharpest_turn_rad
        if not self.is_fixed_wing or (moves - 1) * turn_rad >= math.pi:
            return 0.0
        # Each move gains at least this much along the heading of the middle of the flight.
        off_middle_rad = (np.arange(moves) - (moves - 1) / 2) * turn_rad
        return float(self.min_move_m * np.cos(off_middle_rad).sum())

    @cached_property
    def steady_power(self) -> tuple[Array, Array]:
        """Allowed speeds from the lowest up, and the power of straight flight at each."""
        top_mps = max(self.scenario.max_speed_mps, self.stall_mps)
        speeds_mps = np.linspace(self.stall_mps, top_mps, SPEEDS)
        if isinstance(self.table, PowerCurve):  # whose least and most power are at its points
            speeds_mps = np.union1d(
                speeds_mps, np.clip(self.table.speeds_mps, *speeds_mps[[0, -1]])
            )
        return speeds_mps, flying_w(self.power_model, speeds_mps, 0.0)

    @property
    def proved_least_w(self) -> float:
        """No slot takes less, not even between the tabulated speeds or within the tolerances."""
        speeds_mps, power_w = self.steady_power
        beyond_mps = LENGTH_TOLERANCE_M / self.scenario.slot_s
        edges_mps = (speeds_mps[[0, -1]] + [-beyond_mps, beyond_mps]).clip(0)
        power_w = np.insert(power_w, [0, len(power_w)], flying_w(self.power_model, edges_mps, 0.0))
        least = power_w.argmin()
        beside_w = power_w[max(least - 1, 0) : least + 2]
        return max(float(power_w[least] - np.ptp(beside_w)), 1e-300)

    @cached_property
    def most_power_w(self) -> float:
        """No slot of a feasible flight takes more."""
        paid_mps2 = self.acceleration_mps2 if self.has_inertia else 0.0
        if self.is_fixed_wing:  # an arc is longer than its chord
            paid_mps2 *= math.pi
        return float(flying_w(self.power_model, self.steady_power[0], paid_mps2**2).max())

    def moves_and_changes_m(self, flight: Flight) -> tuple[Number, Number]:
        """Each slot's move, and its difference from the move before: both (slots, uavs, 2)."""
        moves_m = flight.moves_m
        if not self.is_fixed_wing:
            return moves_m, np.diff(moves_m, axis=0, prepend=0.0)
        moves_m = np.concatenate([moves_m[:-1], moves_m[-2:-1]])
        return moves_m, np.diff(moves_m, axis=0, prepend=moves_m[:1])

    def flying_w(self, flight: Flight) -> Number:
        """The power of level flight in each slot, (slots, uavs)."""
        slot_s = self.scenario.slot_s
        moves_m, changes_m = self.moves_and_changes_m(flight)
        paid2: Number = 0.0
        if self.is_fixed_wing:
            before_m = moves_m - changes_m
            cross = before_m[..., 0] * moves_m[..., 1] - before_m[..., 1] * moves_m[..., 0]
            dot = (before_m * moves_m).sum(axis=-1)
            paid2 = across2(squares(moves_m) / slot_s**2, cross, dot, slot_s)
        elif self.has_inertia:
            paid2 = squares(changes_m) / slot_s**4
        return flying_w(self.power_model, np.sqrt(squares(moves_m)) / slot_s, paid2)

    def check(self) -> None:
        scenario = self.scenario
        if self.min_speed_mps is not None and not self.is_fixed_wing:
            raise InputError(
                "min_speed_mps is the stall speed of a fixed wing: set airframe to 'fixed-wing'"
            )
        if self.is_fixed_wing and scenario.n_slots < 2:
            raise InputError(
                "a fixed-wing airframe needs two slots or more, but period_s is 1 slot"
            )
        if self.stall_mps > scenario.max_speed_mps:
            raise InputError(
                f"the fixed wing stalls below {self.stall_mps:g} m/s (min_speed_mps), but "
                f"max_speed_mps is {scenario.max_speed_mps:g}"
            )
        if isinstance(self.table, PowerCurve):
            self._check_curve(self.table)

    def _check_curve(self, curve: PowerCurve) -> None:
        speeds_mps, top_mps = sorted(curve.speeds_mps), self.scenario.max_speed_mps
        if len(speeds_mps) != len(curve.power_w):
            raise InputError(
                f"airframe has {len(speeds_mps)} speeds_mps, but {len(curve.power_w)} power_w"
            )
        if (gaps_mps := np.diff(speeds_mps)).min() < 1e-6:
            raise InputError(
                f"airframe has the speed {speeds_mps[gaps_mps.argmin()]:g} m/s twice in "
                "speeds_mps: give the mean of its powers"
            )
        if speeds_mps[0] > self.stall_mps or speeds_mps[-1] < top_mps:
            remedy = "lower max_speed_mps"
            if speeds_mps[0] > self.stall_mps:
                remedy = "raise min_speed_mps" if self.is_fixed_wing else "add the power in hover"
            raise InputError(
                f"airframe was measured from {speeds_mps[0]:g} to {speeds_mps[-1]:g} m/s, but the "
                f"UAVs may fly from {self.stall_mps:g} to {top_mps:g} m/s: {remedy}"
            )

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        moves_m, changes_m = self.moves_and_changes_m(flight)
        if self.has_inertia:
            most_m = self.acceleration_mps2 * self.scenario.slot_s**2
            yield no_longer("acceleration", changes_m, most_m)
        if self.is_fixed_wing:
            yield no_shorter("stall", moves_m[:-1], self.min_move_m)
