"""How a field of the observation is declared."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from uav_env.base.arrays import Array

EXTENT = 5.0  # the bound on positions and velocities, in length units
MAX_QUALITY = 4.0  # of a link: 24 dB above the gain straight overhead
MAX_RATE_PER_USER = 2.0  # one user may get all users' rate bounds, and twice that with fading


@dataclass(frozen=True)
class ObservationField:
    """Some columns of the flat observation, which are clipped to `low` and `high`."""

    name: str
    per: Literal["fleet", "uav", "user", "link"]  # what has an entry
    high: float
    low: float = 0.0
    width: int = 1  # numbers in each entry
    quantity: Literal["length", "rate", "other"] = "other"  # a rate's `high` is for each user
    physical_name: str = ""  # a part's field has this name in `uav_env.present`
    brought_by: str = ""  # and this says, in messages, what adds it to the observation

    def shape(self, n_uavs: int, n_users: int) -> tuple[int, ...]:
        entries = {"fleet": (), "uav": (n_uavs,), "user": (n_users,), "link": (n_uavs, n_users)}
        if self.width == 1:
            return entries[self.per]
        return (*entries[self.per], self.width)

    def size(self, n_uavs: int, n_users: int) -> int:
        return math.prod(self.shape(n_uavs, n_users))

    def bounds(self, n_users: int) -> tuple[float, float]:
        if self.quantity == "rate":
            return self.low, self.high * n_users
        return self.low, self.high


class Units(NamedTuple):
    """What a length of 1, and a rate of 1, stand for in an observation."""

    length_m: Array | float  # of each episode
    rate: float  # the rate bound, in bit/s/Hz
