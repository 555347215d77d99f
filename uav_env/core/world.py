"""What an agent cannot change: the users, their movement and the channel."""

import zlib

import numpy as np

from uav_env.base import random_numbers, seed_isolation
from uav_env.base.arrays import Array
from uav_env.base.plane import to_core
from uav_env.core.settings import Settings
from uav_env.model.channel.links import present_links
from uav_env.model.network.mobility.walks import user_tracks
from uav_env.model.state import State
from uav_env.scenario import Scenario
from uav_env.scenario.layouts import draw_users
from uav_env.scenario.starts import start_positions, within_reach


class World:
    """The draws of one batch of episodes."""

    def __init__(
        self,
        chosen: list[Settings],
        episodes: int,
        rng: np.random.Generator,
        seed: int | None,
        repeats: int = 1,
    ) -> None:
        """`chosen` has the settings of all the episodes, or of each. `repeats` share draws."""
        settings, scenarios = chosen[0], [each.scenario for each in chosen]
        self.scenario = scenario = settings.scenario
        self._scenarios, self.scale = scenarios, settings.scale
        if settings.layout is None:
            given_m = [each.users_m for each in scenarios]
            self.users_m = np.tile(given_m, (episodes // len(chosen), 1, 1))
        else:
            size = (episodes // repeats, scenario.n_users, settings.area_m)
            drawn_m = draw_users(
                settings.layout, rng, *size, scenario.model.channel.shadows.buildings
            )
            self.users_m = drawn_m.repeat(repeats, axis=0)
        if len(chosen) == 1:
            self.starts_m = start_positions(scenario, self.users_m)
        else:
            self.starts_m = np.array(list(map(start_positions, scenarios, self.users_m)))
        is_drawn = settings.layout is not None and scenario.start_m is None
        if is_drawn and scenario.model.constraints.ends.places_m is not None:
            self.starts_m = within_reach(scenario, self.starts_m)
        self.custom_channel, self.custom_objective = settings.channel, settings.objective
        self.seeds: Array | None = None
        self.tracks: Array | None = None
        if not scenario.model.is_certain or settings.channel is not None:
            # The layout joins the seed, or a suite run with one seed would repeat one walk.
            layouts = [zlib.crc32(each.astype("<f8").tobytes()) for each in self.users_m]
            drawn = rng.integers(2**53, size=episodes // repeats).repeat(repeats)
            self.seeds = drawn ^ np.array(layouts)
            if isolation_key := seed_isolation.isolation_key(
                seed, *(each._isolation for each in scenarios)
            ):
                others = random_numbers.uniform(
                    self.seeds, random_numbers.Stream.ISOLATION, isolation_key
                )
                self.seeds = (others * 2**53).astype(np.int64)
            if scenario.model.network.mobility.is_used:
                self.tracks = user_tracks(scenario.model.network.mobility, self.users_m, self.seeds)

    def played(self, episode: int) -> Scenario:
        """One episode's scenario, with its users and its start."""
        scenario = self._scenarios[episode % len(self._scenarios)]
        return scenario.replace(users_m=self.users_m[episode], start_m=self.starts_m[episode])

    def begin(self, state: State) -> None:
        """Put the users and the seeds into `state`, and start the channel's steps on it."""
        self._state = state
        state.overhead_gain, state.overhead_snr = self.scale.overhead_gain, self.scale.overhead_snr
        state.users[...], state.users_move = to_core(self.users_m), self.tracks is not None
        if self.seeds is not None:
            state.seeds[...] = self.seeds
        parts = self.scenario.model.channel.parts if self.custom_channel is None else ()
        self.steps = [(part, step) for part in parts if (step := part.start(state))]

    def enter_slot(self) -> None:
        """Put the users where they are in the state's slot, and write the links' gains."""
        state = self._state
        if self.tracks is not None:
            users = self.tracks[state.slot]
            if state.slot > 0:
                np.subtract(users, state.users, state.walked)
            state.users[...] = users
        if self.custom_channel is not None:
            links = present_links(self.scenario, state)
            gains = self.scenario.model.channel.custom_gains(self.custom_channel, links)
            state.gains[...] = gains.transpose(1, 2, 0) / self.scale.overhead_gain
        for _, step in self.steps:
            step.scale_gains()
