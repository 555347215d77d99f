"""Flying a result through the env, so that the plan is feasible whatever IPOPT did."""

import math

import numpy as np

from baselines.following import steered
from uav_env import InputError, Plan, Replay
from uav_env.base.arrays import Array
from uav_env.base.plane import to_points
from uav_env.city.chasing import chase
from uav_env.core.controls import action_space, read_box
from uav_env.core.fleet import Fleet
from uav_env.model.constraints.autopilot.envelope import approach
from uav_env.model.keys import LENGTH_TOLERANCE_M
from uav_env.model.rules import Rules

CATCHING_UP = 0.5  # of the acceleration, for a UAV that is off its plan
MARGINS = (0.0, 0.003, 0.02)  # of the speed and the acceleration
PASSES = 3  # through the env, until it corrects nothing


def as_flown(plan: Plan) -> Plan | None:
    """A feasible plan near this one that the env would not correct, or None if there is none.

    Raises:
        InputError: If the env finds no way home from the plan's start.
    """
    if plan.scenario.model.constraints.battery.is_used:
        plan = _sparing_the_radio(plan)
    shares = plan.server_shares.clip(0)
    for axis in (2, 1):
        shares = shares / shares.sum(axis=axis, keepdims=True).clip(1)
    plan = plan.with_server_shares(shares)
    for margin in MARGINS:
        flown = _within(plan, margin) if margin else plan
        for _ in range(PASSES):
            flown = followed(flown)
            if _is_replayed(flown):
                if not _violations(flown):
                    return flown
                break
    return None


def _violations(plan: Plan) -> tuple[str, ...]:
    """Of the flight. If a mission ends early, its battery can be judged only with its shares."""
    model, flight = plan.scenario.model, plan.flight
    if model.objective.ends_early:
        flight = flight._replace(spent_j=np.zeros(plan.power_w.shape))
    return model.violations(flight)


def _within(plan: Plan, margin: float) -> Plan:
    """As flown under tighter limits. At the very limits, rounding decides what the env allows."""
    scenario, aircraft = plan.scenario, plan.scenario.model.vehicle.aircraft
    slack_mps = margin * (scenario.max_speed_mps - aircraft.stall_mps)
    keys = {"max_speed_mps": scenario.max_speed_mps - slack_mps}
    if aircraft.has_inertia:
        keys["max_acceleration_mps2"] = (1 - margin) * aircraft.acceleration_mps2
    try:
        return followed(plan.replace(scenario=scenario.replace(**keys))).replace(scenario=scenario)
    except InputError:  # the mission needs the full limits
        return plan


def _is_replayed(plan: Plan) -> bool:
    """Whether the env makes no correction to a plan's actions, rounded as they are."""
    scenario, replay = plan.scenario, Replay(plan)
    fleet = Fleet(scenario, scenario.model.constraints.rules(assisted=False), plan.positions_m[:1])
    state, climbs = fleet.state, scenario.model.vehicle.can_climb
    read = state.moves, state.powers, state.status, state.shares, state.counts
    size = math.prod(action_space("direct", scenario.n_uavs, scenario.n_users, climbs).shape or ())
    for positions_m, power_w in zip(plan.positions_m, plan.power_w, strict=True):
        if abs(to_points(state.uavs[:, 0]) - positions_m).max() > LENGTH_TOLERANCE_M:
            return False
        read_box(replay.act(np.empty(0), {})[None, :size], *read, scenario.max_move_m, climbs)
        fleet.limit_power()
        if abs(state.powers[:, 0] - power_w / scenario.max_power_w).max() > 1e-4:
            return False
        fleet.fly()
    return True


def _sparing_the_radio(plan: Plan) -> Plan:
    """The env would let the flight use up the charge that the radio needs later."""
    rules = plan.scenario.model.constraints.rules(assisted=False)
    powers = (plan.power_w / plan.scenario.max_power_w).clip(0, 1)
    radio_j = rules.radio_w * rules.slot_s * powers.sum(axis=0)
    return followed(plan, rules._replace(radio_w=0.0), radio_j)


def followed(plan: Plan, rules: Rules | None = None, kept_j: Array | float = 0.0) -> Plan:
    """The flight and powers of UAVs that follow a plan as closely as the env lets them."""
    scenario = plan.scenario
    model, wishes = scenario.model, plan.positions_m @ [1, 1j]
    rules, obstacles = rules or model.constraints.rules(assisted=False), model.constraints.obstacles
    fleet = Fleet(scenario, rules, np.array([scenario.start_m or plan.positions_m[0]]))
    fleet.state.charges_j[:, 0] -= kept_j
    braking_m = CATCHING_UP * model.vehicle.aircraft.braking_m

    def steering(slot: int, following: int, uavs: Array, heights_m: Array) -> tuple[Array, Array]:
        rises_m, lags = plan.heights_m[following] - heights_m, wishes[slot] - uavs
        moves = wishes[following] - wishes[slot]
        moves += [approach(lag, rules.max_move_m, braking_m) for lag in lags]
        if obstacles is not None and (abs(lags) > 1).any():  # a wall may be in the way by now
            origin = obstacles.airspace, uavs, heights_m
            ahead = chase(*origin, wishes[following], rises_m, rules.max_move_m)
            is_round = abs(ahead - (wishes[following] - uavs)) > 1e-6
            moves = np.where(is_round, abs(moves) * np.exp(1j * np.angle(ahead)), moves)
        return moves, rises_m

    return steered(plan, fleet, (plan.power_w / scenario.max_power_w).clip(0, 1), steering)
