"""A batch of episodes in lockstep. Every face of the env is a thin layer over this."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded

from uav_env import observations
from uav_env.arrays import Array, as_floats
from uav_env.core import compass, controls, kernels, limits
from uav_env.core.fleet import Fleet
from uav_env.core.goal import Goal
from uav_env.core.observer import Observer
from uav_env.core.options import chosen, repeats_of
from uav_env.core.record import Record
from uav_env.core.scheduler import levelling_shares, schedule
from uav_env.core.world import World
from uav_env.errors import InputError
from uav_env.failure import most_fleet_energy_j
from uav_env.objectives import DATA, SUM
from uav_env.plan import Plan
from uav_env.plane import to_points
from uav_env.readers.sizes import check_limit
from uav_env.rewards import Transition
from uav_env.rules import CHARGE, HEIGHT, SHARE, Rules
from uav_env.scale import Scale
from uav_env.scenario import Scenario
from uav_env.settings import Settings, check_count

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
        extras = observations.extras_of(settings.scenario)
        self._climbs = "altitudes" in extras
        self.observation_space = observations.observation_space(n_uavs, n_users, extras)
        self.action_space = controls.action_space(
            settings.control, n_uavs, n_users, self._climbs, settings.per_uav
        )
        self.slot, self.running, self.ended = 0, False, False
        self.record: Record | None = None
        self._finished: tuple[Record, Array, int, dict[str, int]] | None = None
        self._action_shape = (episodes, *(self.action_space.shape or ()))
        self._assisted = settings.control != "direct"
        self._discrete = settings.control in controls.DISCRETE
        self._choices = compass.n_choices(self._climbs) if settings.control == "compass" else 0
        self._kind = np.dtype(float if self._discrete else np.float32)
        self._measures = settings.reward is not None or settings.energy_penalty_per_j > 0
        self._claims = np.full((n_uavs, episodes), controls.UNCLAIMED)
        self._shares, self._gains, self._link_rates = (
            np.zeros((n_uavs, n_users, episodes)) for _ in range(3)
        )
        self._totals = np.zeros((n_users, episodes))
        self._take_up(settings.scenario, Scale.of(settings.scenario))

    def reset(
        self, rng: np.random.Generator, seed: int | None, options: Mapping[str, Any] | None
    ) -> Array:
        """Begin new episodes from `rng`, which `seed` began, and return their observations."""
        settings = chosen(self.settings, options or {}, self.episodes)
        _check_size(settings[0].scenario, self.episodes, self.records)
        repeats = repeats_of(options or {}, self.episodes)
        self.world = world = World(settings, self.episodes, rng, seed, repeats)
        if world.scenario is not self.scenario or world.scale != self.scale:
            self._take_up(world.scenario, world.scale)
        self.fleet = fleet = Fleet(self.scenario, self._rules, world.starts_m)
        self._totals[:], self._goal.potential[:] = 0, 0
        self.record = Record(world, fleet) if self.records else None
        self.slot, self.running, self.ended = 0, False, False
        self._observer.begin(world, fleet)
        world.enter(0, fleet.uavs, fleet.gauges, self._gains)
        self.running = True
        return self._observer.look(0)

    def step(self, actions: Any) -> tuple[Array, Array]:
        """Serve one slot and then move. Returns the observations and the rewards."""
        if not self.running:
            raise ResetNeeded("no episode is running: call reset()")
        self._read(actions)
        settings, fleet, goal, measured = self.settings, self.fleet, self._goal, self._measures
        spent_j = fleet.energy_j.copy() if measured else fleet.energy_j
        self.running = False  # and it stays so, should one of the researcher's functions raise
        self._serve()
        self.slot = slot = self.slot + 1
        self.ended = slot == self._n_slots
        fleet.fly(self._n_slots - 1 - slot)
        self._finished = None
        if self.ended:
            if self.record is not None:
                self._finished = self.record, fleet.counts, slot, self._limits
            self._landed = fleet.landed()
            self._scores = goal.objective.judged(self._totals.T, fleet.energy_j, self._landed)
        if settings.reward is not None:
            rewards = self._own_rewards(fleet.energy_j - spent_j)
        elif not self.ended:
            rewards = goal.rises(self._totals, fleet.energy_j, slot)
        else:
            rewards = self._scores / goal.reward_unit - goal.potential
        if measured:
            rewards = rewards - settings.energy_penalty_per_j * (self._charged_j() - spent_j)
        if not self.ended:
            self.world.enter(slot, fleet.uavs, fleet.gauges, self._gains)
            self.running = True
        return self._observer.look(slot), rewards

    @property
    def places(self) -> Places:
        """Not copies: the next step changes them."""
        return Places(self.fleet.uavs, self.fleet.ends, self.world.users, self.world.walked)

    @property
    def reporting(self) -> bool:
        """Whether `info` has anything in it now."""
        return self.ended or self.settings.info_every_step

    def outcome(self) -> dict[str, Array]:
        """The `info` of a step or a reset, each entry leading with the episodes."""
        if not self.reporting:
            return {}
        energy_j, counts = self.fleet.energy_j, self.fleet.counts.copy()
        bits = self._totals.sum(axis=0) * self.scenario.period_s * self.scenario.bandwidth_hz
        return {
            "score": self._scores.copy() if self.ended else self._scores_so_far(),
            "min_rate": self._min_rates(),
            "user_rates": self._totals.T.copy(),
            "feasible": self._feasible(),
            "energy_j": energy_j.copy(),
            "bits_per_joule": bits / energy_j if self.slot else bits,
            "interventions": counts.sum(axis=0),
        } | {f"{limit}_interventions": counts[row] for limit, row in self._limits.items()}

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
        record, counts, n_slots, rows = self._finished
        plan = record.plan(episode, n_slots)
        plan.notes["interventions"] = {
            name: int(counts[row, episode]) for name, row in rows.items()
        }
        return plan

    def _take_up(self, scenario: Scenario, scale: Scale) -> None:
        """Work out once what a step or a reset cannot afford to ask of the scenario."""
        self.scenario = scenario  # with a layout, its users are placeholders
        self._n_slots, self._max_move_m = scenario.n_slots, scenario.max_move_m
        self.scale = scale
        self._shared, self._shares_interfere = scenario.band == "shared", scenario.shares_interfere
        self._limits, self._rules = limits.limits_of(scenario), Rules.of(scenario, self._assisted)
        self._goal = Goal(scenario, scale.rate_bound, self.settings.objective, self.episodes)
        self._observer = Observer(scenario, scale, self._totals, self._gains)

    def _read(self, actions: Any) -> None:
        """Turn actions into moves, powers and shares, or raise and leave the episodes alone."""
        try:
            numbers = np.asarray(actions).astype(self._kind, "C", "same_kind", copy=False)
        except (TypeError, ValueError):
            raise InputError("an action must be an array of real numbers") from None
        if numbers.shape != self._action_shape:
            raise InputError(f"actions must have shape {self._action_shape}, not {numbers.shape}")
        fleet, max_move_m = self.fleet, self._max_move_m
        moves, powers, gauges = fleet.moves, fleet.powers, fleet.gauges
        if not self._discrete:
            if not controls.read_box(
                numbers, moves, powers, gauges, self._shares, fleet.counts, max_move_m, self._climbs
            ):
                raise InputError("the action holds a NaN or an infinity")
        elif self._choices:
            rows = numbers.reshape(self.episodes, -1)
            if not compass.read_compass(rows, moves, powers, gauges, max_move_m, self._choices):
                raise InputError(f"the action is not in {self.action_space}")
        elif not controls.read_waypoints(
            numbers, moves, powers, gauges, self._claims, fleet.uavs, self.world.users, max_move_m
        ):
            raise InputError(f"the action is not in {self.action_space}")

    def _serve(self) -> None:
        """On a shared uplink the scheduler goes by the downlink's rates: a user who would hear
        much of other UAVs is one whom they would hear."""
        rates, shares, totals, gains = self._link_rates, self._shares, self._totals, self._gains
        fleet, slot, snr = self.fleet, self.slot, self.scale.overhead_snr
        if fleet.rations_radio:
            fleet.limit_radio(self._n_slots - 1 - slot)
        if self._assisted or not self._shares_interfere:
            kernels.one_plus_sinr(rates, gains, fleet.powers, snr, self._shared)
            np.log2(rates, rates)
        if self._assisted:
            goal, count = self._goal, fleet.counts[SHARE]
            clock = self._n_slots, slot, self.scale.rate_bound
            terms = goal.terms(totals, fleet.energy_j, slot)
            schedule(shares, rates, totals, self._claims, count, *clock, goal.shape, terms)
            if slot == self._n_slots - 1:
                self._serve_the_unserved()
        if self._shares_interfere:
            kernels.one_plus_uplink_sinr(rates, gains, fleet.powers, shares, snr)
            np.log2(rates, rates)
        kernels.serve(totals, shares, rates, self._n_slots)
        if self.record is not None:
            self.record.add(slot, fleet, shares, gains)

    def _serve_the_unserved(self) -> None:
        """If the last slot would leave a user with nothing, level it instead, if that scores more.

        The scheduler counts on later slots to even the users out, and a short period has too few.
        """
        totals, objective = self._totals, self._goal.objective
        if objective.shape in (SUM, DATA) or totals.all():
            return
        parts = self._link_rates / self._n_slots
        usual = totals + (self._shares * parts).sum(axis=0)
        starved = np.flatnonzero(~usual.all(axis=0))
        if not starved.size:
            return
        parts, had, energy_j = parts[..., starved], totals[:, starved], self.fleet.energy_j[starved]
        shares = levelling_shares(parts, had, self._claims[:, starved])
        levelled = had + (shares * parts).sum(axis=0)
        before, after = (
            np.nan_to_num(objective.values(rates.T, energy_j), nan=-np.inf)
            for rates in (usual[:, starved], levelled)
        )
        self._shares[..., starved[after > before]] = shares[..., after > before]

    def _charged_j(self) -> Array:
        """The energy that is penalised so far. A failed flight pays for the most that any could."""
        if not self.ended:
            return self.fleet.energy_j
        return np.where(self._landed, self.fleet.energy_j, most_fleet_energy_j(self.scenario))

    def _min_rates(self) -> Array:
        lowest = self._totals.min(axis=0)
        return np.where(self._landed, lowest, 0.0) if self.ended else lowest

    def _feasible(self) -> Array:
        return self._landed.copy() if self.ended else np.ones(self.episodes, bool)

    def _scores_so_far(self) -> Array:
        if not self.slot:
            return np.zeros(self.episodes)
        scores = self._goal.objective.values(self._totals.T, self.fleet.energy_j)
        return np.where(np.isfinite(scores), scores, 0.0)

    def _own_rewards(self, energy_j: Array) -> Array:
        assert self.settings.reward is not None
        transition = Transition(
            slot=self.slot - 1,
            last=self.ended,
            slot_rates=(self._shares * self._link_rates).sum(axis=0).T,
            user_rates=self._totals.T.copy(),
            uavs_m=to_points(self.fleet.uavs.T),
            users_m=to_points(self.world.users.T),
            power_w=self.fleet.powers.T * self.scenario.max_power_w,
            energy_j=energy_j,
            min_rate=self._min_rates() if self.ended else np.zeros(self.episodes),
            score=self._scores.copy() if self.ended else np.zeros(self.episodes),
            reward_unit=self._goal.reward_unit,
            altitudes_m=self.fleet.gauges[HEIGHT].T.copy(),
            charges_j=self.fleet.gauges[CHARGE].T.copy(),
            feasible=self._feasible(),
        )
        rewards = np.atleast_1d(as_floats(self.settings.reward(transition), "the reward"))
        if rewards.shape != (self.episodes,) or not np.isfinite(rewards).all():
            raise InputError(f"the reward must be a finite number per episode, not {rewards!r}")
        return rewards


def _check_size(scenario: Scenario, episodes: int, record: bool) -> None:
    users, slots = int(episodes) * scenario.n_users, scenario.n_slots
    links = users * scenario.n_uavs * (slots if record else 1)
    check_limit("links in the batch", links, MAX_BATCH_SIZE)
    if scenario.obstacles is not None:
        places = slots * int(episodes) * scenario.n_uavs
        check_limit("slots x UAVs among obstacles in the batch", places, MAX_BATCH_SIZE)
    if scenario.users_move:
        check_limit("slots x moving users in the batch", slots * users, MAX_BATCH_SIZE)
