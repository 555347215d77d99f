"""A batch of episodes as it is being simulated, and what a part does in each of its slots."""

from dataclasses import dataclass
from typing import Any

from uav_env.base.arrays import Array
from uav_env.model.rules import CHARGE, HEIGHT, RISE, Rules


@dataclass(eq=False)
class State:
    """The arrays that the core and the parts share. They are changed in place.

    The episode is the last axis, so that the kernels' inner loops vectorise. A position is one
    complex number, x + iy, in metres.
    """

    rules: Rules
    numbers: Array  # the same, for `rules_kernel.rules_in`
    slot: int  # the one to be served next
    moves_left: int  # after the present slot's, so -1 in the last slot

    uavs: Array  # (uavs, episodes): positions
    ends: Array  # (uavs, episodes): where each must end; if anywhere, the array `uavs` itself
    moves: Array  # (uavs, episodes): as the agent wishes them
    targets: Array  # (uavs, episodes): where the moves lead, as corrected so far
    powers: Array  # (uavs, episodes): as a fraction of the maximum
    status: Array  # (4, uavs, episodes): the rows HEIGHT, RISE, CHARGE and DUE
    set_aside_j: Array  # (uavs, episodes): charge that the flight's corrections do not see
    energy_j: Array  # (episodes,): what the fleet has spent
    counts: Array  # (limits, episodes): how often each limit corrected the agent
    limits: tuple[str, ...]  # the names of those rows

    users: Array  # (users, episodes): positions
    walked: Array  # (users, episodes): each user's move into this slot
    users_move: bool
    seeds: Array  # (episodes,): of all random numbers
    totals: Array  # (users, episodes): data so far over the period, in bit/s/Hz

    # The servers are the UAVs, and after them the stations that serve.
    server_gains: Array  # (servers, users, episodes): over `overhead_gain`
    server_powers: Array  # (servers, episodes): `powers`, copied here when the users are served
    server_shares: Array  # (servers, users, episodes): of the slot
    link_rates: Array  # (servers, users, episodes): in bit/s/Hz
    backhaul_rates: Array  # (uavs, episodes): in bit/s/Hz; 0 without a backhaul
    overhead_gain: float = 1.0  # of a user straight below a UAV
    overhead_snr: float = 1.0  # and at full power

    def __post_init__(self) -> None:
        self.gains = self.server_gains[: len(self.uavs)]  # the UAVs' rows, as views
        self.shares = self.server_shares[: len(self.uavs)]

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """In a copy, views would have become arrays of their own."""
        vars(self).update(fields)
        self.__post_init__()

    @property
    def heights_m(self) -> Array:
        return self.status[HEIGHT]

    @property
    def rises(self) -> Array:
        """The wished climbs, from -1 to 1. Once they are limited, they are in metres."""
        return self.status[RISE]

    @property
    def charges_j(self) -> Array:
        """What the flight may use."""
        return self.status[CHARGE]

    @property
    def left_j(self) -> Array:
        """What is really left in each battery."""
        return self.status[CHARGE] + self.set_aside_j


class Step:
    """A part in the simulation. The core calls these methods in this order, in every slot.

    Override those that you need. Each works on the whole batch, and changes `state` in place.
    The three that correct the agent are called only if the part names its `limits`.
    """

    arrays: tuple[Array, ...] = ()  # the part's own state, which a snapshot copies
    # Such a step's `move` takes the place of every `keep_way_home`, and of the core's own move.
    # Its `limit_power` is then the only one that is called.
    moves_the_fleet = False

    def __init__(self, state: State) -> None:
        self.state = state

    def scale_gains(self) -> None:
        """Multiply `gains` by the part's factor, before the agent observes them."""

    def observe(self, name: str) -> Array:
        """One of the part's observation fields in physical units: (numbers, episodes)."""
        raise NotImplementedError(name)

    def limit_power(self) -> None:
        """Correct `powers`, before the users are served."""

    def limit_move(self) -> None:
        """Correct `targets` and `rises` to what the aircraft can do."""

    def keep_way_home(self) -> None:
        """Correct them again, so that each UAV can still finish within the limits."""

    def move(self) -> None:
        """Correct `moves`, make them, and count the slot's energy, if it `moves_the_fleet`."""
        raise NotImplementedError

    def ended_within_limits(self) -> Array | bool:
        """After the last slot: whether each episode kept the part's limits."""
        return True


class RadioStep(Step):
    """A part of the ground network in the simulation. The radio calls these, in this order."""

    def enter_slot(self) -> None:
        """Work out what follows from the new positions, before the agent observes the slot."""

    def jammed(self, gains: Array) -> Array:
        """The servers' gains, each divided by the rise in its receiver's noise. Leave `gains`."""
        return gains

    def keep_secret(self, ratios: Array) -> None:
        """Lower each link's 1 + SINR, so that its logarithm is the secrecy rate."""
