"""The log of a batch of episodes, from which their plans are made."""

from typing import Any

import numpy as np

from uav_env.arrays import Array
from uav_env.core.plane import to_points
from uav_env.core.world import World, overhead_gain
from uav_env.plan import Plan


class Record:
    def __init__(self, world: World, homes: Array) -> None:
        self._world = world
        slots, (n_uavs, episodes) = world.scenario.n_slots, homes.shape
        links = (slots, n_uavs, world.scenario.n_users, episodes)
        self._uavs = np.empty((slots, n_uavs, episodes), complex)
        self._uavs[0] = homes
        self._powers = np.zeros((slots, n_uavs, episodes))
        self._shares = np.zeros(links)
        self._gains = None if world.own_channel is None else np.zeros(links)

    def add(self, slot: int, uavs: Array, powers: Array, shares: Array, gains: Array) -> None:
        self._uavs[slot], self._powers[slot], self._shares[slot] = uavs, powers, shares
        if self._gains is not None:
            self._gains[slot] = gains

    def plan(self, episode: int, served_slots: int) -> Plan:
        """One episode's plan. In slots not yet served everything stands still, and is silent."""
        world, scenario = self._world, self._world.played(episode)
        known = np.arange(scenario.n_slots).clip(max=max(served_slots - 1, 0))
        met: dict[str, Any] = {}
        if world.seeds is not None:
            met["seed"] = int(world.seeds[episode])
        if world.tracks is not None:
            met["tracks_m"] = to_points(world.tracks[known, :, episode])
        if self._gains is not None:
            met["gains"] = self._gains[..., episode] * overhead_gain(scenario)
        positions_m = to_points(self._uavs[known, :, episode])
        power_w = self._powers[..., episode] * scenario.max_power_w
        return Plan(scenario, positions_m, power_w, self._shares[..., episode], **met)
