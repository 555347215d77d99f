"""A batch of episodes in lockstep. Every env is a thin adapter on this."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded

from uav_env.base.arrays import Array, as_floats
from uav_env.base.errors import InputError, check_count
from uav_env.base.plane import to_points
from uav_env.base.sizes import check_limit
from uav_env.core import compass, controls, observations
from uav_env.core.costs import Costs, ages_s, backlog_bits, queue_figures
from uav_env.core.finishing import Finishing
from uav_env.core.fleet import Fleet
from uav_env.core.observer import Observer
from uav_env.core.options import chosen, repeats_of
from uav_env.core.radio import Radio
from uav_env.core.record import Record
from uav_env.core.rewards import Transition
from uav_env.core.scale import Scale
from uav_env.core.settings import Settings
from uav_env.core.shaping import RewardShaping
from uav_env.core.world import World
from uav_env.model.network.part import Sites
from uav_env.model.objectives.whole_flight import takes_outcome
from uav_env.model.rules import SHARE
from uav_env.plan import Plan
from uav_env.scenario import Scenario
from uav_env.scoring import score

MAX_BATCH_SIZE = 50_000_000  # links, or users' places: some 4 GB at worst


class Positions(NamedTuple):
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
        # A custom objective of the whole flight is scored from the plans.
        self._scores_plans = settings.objective is not None and takes_outcome(settings.objective)
        record = record or self._scores_plans
        _check_size(settings.scenario, episodes, record)
        self.settings, self.episodes, self.records = settings, episodes, record
        extras = settings.scenario.model.extra_fields
        self._climbs = settings.scenario.model.vehicle.can_climb
        self.observation_space = observations.observation_space(n_uavs, n_users, extras)
        self.action_space = controls.action_space(
            settings.control, n_uavs, n_users, self._climbs, settings.per_uav
        )
        self.slot, self.running, self.ended = 0, False, False
        self.record: Record | None = None
        self._finished: tuple[Record, dict[str, Array]] | None = None
        self._action_shape = (episodes, *(self.action_space.shape or ()))
        self._assisted = settings.control != "direct"
        self._discrete = settings.control in controls.DISCRETE
        self._choices = compass.n_choices(self._climbs) if settings.control == "compass" else 0
        self._kind = np.dtype(float if self._discrete else np.float32)
        self._needs_slot_energy = settings.reward is not None or settings.energy_penalty_per_j > 0
        self._stations_are_told = False  # whether this slot's action holds their shares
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
        self.fleet = Fleet(self.scenario, self._rules, world.starts_m)
        self.state = state = self.fleet.state
        self._shaping.potential[:] = 0
        self.slot, self.running, self.ended = 0, False, False
        world.begin(state)
        self.radio = Radio(self.scenario, state, self._shaping, self.scale.rate_bound)
        self.steps = [*world.steps, *self.fleet.steps, *self.radio.steps]
        self._observer.begin(world, state, self.steps)
        self._begin_traffic()
        self.record = Record(world, state, self.radio.flow) if self.records else None
        world.enter_slot()
        self.radio.enter_slot()
        self.running = True
        return self._observer.look()

    def step(self, actions: Any) -> tuple[Array, Array]:
        """Serve one slot and then move. Returns the observations and the rewards."""
        if not self.running:
            raise ResetNeeded("no episode is running: call reset()")
        self._read(actions)
        settings, state, shaping = self.settings, self.state, self._shaping
        spent_j = state.energy_j.copy() if self._needs_slot_energy else state.energy_j
        self.running = False  # it stays False if a custom function raises
        self.serve_and_fly(self._assisted)
        self._finished = None
        if self.ended:
            if self.record is not None:
                self._finished = self.record, self._interventions()
            self._landed = self.fleet.landed()
            self._scores = self.final_scores(self._landed)
        if settings.reward is not None:
            rewards = self._custom_rewards(state.energy_j - spent_j)
        elif self.ended:
            rewards = self._scores / shaping.reward_unit - shaping.potential
        elif self._costs is not None:
            rewards = self._costs.rewards(shaping.potential)
        elif self._scores_plans:
            rewards = np.zeros(self.episodes)
        else:
            rewards = shaping.rises(state.totals, state.energy_j, self.slot)
        if settings.energy_penalty_per_j:
            rewards = rewards - settings.energy_penalty_per_j * (self._charged_j() - spent_j)
        if not self.ended:
            self.world.enter_slot()
            if self.radio.steps:  # an empty call would cost a step 1%
                self.radio.enter_slot()
            self.running = True
        return self._observer.look(), rewards

    def serve_and_fly(self, schedules_uavs: bool) -> None:
        """One slot, on the moves, powers and shares that are in the state."""
        state, fleet = self.state, self.fleet
        if fleet.steps:
            fleet.limit_power()
        self.radio.serve(schedules_uavs, self._stations_are_told)
        if self.record is not None:
            self.record.add(state)
        if self.finishing is None:
            fleet.fly()
        else:
            self.finishing.after_serving()
            fleet.fly()
            self.finishing.after_moving()
        self.slot = state.slot
        self.ended = self.slot == self._n_slots

    def final_scores(self, landed: Array) -> Array:
        """Of the episodes, after their last slot."""
        state, objective = self.state, self._shaping.objective
        if self._scores_plans and self.record is not None:
            return np.array([score(self.record.plan(each)).value for each in range(self.episodes)])
        if self._costs is not None:
            return objective.judged(-self._costs.scores()[landed], landed)
        return objective.judged(
            objective.values(state.totals.T[landed], state.energy_j[landed]), landed
        )

    def _begin_traffic(self) -> None:
        scenario, flow, objective = self.scenario, self.radio.flow, self._shaping.objective
        self.finishing = Finishing(self.state, scenario) if objective.ends_early else None
        if self.finishing is not None:
            self.steps.append((objective, self.finishing))
        self._costs = None
        if flow is not None and objective.lower_is_better and objective.custom is None:
            self._costs = Costs(scenario, self.state, flow, self.finishing)

    @property
    def places(self) -> Positions:
        """Not copies: the next step changes them."""
        state = self.state
        return Positions(state.uavs, state.ends, state.users, state.walked)

    @property
    def reporting(self) -> bool:
        """Whether `info` has anything in it now."""
        return self.ended or self.settings.info_every_step

    def outcome(self) -> dict[str, Array]:
        """The `info` of a step or a reset, each entry leading with the episodes."""
        if not self.reporting:
            return {}
        energy_j, interventions = self.state.energy_j, self._interventions()
        bits = self.state.totals.sum(axis=0) * self.scenario.bits_per_rate
        of_queues = {}
        if self.radio.flow is not None and self.scenario.model.flow.has_queues:
            of_queues = queue_figures(self.scenario, self.state, self.radio.flow)
        return {
            "score": self._scores.copy() if self.ended else self._scores_so_far(),
            "min_rate": self._min_rates(),
            "user_rates": self.state.totals.T.copy(),
            "feasible": self._feasible(),
            "energy_j": energy_j.copy(),
            "bits_per_joule": bits / energy_j if self.slot else bits,
            **of_queues,
            "interventions": self.state.counts.sum(axis=0),
        } | {f"{limit}_interventions": counts for limit, counts in interventions.items()}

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
        record, interventions = self._finished
        plan = record.plan(episode)
        plan.notes["interventions"] = {
            limit: int(counts[episode]) for limit, counts in interventions.items()
        }
        return plan

    def _interventions(self) -> dict[str, Array]:
        """How often each of the scenario's limits has corrected the agent, (episodes,)."""
        rows = zip(self.state.limits, self.state.counts.copy(), strict=True)
        return {limit: counts for limit, counts in rows if limit in self._limits}

    def _take_up(self, scenario: Scenario, scale: Scale) -> None:
        """Work out once what a step or a reset cannot afford to ask of the scenario."""
        self.scenario = scenario  # with a layout, its users are placeholders
        self._n_slots, self._max_move_m = scenario.n_slots, scenario.max_move_m
        self.scale = scale
        model, custom = scenario.model, self.settings.objective
        self._limits, self._rules = model.limits, model.constraints.rules(self._assisted)
        self._approach = scenario.max_move_m, model.vehicle.aircraft.braking_m
        self._observer = Observer(scenario, scale, self.episodes)
        self._shaping = RewardShaping(scenario, scale.rate_bound, custom, self.episodes)

    def _read(self, actions: Any) -> None:
        """Turn actions into moves, powers and shares, or raise and leave the episodes alone."""
        try:
            numbers = np.asarray(actions).astype(self._kind, "C", "same_kind", copy=False)
        except (TypeError, ValueError):
            raise InputError("an action must be an array of real numbers") from None
        self._stations_are_told = False
        if numbers.shape != self._action_shape:
            self._read_with_stations(numbers)
            return
        state, max_move_m = self.state, self._max_move_m
        moves, powers, status = state.moves, state.powers, state.status
        if not self._discrete:
            if not controls.read_box(
                numbers, moves, powers, status, state.shares, state.counts, max_move_m, self._climbs
            ):
                raise InputError("the action holds a NaN or an infinity")
        elif self._choices:
            rows = numbers.reshape(self.episodes, -1)
            if not compass.read_compass(rows, moves, powers, status, max_move_m, self._choices):
                raise InputError(f"the action is not in {self.action_space}")
        else:
            claims, places = self.radio.claims, (state.uavs, state.users)
            if not controls.read_waypoints(
                numbers, moves, powers, status, claims, *places, *self._approach
            ):
                raise InputError(f"the action is not in {self.action_space}")

    def takes_stations(self, shape: tuple[int, ...]) -> bool:
        """Whether an action of this shape goes on with a share for each station and user."""
        scenario = self.scenario
        extra = 0 if self._assisted else len(scenario.model.ground.stations) * scenario.n_users
        return extra > 0 and shape == (self._action_shape[1] + extra,)

    def _read_with_stations(self, numbers: Array) -> None:
        """A replayed plan's actions. A station that does not serve is given no time."""
        if numbers.shape[:1] != (self.episodes,) or not self.takes_stations(numbers.shape[1:]):
            raise InputError(f"actions must have shape {self._action_shape}, not {numbers.shape}")
        of_uavs, of_stations = np.split(numbers, self._action_shape[1:], axis=1)
        if not np.isfinite(of_stations).all():
            raise InputError("the action holds a NaN or an infinity")
        self._read(of_uavs)
        state, scenario = self.state, self.scenario
        shares = 0.5 + 0.5 * of_stations.astype(float).T.reshape(-1, *state.totals.shape)
        state.server_shares[scenario.n_uavs :] = shares[scenario.model.ground.stations.serving]
        controls.limit_shares(state.server_shares, state.counts[SHARE])
        self._stations_are_told = True

    def _charged_j(self) -> Array:
        """The energy to penalise so far. For a failed flight, the most that any flight can use."""
        if not self.ended:
            return self.state.energy_j
        return np.where(self._landed, self.state.energy_j, self.scenario.model.vehicle.most_fleet_j)

    def _min_rates(self) -> Array:
        lowest = self.state.totals.min(axis=0)
        return np.where(self._landed, lowest, 0.0) if self.ended else lowest

    def _feasible(self) -> Array:
        return self._landed.copy() if self.ended else np.ones(self.episodes, bool)

    def _scores_so_far(self) -> Array:
        if not self.slot or self._scores_plans:
            return np.zeros(self.episodes)
        if self._costs is not None:
            return self._costs.scores()
        objective = self._shaping.objective
        scores = objective.sign * objective.values(self.state.totals.T, self.state.energy_j)
        return np.where(np.isfinite(scores), scores, 0.0)

    def _custom_rewards(self, energy_j: Array) -> Array:
        assert self.settings.reward is not None
        transition = Transition(
            slot=self.slot - 1,
            last=self.ended,
            slot_rates=self.radio.slot_rates.T,
            user_rates=self.state.totals.T.copy(),
            uavs_m=to_points(self.state.uavs.T),
            users_m=to_points(self.state.users.T),
            power_w=self.state.powers.T * self.scenario.max_power_w,
            energy_j=energy_j,
            min_rate=self._min_rates() if self.ended else np.zeros(self.episodes),
            score=self._scores.copy() if self.ended else np.zeros(self.episodes),
            reward_unit=self._shaping.reward_unit,
            altitudes_m=self.state.heights_m.T.copy(),
            charges_j=self.state.left_j.T,
            feasible=self._feasible(),
            backlog_bits=backlog_bits(self.scenario, self.state, self.radio.flow).T,
            ages_s=ages_s(self.scenario, self.state, self.radio.flow).T,
        )
        rewards = np.atleast_1d(as_floats(self.settings.reward(transition), "the reward"))
        if rewards.shape != (self.episodes,) or not np.isfinite(rewards).all():
            raise InputError(f"the reward must be a finite number per episode, not {rewards!r}")
        return rewards


def _check_size(scenario: Scenario, episodes: int, record: bool) -> None:
    users, slots = int(episodes) * scenario.n_users, scenario.n_slots
    n_servers = scenario.model.network.n_servers
    check_limit("links in the batch", users * n_servers * (slots if record else 1), MAX_BATCH_SIZE)
    for part in scenario.model.ground.parts:
        if isinstance(part, Sites):
            links = (users + int(episodes) * n_servers) * len(part.places_m)
            check_limit(f"links with {part.set_keys[0]} in the batch", links, MAX_BATCH_SIZE)
    places = slots * int(episodes) * scenario.n_uavs  # of the ways home that the UAVs hold
    if scenario.model.constraints.obstacles is not None:
        check_limit("slots x UAVs among obstacles in the batch", places, MAX_BATCH_SIZE)
    if scenario.model.constraints.autopilot.is_used:
        check_limit("slots x aircraft in the batch", places, MAX_BATCH_SIZE)
    if scenario.model.network.mobility.is_used:
        check_limit("slots x moving users in the batch", slots * users, MAX_BATCH_SIZE)
