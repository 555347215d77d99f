"""The log of a batch of episodes, from which their plans are made."""

from typing import Any

import numpy as np

from uav_env.arrays import Array
from uav_env.compiling import compiled
from uav_env.core.fleet import Fleet
from uav_env.core.world import World
from uav_env.plan import Plan
from uav_env.plane import to_points
from uav_env.rules import HEIGHT


class Record:
    def __init__(self, world: World, fleet: Fleet) -> None:
        self._world = world
        slots, (n_uavs, episodes) = world.scenario.n_slots, fleet.uavs.shape
        links = (slots, n_uavs, world.scenario.n_users, episodes)
        self._uavs = np.empty((slots, n_uavs, episodes), complex)
        self._uavs[0] = fleet.uavs
        self._heights_m = None
        if world.scenario.altitude_range_m is not None:
            self._heights_m = np.full(self._uavs.shape, world.scenario.altitude_m)
        self._powers = np.zeros((slots, n_uavs, episodes))
        self._shares = np.zeros(links)
        self._gains = None if world.own_channel is None else np.zeros(links)

    def add(self, slot: int, fleet: Fleet, shares: Array, gains: Array) -> None:
        _keep(self._uavs, self._powers, self._shares, slot, fleet.uavs, fleet.powers, shares)
        if self._heights_m is not None:
            self._heights_m[slot] = fleet.gauges[HEIGHT]
        if self._gains is not None:
            self._gains[slot] = gains

    def plan(self, episode: int, served_slots: int) -> Plan:
        """One episode's plan. In slots not yet served everything stands still, and is silent."""
        world, scenario = self._world, self._world.played(episode)
        known = np.arange(scenario.n_slots).clip(max=max(served_slots - 1, 0))
        met: dict[str, Any] = {"objective": world.own_objective}
        if self._heights_m is not None:
            met["altitudes_m"] = self._heights_m[known, :, episode]
        if world.seeds is not None:
            met["seed"] = int(world.seeds[episode])
        if world.tracks is not None:
            met["tracks_m"] = to_points(world.tracks[known, :, episode])
        if self._gains is not None:
            met["gains"] = self._gains[..., episode] * world.scale.overhead_gain
        positions_m = to_points(self._uavs[known, :, episode])
        power_w = self._powers[..., episode] * scenario.max_power_w
        return Plan(scenario, positions_m, power_w, self._shares[..., episode], **met)


@compiled
def _keep(
    all_uavs: Array,
    all_powers: Array,
    all_shares: Array,
    slot: int,
    uavs: Array,
    powers: Array,
    shares: Array,
) -> None:
    """One call costs a single env half as much as three of NumPy's assignments."""
    n_uavs, n_users, episodes = shares.shape
    for uav in range(n_uavs):
        for episode in range(episodes):
            all_uavs[slot, uav, episode] = uavs[uav, episode]
            all_powers[slot, uav, episode] = powers[uav, episode]
        for user in range(n_users):
            for episode in range(episodes):
                all_shares[slot, uav, user, episode] = shares[uav, user, episode]
