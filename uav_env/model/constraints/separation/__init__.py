"""Keeping the UAVs apart. `giving_way.py` does so in the simulation."""

from collections.abc import Iterator

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.flight import Flight, Residual, lengths, no_shorter
from uav_env.model.keys import LENGTH_TOLERANCE_M
from uav_env.model.part import Part


class Separation(Part):
    """UAVs keep `min_separation_m` over the ground in each slot, and half of it as they move."""

    is_used = True
    limits = ("separation",)

    @property
    def may_cross(self) -> bool:
        """Whether UAVs that are apart in every slot could come within half of that in between."""
        scenario, gap_m = self.scenario, self.scenario.min_separation_m
        # An offset of d at both ends of a move passes within d / 2 only if it changes by 1.73 d.
        is_long = 2 * (scenario.max_move_m + LENGTH_TOLERANCE_M) > 1.7 * gap_m
        return is_long and scenario.n_uavs > 1 and gap_m > 0

    def idle_keys(self) -> dict[str, str]:
        return {} if self.scenario.n_uavs > 1 else {"min_separation_m": "two UAVs or more"}

    def residuals(self, flight: Flight) -> Iterator[Residual]:
        gap_m, positions_m = self.scenario.min_separation_m, flight.positions_m
        in_slots_m, passing_m = least_gap_m(positions_m), least_passing_gap_m(positions_m)
        yield Residual("separation", gap_m - in_slots_m, LENGTH_TOLERANCE_M)
        yield Residual("separation", gap_m / 2 - passing_m, LENGTH_TOLERANCE_M)

    def smooth_residuals(self, flight: Flight, near: Flight, radius_m: float) -> Iterator[Residual]:
        gap_m, positions_m = self.scenario.min_separation_m, flight.positions_m
        for shift in range(1, self.scenario.n_uavs if gap_m else 0):
            offsets_m = positions_m[:, shift:] - positions_m[:, :-shift]
            yield no_shorter("separation", offsets_m, gap_m)
            if self.may_cross:  # a move that turns an offset by under 120 degrees keeps half of it
                turned = (offsets_m[:-1] * offsets_m[1:]).sum(axis=-1) / gap_m**2
                yield Residual("separation", -0.5 - turned, 0.0)


def least_gap_m(positions_m: Array) -> float:
    """The least distance between two UAVs in any slot of (..., uavs, 2); infinite for one UAV."""
    gaps_m = (
        lengths(positions_m[..., shift:, :] - positions_m[..., :-shift, :]).min()
        for shift in range(1, positions_m.shape[-2])
    )
    return float(min(gaps_m, default=np.inf))


def closest_offsets(before: Array, after: Array) -> Array:
    """The shortest offset (..., 2) of two UAVs, as it changes steadily from `before` to `after`."""
    change = after - before
    closing = -(before * change).sum(axis=-1)
    part = (closing / (change**2).sum(axis=-1).clip(1e-300)).clip(0, 1)
    return np.asarray(before + part[..., None] * change)


def least_passing_gap_m(positions_m: Array) -> float:
    """The least distance between two UAVs at any moment of a flight (slots, uavs, 2)."""
    least_m = np.inf
    for shift in range(1, positions_m.shape[1]):
        offsets_m = positions_m[:, shift:] - positions_m[:, :-shift]
        least_m = lengths(closest_offsets(offsets_m[:-1], offsets_m[1:])).min(initial=least_m)
    return float(least_m)
