"""Two quick tests that spare most searches for a way home: it surely exists, or surely not."""

import math

from uav_env.base.compiling import inlined
from uav_env.base.plane import length
from uav_env.model.constraints.autopilot.envelope import Envelope, direction, stopping_m
from uav_env.model.constraints.autopilot.styles import LATE, ON_THE_SPOT_M
from uav_env.model.constraints.ways_home.homing import Trip
from uav_env.model.rules import Rules


@inlined
def sure_way_j(trip: Trip, before: complex, envelope: Envelope, rules: Rules) -> float:
    """In an open sky with time to spare, more than a way's level flight takes. Otherwise `LATE`.

    It takes no search. For a rotary wing it is proved: it is the style `STOP_FIRST`. For a fixed
    wing it allows for slowing down, turning round and flying straight, with room to spare.
    """
    change_m, top_m = envelope.max_change_m, max(envelope.max_move_m, 1e-9)
    before_m, to_end = length(before), (trip.end - trip.start) * rules.must_land
    if not envelope.min_move_m:
        braking_m = stopping_m(before_m, change_m) - before_m
        distance_m = length(to_end - before * (braking_m / max(before_m, 1e-300)))
        moves = before_m / change_m + 1
        if rules.must_land:
            moves += _quickest_moves(distance_m, top_m, change_m / 2) + 2
        if moves > trip.moves:
            return LATE
        return moves * envelope.most_j + (trip.moves + 1 - moves) * envelope.hover_j
    if rules.must_land:
        slowing = (before_m - envelope.min_move_m) / change_m
        astray_m = slowing * (before_m + envelope.min_move_m) / 2
        astray_m += envelope.lap_moves * envelope.min_move_m / math.pi
        distance_m = length(to_end)
        laps = 0.6 if distance_m > 2 * astray_m else 1.5  # near its end it may need a full circle
        moves = slowing + laps * envelope.lap_moves + 3
        if moves + _quickest_moves(distance_m + astray_m, top_m, change_m) > trip.moves:
            return LATE
    return (trip.moves + 1) * envelope.most_j


@inlined
def _quickest_moves(distance_m: float, top_m: float, change_m: float) -> float:
    """The time to cover a distance from rest."""
    if 2 * distance_m * change_m < top_m**2:
        return math.sqrt(2 * distance_m / change_m)
    return distance_m / top_m + top_m / (2 * change_m)


@inlined
def is_out_of_reach(trip: Trip, before: complex, envelope: Envelope) -> bool:
    """Whether the end is too far even if every move gains all that it can in one direction."""
    to_end, moves, change_m = trip.end - trip.start, trip.moves, envelope.max_change_m
    is_wing = envelope.min_move_m > 0
    if is_wing and before == 0:
        return length(to_end) > moves * envelope.max_move_m + ON_THE_SPOT_M
    coasting = before * (moves if is_wing else moves / 2)
    for towards in (to_end, to_end - coasting):
        axis = direction(towards, 1 + 0j).conjugate()
        along_m, gained_m = (before * axis).real, 0.0
        for done in range(1, moves + 1):
            top_m = max(envelope.max_move_m, length(before) - done * change_m)
            most_m = min(along_m + done * change_m, top_m)
            gained_m += most_m if is_wing else min(most_m, (moves + 1 - done) * change_m)
        if gained_m < (to_end * axis).real - ON_THE_SPOT_M:
            return True
    return False
