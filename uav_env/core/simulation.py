"""A batch of episodes in lockstep. Every face of the env is a thin layer over this."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded

from uav_env import observations
from uav_env.arrays import Array, as_floats
from uav_env.core import controls, kernels, limits
from uav_env.core.options import chosen
from uav_env.core.plane import to_core, to_points
from uav_env.core.record import Record
from uav_env.core.scheduler import schedule
from uav_env.core.world import World
from uav_env.errors import InputError
from uav_env.observations import EXTENT
from uav_env.plan import Plan
from uav_env.rewards import Transition
from uav_env.scenario import LENGTH_TOLERANCE_M, Scenario, check_limit
from uav_env.settings import Settings, check_count

SPARE_MOVES = 2.0  # the assisted controls turn home this early, to have time for giving way
MAX_BATCH_SIZE = 50_000_000  # links, or users' places: some 4 GB at worst


class Places(NamedTuple):
    """The present, exactly, as x + iy in metres: (UAVs or users, episodes)."""

    uavs: Array
    homes: Array
    users: Array
    walked: Array  # each user's move into this slot


class Simulation:
    """Steps `episodes` episodes at once. Only with `record` do they leave plans."""

    def __init__(self, settings: Settings, episodes: int, record: bool) -> None:
        n_uavs, n_users = settings.scenario.n_uavs, settings.scenario.n_users
        check_count("num_envs", episodes)
        _check_size(settings.scenario, episodes, record)
        self.settings, self.episodes, self.records = settings, episodes, record
        self.observation_space = observations.observation_space(n_uavs, n_users)
        self.action_space = controls.action_space(settings.control, n_uavs, n_users)
        self.slot, self.running, self.ended = 0, False, False
        self.record: Record | None = None
        self._finished: tuple[Record, Array, int] | None = None
        self._action_shape = (episodes, *self.action_space.shape)
        self._assisted = settings.control != "direct"
        self._spare_moves = SPARE_MOVES if self._assisted and n_uavs > 1 else 0.0
        self._max_rate = observations.max_rate(n_users)
        self._moves = np.zeros((n_uavs, episodes), complex)
        self._powers = np.zeros((n_uavs, episodes))
        self._claims = np.full((n_uavs, episodes), controls.UNCLAIMED)
        self._shares, self._gains, self._link_rates = (
            np.zeros((n_uavs, n_users, episodes)) for _ in range(3)
        )
        self._observations = np.zeros((episodes, *self.observation_space.shape), np.float32)

    def reset(
        self, rng: np.random.Generator, seed: int | None, options: Mapping[str, Any] | None
    ) -> Array:
        """Begin new episodes from `rng`, which `seed` began, and return their observations."""
        settings = chosen(self.settings, options or {}, self.episodes)
        _check_size(settings[0].scenario, self.episodes, self.records)
        self.world = world = World(settings, self.episodes, rng, seed)
        self.scenario = scenario = world.scenario  # with a layout, its users are placeholders
        # Plain attributes, since a step cannot afford the scenario's properties.
        self._n_slots, self._max_move_m = scenario.n_slots, scenario.max_move_m
        self._overhead_snr, self._rate_bound = scenario.overhead_snr, scenario.rate_bound
        self.homes = to_core(world.homes_m)
        self.uavs = self.homes.copy()
        self._totals = np.zeros((scenario.n_users, self.episodes))
        self._potential, self._energy_j = np.zeros(self.episodes), np.zeros(self.episodes)
        self._counts = np.zeros((len(limits.LIMITS), self.episodes), np.int64)
        self.record = Record(world, self.homes) if self.records else None
        self.slot, self.running, self.ended = 0, False, False
        self._observe_start()
        world.enter(0, self.uavs, self._gains)
        self.running = True
        return self._observe()

    def step(self, actions: Any) -> tuple[Array, Array]:
        """Serve one slot and then move. Returns the observations and the rewards."""
        if not self.running:
            raise ResetNeeded("no episode is running: call reset()")
        self._read(actions)
        settings, scenario, slot = self.settings, self.scenario, self.slot
        measured = settings.reward is not None or settings.energy_penalty_per_j > 0
        spent_j = self._energy_j.copy() if measured else self._energy_j
        self._serve()
        self.slot = slot + 1
        self.ended = self.slot == self._n_slots
        self.running = False  # and it stays so, should the researcher's reward or channel raise
        self._move()
        self._finished = None
        if self.ended and self.record is not None:
            self._finished = self.record, self._counts, self.slot
        kernels.spend(
            self._energy_j, self._moves, self._powers, scenario.slot_s, scenario.max_power_w
        )
        if settings.reward is not None:
            rewards = self._own_rewards(self._energy_j - spent_j)
        elif not self.ended:
            rewards = np.empty(self.episodes)
            kernels.raise_potential(rewards, self._potential, self._totals, self._rate_bound)
        else:
            rewards = self._min_rates() - self._potential
        if measured:
            rewards = rewards - settings.energy_penalty_per_j * (self._energy_j - spent_j)
        if not self.ended:
            self.world.enter(self.slot, self.uavs, self._gains)
            if self.world.tracks is not None:
                self._observe_users()
            self.running = True
        return self._observe(), rewards

    @property
    def places(self) -> Places:
        """Not copies: the next step changes them."""
        return Places(self.uavs, self.homes, self.world.users, self.world.walked)

    @property
    def reporting(self) -> bool:
        """Whether `info` has anything in it now."""
        return self.ended or self.settings.info_every_step

    def outcome(self) -> dict[str, Array]:
        """The `info` of a step or a reset, each entry leading with the episodes."""
        if not self.reporting:
            return {}
        bits = self._totals.sum(axis=0) * self.scenario.period_s * self.scenario.bandwidth_hz
        return {
            "min_rate": self._min_rates(),
            "user_rates": self._totals.T.copy(),
            "feasible": self._feasible(),
            "energy_j": self._energy_j.copy(),
            "bits_per_joule": bits / self._energy_j if self.slot else bits,
            "interventions": self._counts.sum(axis=0),
        } | {
            f"{limit}_interventions": count
            for limit, count in zip(limits.LIMITS, self._counts.copy(), strict=True)
        }

    def outcomes(self) -> list[dict[str, Any]]:
        """The `info` of each episode."""
        if not self.reporting:
            return [{} for _ in range(self.episodes)]
        columns = self.outcome()
        as_numpy = self.settings.info_every_step  # what stacks infos wants each entry's dtype
        rows = [each if as_numpy or each.ndim > 1 else each.tolist() for each in columns.values()]
        return [dict(zip(columns, row, strict=True)) for row in zip(*rows, strict=True)]

    def played(self, episode: int) -> Scenario:
        """One episode's scenario, with its users and its start."""
        if not hasattr(self, "world"):
            raise ResetNeeded("there is no scenario before reset()")
        return self.world.played(episode)

    def plan(self, episode: int) -> Plan:
        """What one episode flew. It is kept until the next takes a step, for autoresets' sake."""
        if not self.records:
            raise InputError("a batch keeps no plans unless it is made with record=True")
        if self._finished is None:
            raise InputError("there is no plan until the episode has ended")
        record, counts, n_slots = self._finished
        plan = record.plan(episode, n_slots)
        tally = zip(limits.LIMITS, counts[:, episode].tolist(), strict=True)
        plan.notes["interventions"] = dict(tally)
        return plan

    def _read(self, actions: Any) -> None:
        """Turn actions into moves, powers and shares, or raise and leave the episodes alone."""
        discrete = self.settings.control == "waypoint"
        try:
            kind = float if discrete else np.float32
            numbers = np.asarray(actions).astype(kind, "C", "same_kind", copy=False)
        except (TypeError, ValueError):
            raise InputError("an action must be an array of real numbers") from None
        if numbers.shape != self._action_shape:
            raise InputError(f"actions must have shape {self._action_shape}, not {numbers.shape}")
        moves, powers, max_move_m = self._moves, self._powers, self._max_move_m
        if not discrete:
            if not controls.read_box(
                numbers, moves, powers, self._shares, self._counts, max_move_m
            ):
                raise InputError("the action holds a NaN or an infinity")
        elif not controls.read_waypoints(
            numbers, moves, powers, self._claims, self.uavs, self.world.users, max_move_m
        ):
            raise InputError(f"the action is not in {self.action_space}")

    def _serve(self) -> None:
        rates, shares, totals = self._link_rates, self._shares, self._totals
        kernels.one_plus_sinr(rates, self._gains, self._powers, self._overhead_snr)
        np.log2(rates, rates)
        if self._assisted:
            clock = (self._n_slots, self.slot, self._rate_bound)
            schedule(shares, rates, totals, self._claims, self._counts[limits.SHARE], *clock)
        kernels.serve(totals, shares, rates, self._n_slots)
        if self.record is not None:
            self.record.add(self.slot, self.uavs, self._powers, shares, self._gains)

    def _move(self) -> None:
        if self.ended:  # the last step only serves
            self._moves[:] = 0
            return
        limits.move(
            self.uavs,
            self._moves,
            self.homes,
            self._counts,
            self._max_move_m,
            self._n_slots - 1 - self.slot,
            self._spare_moves,
            self.scenario.min_separation_m,
        )

    def _feasible(self) -> Array:
        """Only the return can fail, and only at the end: every other limit always holds."""
        at_home = (np.abs(self.uavs - self.homes) <= LENGTH_TOLERANCE_M).all(axis=0)
        return np.asarray(at_home | (not self.ended))

    def _min_rates(self) -> Array:
        return np.where(self._feasible(), self._totals.min(axis=0), 0.0)

    def _own_rewards(self, energy_j: Array) -> Array:
        assert self.settings.reward is not None
        transition = Transition(
            slot=self.slot - 1,
            last=self.ended,
            slot_rates=(self._shares * self._link_rates).sum(axis=0).T,
            user_rates=self._totals.T.copy(),
            uavs_m=to_points(self.uavs.T),
            users_m=to_points(self.world.users.T),
            power_w=self._powers.T * self.scenario.max_power_w,
            energy_j=energy_j,
            min_rate=self._min_rates() if self.ended else np.zeros(self.episodes),
        )
        rewards = np.atleast_1d(as_floats(self.settings.reward(transition), "the reward"))
        if rewards.shape != (self.episodes,) or not np.isfinite(rewards).all():
            raise InputError(f"the reward must be a finite number per episode, not {rewards!r}")
        return rewards

    def _observe_start(self) -> None:
        world, scenario = self.world, self.scenario
        seen = observations.unpack(self._observations, scenario.n_uavs, scenario.n_users)
        origins_m, unit_m = observations.frame(scenario, world.users_m, world.homes_m)
        self._origins, self._per_m = origins_m.view(complex)[:, 0].copy(), 1 / unit_m
        self._observe_users()
        seen.homes[...] = to_points(((self.homes - self._origins) * self._per_m).T)
        seen.altitude[...] = scenario.altitude_m * self._per_m
        seen.reach[...] = scenario.max_speed_mps * scenario.period_s / 10 * self._per_m
        seen.snr[...] = min(max(np.log10(self._overhead_snr) / 10, -EXTENT), EXTENT)

    def _observe_users(self) -> None:
        world, frame = self.world, (self._origins, self._per_m, self._n_slots)
        kernels.observe_users(self._observations, len(self.uavs), world.users, world.walked, *frame)

    def _observe(self) -> Array:
        kernels.observe(
            self._observations,
            self.uavs,
            self._totals,
            self._gains,
            self._origins,
            self._per_m,
            1 - self.slot / self._n_slots,
            self._rate_bound,
            self._max_rate,
        )
        return self._observations.copy()


def _check_size(scenario: Scenario, episodes: int, record: bool) -> None:
    users, slots = int(episodes) * scenario.n_users, scenario.n_slots
    links = users * scenario.n_uavs * (slots if record else 1)
    check_limit("links in the batch", links, MAX_BATCH_SIZE)
    if scenario.users_move:
        check_limit("slots x moving users in the batch", slots * users, MAX_BATCH_SIZE)
