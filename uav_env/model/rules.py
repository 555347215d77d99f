"""The limits of a flight, as the plain numbers that kernels take."""

import math
from typing import NamedTuple

USABLE = 1 - 1e-9  # of a battery, so that rounding never overdraws it
SPARE_MOVES = 2.0  # the assisted controls turn home this early, to have time for giving way
# The rows of `State.status`. RISE is the wished climb, and then the real one. DUE is the charge
# that a held way home will take.
STATUS = HEIGHT, RISE, CHARGE, DUE = range(4)
# The first rows of `State.counts`: the corrections that several kernels count.
SHARED_LIMITS: tuple[str, ...] = (
    "speed",
    "return",
    "separation",
    "power",
    "share",
    "battery",
    "no_fly",
)
SHARED_LIMITS += ("acceleration", "stall")
SPEED, RETURN, SEPARATION, POWER, SHARE, BATTERY, NO_FLY, ACCELERATION, STALL = range(9)


class Rules(NamedTuple):
    """All are floats, so that they pass quickly to a kernel."""

    slot_s: float
    max_move_m: float
    separation_m: float
    may_cross: float  # 1 if moves are so long that UAVs must also be kept apart during them
    must_land: float  # 0 if the end is anywhere
    assisted: float  # 1 if the reserves bind the agent too, and not just corrections
    spare_moves: float  # in reserve for giving way, if there are other UAVs
    altitude_m: float
    lowest_m: float
    highest_m: float
    max_rise_m: float
    battery_j: float
    cruise_mps: float
    radio_w: float  # what full power takes from a UAV
    search_work: float = math.inf  # after which a way round obstacles need not be the shortest
