"""What a custom reward is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from uav_env.base.arrays import Array


@dataclass(frozen=True)
class Transition:
    """What happened in one step. A custom reward function receives it.

    The first axis of every array is the episode. Its length E is `num_envs` in a batch, and 1 in
    a single env. The reward function must return an array (E,). There are M UAVs and K users.

    Attributes:
        slot: The index of the slot that was just served, from 0.
        last: Whether this is the episode's last step.
        slot_rates: Each user's rate in this slot, (E, K), in bit/s/Hz.
        user_rates: Each user's rate so far, (E, K), in bit/s/Hz. It is the sum of `slot_rates`
            up to and including this slot, divided by the number of slots in the whole period.
        uavs_m: The UAVs' positions after this step's move, (E, M, 2), in metres.
        users_m: The users' positions during this slot, (E, K, 2), in metres.
        power_w: Each UAV's transmit power in this slot, (E, M), in watts.
        energy_j: The energy that all UAVs together spent in this slot, (E,), in joules.
        min_rate: The lowest of `user_rates` at the last step, (E,), in bit/s/Hz. It is 0 at
            earlier steps, and for an infeasible flight.
        score: The episode's score at the last step, (E,). It is 0 at earlier steps.
        reward_unit: The number by which the built-in rewards divide the score. It is negative if
            a lower score is better.
        altitudes_m: The UAVs' altitudes after this step's move, (E, M), in metres.
        charges_j: The energy left in each UAV's battery, (E, M), in joules. It is infinite if
            the scenario has no `battery_j`.
        feasible: Whether the flight kept every limit, (E,). It is always true before the last
            step.
        backlog_bits: Each user's undelivered bits after this slot, (E, K). It counts `data_bits`
            and the arrivals so far.
        ages_s: Each user's age of information after this slot, (E, K), in seconds. It is 0 unless
            the scenario has `packet_bits` and no `arrival_bps`.
    """

    slot: int
    last: bool
    slot_rates: Array
    user_rates: Array
    uavs_m: Array
    users_m: Array
    power_w: Array
    energy_j: Array
    min_rate: Array
    score: Array
    reward_unit: float
    altitudes_m: Array
    charges_j: Array
    feasible: Array
    backlog_bits: Array
    ages_s: Array


Reward: TypeAlias = Callable[[Transition], Array]
"""Any function that gives a reward for each episode, of shape (episodes,)."""


def sparse(transition: Transition) -> Array:
    """The score, at the last step."""
    return transition.score / transition.reward_unit
