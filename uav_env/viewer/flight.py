"""What there is to show of a plan, slot by slot."""

from functools import cached_property

import numpy as np

from uav_env import channel
from uav_env.arrays import Array
from uav_env.plan import Plan
from uav_env.scoring import Score, score

LEAST_SHARE = 0.02  # solvers leave crumbs of a slot on links that they do not mean to use


class Flight:
    """A plan with its score, and the arrays that pictures are made of.

    Given the `earlier` state of a growing plan, only the slots that have changed are worked out.
    """

    def __init__(self, plan: Plan, earlier: "Flight | None" = None) -> None:
        self.plan, self.scenario = plan, plan.scenario
        self.users_m = plan.links().users_m  # (slots, users, 2)
        self._slot_rates: Array = np.zeros((self.scenario.n_slots, self.scenario.n_users))
        begin = 0 if earlier is None else _slots_in_common(plan, earlier.plan)
        if earlier is not None and begin:
            self._slot_rates[:begin] = earlier._slot_rates[:begin]
        end = np.flatnonzero(plan.power_w.any(axis=1)).max(initial=-1) + 1  # silence follows
        if begin < end:
            new = slice(begin, end)
            self._slot_rates[new] = (plan.shares[new] * plan.link_rates(new)).sum(axis=1)
        # As a part of the whole period, so that the last row is `score.user_rates`.
        self.rates_so_far = self._slot_rates.cumsum(axis=0) / self.scenario.n_slots

    @cached_property
    def score(self) -> Score:
        return score(self.plan)

    def shows_violations(self, slot: int) -> bool:
        """Only a whole flight is judged."""
        return slot == self.scenario.n_slots - 1 and not self.score.feasible

    @property
    def has_blockage(self) -> bool:
        """Whether it is known which links were blocked: not in a forecast, or an own channel."""
        plan = self.plan
        return self.scenario.channel != "los" and plan.seed is not None and plan.gains is None

    def blocked(self, slots: int | Array) -> Array:
        """Which links were blocked in these slots: (..., uavs, users)."""
        plan = self.plan
        if not self.has_blockage:
            return np.zeros(plan.shares[slots].shape, dtype=bool)
        places_m = plan.positions_m[slots], self.users_m[slots]
        return channel.blocked(channel.Links(self.scenario, *places_m, seed=plan.seed or 0))

    def mean_shares(self, slots: int, most_spans: int) -> Array:
        """The shares of the first slots, averaged over equal spans: picking would lose a rota."""
        shares = self.plan.shares[:slots] * (self.plan.power_w[:slots] > 0)[..., None]
        if slots <= most_spans:
            return np.asarray(shares)
        edges = np.arange(most_spans + 1) * slots // most_spans
        return np.asarray(np.add.reduceat(shares, edges[:-1]) / np.diff(edges)[:, None, None])

    @cached_property
    def places_m(self) -> Array:
        """Wherever a UAV or a user has been, as x + iy."""
        users_m = self.users_m[:1] if self.plan.tracks_m is None else self.users_m
        return np.concatenate([as_complex(self.plan.positions_m), as_complex(users_m)], axis=None)

    def slot_at(self, time_s: float) -> int:
        """The slot that holds this time, or the last one."""
        return min(int(time_s / self.scenario.slot_s), self.scenario.n_slots - 1)


def _slots_in_common(plan: Plan, other: Plan) -> int:
    """How many slots from the first have the same rates in both, for certain."""
    if plan.seed != other.seed or plan.scenario != other.scenario:
        return 0
    common = plan.scenario.n_slots
    for name in ("positions_m", "power_w", "shares", "tracks_m", "gains"):
        ours, theirs = getattr(plan, name), getattr(other, name)
        if (ours is None) != (theirs is None):
            return 0
        if ours is not None and (differs := ours[:common] != theirs[:common]).any():
            common = int(differs.argmax()) // ours[0].size
    return common


def as_complex(points: Array) -> Array:
    """(..., 2) as x + iy, in which form all of the viewer's geometry is done."""
    return np.ascontiguousarray(points).view(complex)[..., 0]
