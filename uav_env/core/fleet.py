"""Moving the UAVs of a batch: each requested move is corrected to the limits, and then made."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled, in_place
from uav_env.base.plane import length, nearest_in_both, squared, to_core
from uav_env.model.channel.part import ChannelPart
from uav_env.model.constraints.separation.giving_way import SLACK_M, farthest_from_end_m, keep_apart
from uav_env.model.keys import LENGTH_TOLERANCE_M
from uav_env.model.network.part import GroundPart
from uav_env.model.rules import (
    CHARGE,
    HEIGHT,
    RETURN,
    RISE,
    SHARED_LIMITS,
    SPEED,
    STATUS,
    USABLE,
    Rules,
)
from uav_env.model.rules_kernel import rules_in
from uav_env.model.state import State
from uav_env.model.traffic.flow import Flow
from uav_env.model.vehicle.rotary_wing import slot_energy_j
from uav_env.scenario import Scenario

OF_THE_LINKS = (ChannelPart, GroundPart, Flow)


class Fleet:
    """A control writes its requests into the state's `moves`, `powers` and `rises`.

    `limit_power` and `fly` then correct them, through the `steps` of the parts in use. `World` has
    those of the channel, and `Radio` those of the ground network and of the data's flow.
    """

    def __init__(self, scenario: Scenario, rules: Rules, starts_m: Array) -> None:
        self.state = state = _first_state(scenario, rules, starts_m)
        self._arrays = (
            state.targets,
            state.uavs,
            state.ends,
            state.status,
            state.counts,
            state.powers,
        )
        parts = (part for part in scenario.model.parts if not isinstance(part, OF_THE_LINKS))
        self.steps = [(part, step) for part in parts if (step := part.start(state))]
        self._correcting = [step for part, step in self.steps if part.limits]
        self._mover = next((step for step in self._correcting if step.moves_the_fleet), None)

    def limit_power(self) -> None:
        for step in [self._mover] if self._mover else self._correcting:
            step.limit_power()

    def fly(self) -> None:
        """Make the current slot's move, count the slot's energy, and go to the next slot."""
        state = self.state
        arrays, numbers, moves_left = self._arrays, state.numbers, state.moves_left
        if self._mover is not None:
            for step in self._correcting if moves_left >= 0 else ():
                step.limit_move()
            self._mover.move()
        elif self._correcting and moves_left >= 0:
            _aim(*arrays, state.moves, numbers, moves_left)
            for step in self._correcting:
                step.limit_move()
            for step in self._correcting:
                step.keep_way_home()
            _move(*arrays, state.energy_j, numbers, moves_left)
        else:
            _aim_and_move(*arrays, state.moves, state.energy_j, numbers, moves_left)
        state.slot += 1
        state.moves_left -= 1

    def landed(self) -> Array:
        """Whether each episode's UAVs are at their ends, and kept the parts' limits."""
        state = self.state
        is_feasible = (np.abs(state.uavs - state.ends) <= LENGTH_TOLERANCE_M).all(axis=0)
        for _, step in self.steps:
            is_feasible &= step.ended_within_limits()
        return np.asarray(is_feasible)


def _first_state(scenario: Scenario, rules: Rules, starts_m: Array) -> State:
    uavs = to_core(starts_m)
    ends = uavs.copy() if rules.must_land else uavs
    if (ends_m := scenario.model.constraints.ends.places_m) is not None:
        ends[...] = to_core(np.array([ends_m]))
    status = np.zeros((len(STATUS), *uavs.shape))
    status[HEIGHT], status[CHARGE] = rules.altitude_m, rules.battery_j * USABLE
    limits = tuple(dict.fromkeys([*SHARED_LIMITS, *scenario.model.limits]))
    n_uavs, episodes = uavs.shape
    network = scenario.model.network
    each_user = scenario.n_users, episodes
    powers, server_powers = np.zeros(uavs.shape), np.zeros((network.n_servers, episodes))
    server_powers[n_uavs:] = network.station_power_w[:, None] / scenario.max_power_w
    return State(
        rules=rules,
        numbers=np.array(rules),
        slot=0,
        moves_left=scenario.n_slots - 2,
        uavs=uavs,
        ends=ends,
        moves=np.zeros(uavs.shape, complex),
        targets=uavs.copy(),
        powers=powers,
        status=status,
        set_aside_j=np.zeros(uavs.shape),
        energy_j=np.zeros(episodes),
        counts=np.zeros((len(limits), episodes), np.int64),
        limits=limits,
        users=np.zeros(each_user, complex),
        walked=np.zeros(each_user, complex),
        users_move=False,
        seeds=np.zeros(episodes, np.int64),
        totals=np.zeros(each_user),
        server_gains=np.zeros((network.n_servers, *each_user)),
        server_powers=server_powers if network.n_servers > n_uavs else powers,
        server_shares=np.zeros((network.n_servers, *each_user)),
        link_rates=np.zeros((network.n_servers, *each_user)),
        backhaul_rates=np.zeros(uavs.shape),
    )


@in_place
def _aim(
    targets: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    counts: Array,
    powers: Array,
    moves: Array,
    numbers: Array,
    moves_left: int,
) -> None:
    """Turn `moves` into `targets` that keep the speed limit, and keep the ends within reach."""
    rules = rules_in(numbers)
    n_uavs, episodes = uavs.shape
    for uav in range(n_uavs):  # the radio's energy comes first, as the slot is already served
        for episode in range(episodes):
            status[CHARGE, uav, episode] -= powers[uav, episode] * rules.radio_w * rules.slot_s
    if moves_left < 0:  # the last slot is a hover
        for uav, episode in np.ndindex(n_uavs, episodes):
            targets[uav, episode], status[RISE, uav, episode] = uavs[uav, episode], 0.0
        return
    max_move_m, spare_moves = rules.max_move_m, rules.spare_moves * rules.assisted
    farthest_m = farthest_from_end_m(rules, moves_left - min(spare_moves, moves_left / 2))
    for uav in range(n_uavs):
        for episode in range(episodes):
            wish_m = length(moves[uav, episode])
            counts[SPEED, episode] += wish_m > max_move_m + LENGTH_TOLERANCE_M
            scale = min(max_move_m / max(wish_m, 1e-300), 1.0)
            targets[uav, episode] = uavs[uav, episode] + moves[uav, episode] * scale
        for episode in range(episodes):
            here, end = uavs[uav, episode], ends[uav, episode]
            if squared(targets[uav, episode] - end) > (farthest_m + SLACK_M) ** 2:
                wish = here + moves[uav, episode]
                targets[uav, episode] = nearest_in_both(wish, here, max_move_m, end, farthest_m)
                counts[RETURN, episode] += 1


@compiled
def _move(
    targets: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    counts: Array,
    powers: Array,
    energy_j: Array,
    numbers: Array,
    moves_left: int,
) -> None:
    """Keep the UAVs apart, move them to their `targets`, and charge them for it."""
    rules = rules_in(numbers)
    n_uavs, episodes = uavs.shape
    heights_m, rises_m, charges_j = status[HEIGHT], status[RISE], status[CHARGE]
    if moves_left >= 0:
        keep_apart(None, targets, uavs, ends, status, counts, rules, moves_left)
    per_second = 1 / rules.slot_s
    for uav in range(n_uavs):
        for episode in range(episodes):
            speed_mps = length(targets[uav, episode] - uavs[uav, episode]) * per_second
            radio_w = powers[uav, episode] * rules.radio_w
            spent_j = slot_energy_j(speed_mps, rises_m[uav, episode], radio_w, rules.slot_s)
            energy_j[episode] += spent_j
            charges_j[uav, episode] -= spent_j - radio_w * rules.slot_s
        for episode in range(episodes):
            uavs[uav, episode] = targets[uav, episode]
            heights_m[uav, episode] += rises_m[uav, episode]


@compiled
def _aim_and_move(
    targets: Array,
    uavs: Array,
    ends: Array,
    status: Array,
    counts: Array,
    powers: Array,
    moves: Array,
    energy_j: Array,
    numbers: Array,
    moves_left: int,
) -> None:
    """Both in one call, which saves a single env a tenth of its step."""
    _aim(targets, uavs, ends, status, counts, powers, moves, numbers, moves_left)
    _move(targets, uavs, ends, status, counts, powers, energy_j, numbers, moves_left)
