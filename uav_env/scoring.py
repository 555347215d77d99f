"""The one function that checks and scores a plan. Every reported figure comes from it."""

from dataclasses import dataclass

import numpy as np

from uav_env.arrays import Array
from uav_env.energy import propulsion_w
from uav_env.plan import Plan
from uav_env.scenario import FRACTION_TOLERANCE, LENGTH_TOLERANCE_M


@dataclass(frozen=True, eq=False)
class Score:
    """A plan's rates in bit/s/Hz, what it costs, and the constraints of (16) that it breaks."""

    slot_rates: Array  # (slots, users)
    violations: tuple[str, ...]
    energy_j: float  # flight and radio, all UAVs
    slot_s: float
    bandwidth_hz: float

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def user_rates(self) -> Array:
        """Each user's mean rate over the period."""
        return np.asarray(self.slot_rates.mean(axis=0))

    @property
    def min_rate(self) -> float:
        """The score: the lowest of `user_rates`, or 0 if the plan is infeasible."""
        return float(self.user_rates.min()) if self.feasible else 0.0

    @property
    def bits_per_joule(self) -> float:
        """The bits that all users received, over the energy spent."""
        return float(self.slot_rates.sum() * self.slot_s * self.bandwidth_hz / self.energy_j)

    @property
    def jain_index(self) -> float:
        """1 if all users get the same rate, 1 / users if one gets it all, 0 if none is served."""
        rates = self.user_rates
        return float(rates.mean() ** 2 / (rates**2).mean()) if rates.any() else 0.0

    @property
    def access_delays_s(self) -> Array:
        """Each user's longest wait, round the period, with under half of its mean rate."""
        served = (self.slot_rates >= self.user_rates / 2) & (self.slot_rates > 0)
        slots = np.arange(2 * len(served))[:, None]
        last_served = np.maximum.accumulate(np.where(np.tile(served, (2, 1)), slots, -1), axis=0)
        return np.asarray((slots - last_served).max(axis=0).clip(max=len(served)) * self.slot_s)


def score(plan: Plan) -> Score:
    """Check every constraint of problem (16), and compute the users' rates (14)."""
    scenario = plan.scenario
    moves_m = _lengths(np.diff(plan.positions_m, axis=0, append=plan.positions_m[-1:]))
    spent_w = propulsion_w(moves_m / scenario.slot_s) + plan.power_w.clip(0)
    return Score(
        slot_rates=(plan.shares * plan.link_rates()).sum(axis=1),
        violations=_violations(plan, moves_m),
        energy_j=float(spent_w.sum() * scenario.slot_s),
        slot_s=scenario.slot_s,
        bandwidth_hz=scenario.bandwidth_hz,
    )


def least_gap_m(positions_m: Array) -> float:
    """The least distance between two UAVs in any slot of (..., uavs, 2); infinite for one UAV."""
    gaps_m = (
        _lengths(positions_m[..., shift:, :] - positions_m[..., :-shift, :]).min()
        for shift in range(1, positions_m.shape[-2])
    )
    return float(min(gaps_m, default=np.inf))


def _violations(plan: Plan, moves_m: Array) -> tuple[str, ...]:
    scenario, first_m = plan.scenario, plan.positions_m[0]
    excess_m = {
        "speed": moves_m.max() - scenario.max_move_m,
        "return": _lengths(plan.positions_m[-1] - first_m).max(),
        "start": 0 if scenario.start_m is None else _lengths(first_m - scenario.start_m).max(),
        "separation": scenario.min_separation_m - least_gap_m(plan.positions_m),
    }
    power = plan.power_w / scenario.max_power_w
    excess = {
        "power": max(-power.min(), power.max() - 1),
        "negative share": -plan.shares.min(),
        "UAV overbooked": plan.shares.sum(axis=2).max() - 1,
        "user overbooked": plan.shares.sum(axis=1).max() - 1,
    }
    return (
        *(name for name, amount_m in excess_m.items() if amount_m > LENGTH_TOLERANCE_M),
        *(name for name, amount in excess.items() if amount > FRACTION_TOLERANCE),
    )


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2))
