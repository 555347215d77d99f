"""What the kernels that carry the data are told of a scenario."""

from typing import NamedTuple

# The rows of `Buffers.updates`: the age of what is known of a user, in slots; the age of the
# update that is under way; and the fraction of that update that has arrived.
UPDATE_ROWS = AGE, UPDATE_AGE, UPDATE_PART = range(3)


class Route(NamedTuple):
    """How data gets from its source to where it counts. All are floats, for the kernels."""

    is_queued: float  # 1 if the users have only so much to send
    relays: float  # 1 if the backhaul limits what a UAV sends in the same slot
    fetches_ahead: float  # 1 if a UAV keeps what its backhaul brought and it did not send
    stores: float  # 1 if a UAV holds what it collects, until it is computed or handed on
    user_cpu: float  # what a user computes in a slot
    uav_cpu: float
    computing_j: float  # what a UAV spends on an amount of 1
    update: float  # the size of an update, or 0 if there are none
