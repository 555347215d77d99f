"""A planner's flight, put into the actions of each control."""

import numpy as np

from uav_env import Plan, encode_action
from uav_env.base.arrays import Array
from uav_env.core.controls import CLIMBS, POWER_LEVELS
from uav_env.core.settings import control_of

STILL = 0.1  # of a full move: a smaller change of distance neither nears nor leaves a user


def label(plan: Plan, env_id: str, hold: int) -> Array:
    """The actions, (decisions, action), that come nearest to `plan` when each is held."""
    scenario, control = plan.scenario, control_of(env_id)
    firsts = np.arange(0, scenario.n_slots, hold)
    lengths = np.diff(firsts, append=scenario.n_slots)

    def held(by_slot: Array) -> Array:
        return np.asarray((np.add.reduceat(by_slot, firsts).T / lengths).T)

    power_w, shares = held(plan.power_w), held(plan.shares)
    if control == "waypoint":
        middles = (firsts + (hold + 1) // 2).clip(max=scenario.n_slots - 1)
        amplitudes = np.sqrt(power_w / scenario.max_power_w)[..., None]
        levels = np.abs(amplitudes - np.sqrt(POWER_LEVELS)).argmin(axis=-1)
        served = np.where(shares.max(axis=-1) > 0.9, shares.argmax(axis=-1), scenario.n_users)
        choices = [_next_visits(plan)[middles], served, levels]
        if scenario.model.vehicle.can_climb:
            choices.append(_climbs(plan, firsts, hold))
        return np.stack(choices, -1).reshape(len(firsts), -1)
    moves_m, climbs_m = (
        held(np.diff(places_m, axis=0, append=places_m[-1:]))
        for places_m in (plan.positions_m, plan.heights_m)
    )
    held_shares = shares if control == "direct" else [None] * len(firsts)
    decisions = zip(moves_m, power_w, held_shares, climbs_m, strict=True)
    return np.array([encode_action(scenario, *decision) for decision in decisions])


def _climbs(plan: Plan, firsts: Array, hold: int) -> Array:
    """(decisions, uavs): level, up or down, whichever ends a hold nearest to the plan's height."""
    scenario, altitude = plan.scenario, plan.scenario.model.vehicle.altitude
    steps_m = np.multiply(CLIMBS, altitude.max_rise_m * hold)
    heights_m, choices = plan.heights_m[0], []
    for wanted_m in plan.heights_m[(firsts + hold).clip(max=scenario.n_slots - 1)]:
        reached_m = (heights_m + steps_m[:, None]).clip(*altitude.limits_m)
        choices.append(abs(reached_m - wanted_m).argmin(axis=0))
        heights_m = np.choose(choices[-1], reached_m)
    return np.array(choices)


def _next_visits(plan: Plan) -> Array:
    """(slots, uavs): the user that each UAV next passes closest to, or hovers by, while serving it.

    After its last such visit a UAV is told to stay, and the env takes it home.
    """
    scenario, ground_m = plan.scenario, plan.links().ground_m
    served = plan.shares.argmax(axis=-1)
    changes_m = np.diff(ground_m, axis=0, prepend=ground_m[:1], append=ground_m[-1:])
    before_m, after_m = (
        np.take_along_axis(change_m, served[..., None], axis=-1)[..., 0]
        for change_m in (changes_m[:-1], changes_m[1:])
    )
    still_m = STILL * scenario.max_move_m
    visits = (before_m <= still_m) & (after_m >= -still_m)
    visits[-1] = True
    served[-1] = scenario.n_users
    slots = np.where(visits, np.arange(scenario.n_slots)[:, None], scenario.n_slots)
    return np.take_along_axis(served, np.minimum.accumulate(slots[::-1])[::-1], axis=0)
