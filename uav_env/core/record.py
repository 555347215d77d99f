"""The log of a batch of episodes, from which their plans are made."""

from typing import Any

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import in_place
from uav_env.base.plane import to_points
from uav_env.core.world import World
from uav_env.model.rules import HEIGHT
from uav_env.model.state import State
from uav_env.model.traffic.step import FlowStep
from uav_env.plan import Plan


class Record:
    """What the UAVs did in each slot so far."""

    def __init__(self, world: World, state: State, flow: FlowStep | None) -> None:
        self._world, self._served_slots = world, 0
        slots, (n_uavs, episodes) = world.scenario.n_slots, state.uavs.shape
        links = (slots, n_uavs, world.scenario.n_users, episodes)
        self._uavs = np.empty((slots, n_uavs, episodes), complex)
        self._uavs[0] = state.uavs
        self._heights_m = np.full(self._uavs.shape, world.scenario.altitude_m)
        self._powers = np.zeros((slots, n_uavs, episodes))
        self._shares = np.zeros((slots, *state.server_shares.shape))
        self._gains = None if world.custom_channel is None else np.zeros(links)
        self._flow = flow if world.scenario.model.traffic.arrivals.is_poisson else None
        self._arrivals = np.zeros((slots if self._flow else 0, *state.totals.shape))

    def add(self, state: State) -> None:
        """Keep the slot that has just been served."""
        slot, self._served_slots = state.slot, state.slot + 1
        _keep(
            self._uavs,
            self._heights_m,
            self._powers,
            self._shares,
            slot,
            state.uavs,
            state.status,
            state.powers,
            state.server_shares,
        )
        if self._gains is not None:
            self._gains[slot] = state.gains
        if self._flow is not None:
            self._arrivals[slot] = self._flow.arrivals

    def plan(self, episode: int) -> Plan:
        """One episode's plan. In slots not yet served everything stands still, and is silent."""
        world, scenario = self._world, self._world.played(episode)
        known = np.arange(scenario.n_slots).clip(max=max(self._served_slots - 1, 0))
        met: dict[str, Any] = {"objective": world.custom_objective}
        if scenario.model.vehicle.can_climb:
            met["altitudes_m"] = self._heights_m[known, :, episode]
        if world.seeds is not None:
            met["seed"] = int(world.seeds[episode])
        if world.tracks is not None:
            met["tracks_m"] = to_points(world.tracks[known, :, episode])
        if self._gains is not None:
            met["gains"] = self._gains[..., episode] * world.scale.overhead_gain
        if self._flow is not None and (packet_bits := scenario.model.traffic.arrivals.packet_bits):
            packets = self._arrivals[..., episode] * scenario.slot_bits / packet_bits
            met["arrivals_bits"] = packets.round() * packet_bits
        positions_m = to_points(self._uavs[known, :, episode])
        power_w = self._powers[..., episode] * scenario.max_power_w
        shares, met["station_shares"] = scenario.model.ground.stations.split(
            self._shares[..., episode]
        )
        return Plan(scenario, positions_m, power_w, shares, **met)


@in_place
def _keep(
    all_uavs: Array,
    all_heights_m: Array,
    all_powers: Array,
    all_shares: Array,
    slot: int,
    uavs: Array,
    status: Array,
    powers: Array,
    shares: Array,
) -> None:
    """One call costs a single env a third as much as four of NumPy's assignments."""
    n_servers, n_users, episodes = shares.shape
    for uav in range(len(uavs)):
        for episode in range(episodes):
            all_uavs[slot, uav, episode] = uavs[uav, episode]
            all_heights_m[slot, uav, episode] = status[HEIGHT, uav, episode]
            all_powers[slot, uav, episode] = powers[uav, episode]
    for server in range(n_servers):
        for user in range(n_users):
            for episode in range(episodes):
                all_shares[slot, server, user, episode] = shares[server, user, episode]
