"""What a custom reward is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from uav_env.base.arrays import Array


@dataclass(frozen=True)
class Transition:
    """One step of a batch of episodes. Every array leads with the episodes, 1 in a single env."""

    slot: int
    last: bool
    slot_rates: Array  # (episodes, users): what each got in this slot, in bit/s/Hz
    user_rates: Array  # (episodes, users): data so far / period, this slot included
    uavs_m: Array  # (episodes, uavs, 2): after the move
    users_m: Array  # (episodes, users, 2): where they were served
    power_w: Array  # (episodes, uavs)
    energy_j: Array  # (episodes,): spent in this slot
    min_rate: Array  # (episodes,): the lowest rate at the last step, and 0 before
    score: Array  # (episodes,): the score at the last step, and 0 before
    reward_unit: float  # the score for which the built-in rewards sum to 1
    altitudes_m: Array  # (episodes, uavs): after the move
    charges_j: Array  # (episodes, uavs): infinite without a battery
    feasible: Array  # (episodes,): at the last step, whether every limit was kept


Reward: TypeAlias = Callable[[Transition], Array]
"""Any function that gives a reward for each episode, of shape (episodes,)."""


def sparse(transition: Transition) -> Array:
    """The score, at the last step."""
    return transition.score / transition.reward_unit
