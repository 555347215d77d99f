"""What an aircraft's moves cost."""

from typing import TypeAlias

from uav_env.base.compiling import borrowing, inlined
from uav_env.base.plane import length, squared
from uav_env.model.constraints.autopilot.envelope import Envelope
from uav_env.model.rules import Rules
from uav_env.model.vehicle.power import PowerModel, across2, flying_w

Craft: TypeAlias = tuple[Envelope, PowerModel, Rules]
"""All that is known of an aircraft and its mission."""


@inlined
def last_move(before: complex, envelope: Envelope) -> complex:
    """What the last slot is charged for: a fixed wing flies on, and a rotary wing stops."""
    return before if envelope.min_move_m else 0j


@inlined
def slot_j(
    move: complex,
    before: complex,
    rise_m: float,
    envelope: Envelope,
    power: PowerModel,
    rules: Rules,
) -> float:
    """The energy of flying and climbing for one slot."""
    per_s, paid2 = 1 / rules.slot_s, 0.0
    if not envelope.min_move_m:
        paid2 = envelope.pays_for_change * squared(move - before) * per_s**4
    elif before != 0:
        turn = move * before.conjugate()
        paid2 = across2(squared(move) * per_s**2, turn.imag, turn.real, rules.slot_s)
    level_w = flying_w(power, length(move) * per_s, paid2)
    return rules.slot_s * level_w + power.constants.weight_n * max(rise_m, 0.0)


@borrowing
def level_j(move: complex, before: complex, craft: Craft) -> float:
    """`slot_j` of level flight. It is a call, so that its many uses compile quickly."""
    return slot_j(move, before, 0.0, craft[0], craft[1], craft[2])
