"""A batch of episodes as it is being simulated, and what a part does in each of its slots."""

from dataclasses import dataclass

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
    energy_j: Array  # (episodes,): what the fleet has spent
    counts: Array  # (limits, episodes): how often each limit corrected the agent
    limits: tuple[str, ...]  # the names of those rows

    users: Array  # (users, episodes): positions
    walked: Array  # (users, episodes): each user's move into this slot
    users_move: bool
    seeds: Array  # (episodes,): of all random numbers
    gains: Array  # (uavs, users, episodes): over the gain straight below a UAV
    link_rates: Array  # (uavs, users, episodes): in bit/s/Hz
    shares: Array  # (uavs, users, episodes): of the slot
    totals: Array  # (users, episodes): data so far over the period, in bit/s/Hz

    @property
    def heights_m(self) -> Array:
        return self.status[HEIGHT]

    @property
    def rises(self) -> Array:
        """The wished climbs, from -1 to 1. Once they are limited, they are in metres."""
        return self.status[RISE]

    @property
    def charges_j(self) -> Array:
        return self.status[CHARGE]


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
