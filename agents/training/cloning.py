"""Imitating the joint planner, as a start for PPO."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from rich.progress import Progress
from stable_baselines3 import PPO
from stable_baselines3.common.utils import update_learning_rate

import baselines
from agents.conditions import map_digests
from agents.config import Training
from agents.training.algorithms import MINIBATCH
from agents.training.labels import label
from agents.training.optimiser import MuonAdam
from agents.training.streams import Stream
from uav_env import Plan, Scenario, pinned
from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.core.settings import Settings
from uav_env.model.objectives import Objective
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.whole_flight import extreme_values, takes_outcome
from uav_env.sb3 import UAVNetworkVecEnv
from uav_env.scenario.layouts import draw_users
from uav_env.scenario.starts import with_users

LEARNING_RATE = 3e-3
FLIGHTS_AT_ONCE = 64


def drawn_scenario(problem: Settings, index: int) -> Scenario:
    """The problem's `index`-th layout for imitation, pinned, and apart from all others."""
    scenario = problem.scenario
    if problem.layout is None:
        return pinned(scenario)
    rng = np.random.default_rng(Stream.IMITATION.seed(index))
    buildings = scenario.model.channel.shadows.buildings
    drawn = draw_users(problem.layout, rng, 1, scenario.n_users, problem.area_m, buildings)
    return with_users(scenario, drawn[0])


def clone(model: PPO, training: Training, problem: Settings, cache: Path, bar: Progress) -> None:
    """Fit the policy to the planner's actions, and the critic to what those actions earn."""
    if not problem.scenario.model.is_certain or problem.channel is not None:
        raise InputError(
            "cloning needs static users, the channel los without fading, and no Poisson packets "
            "(packet_bits with arrival_bps), because a fixed plan is a poor teacher when the "
            "future is random. Clone on such a problem first, then continue on this one with --init"
        )
    examples, objective = [], problem.objective
    task = bar.add_task("planning", total=training.clone_flights, note="")
    for first in range(0, training.clone_flights, FLIGHTS_AT_ONCE):
        indices = range(first, min(first + FLIGHTS_AT_ONCE, training.clone_flights))
        plans = [_planned(drawn_scenario(problem, i), i, cache, objective) for i in indices]
        variants = [variant for plan in plans for variant in _symmetric_plans(plan, objective)]
        examples.append(_fly(variants, training, objective))
        bar.update(task, advance=len(indices))
    observations, actions, returns = (
        torch.from_numpy(np.concatenate(parts)) for parts in zip(*examples, strict=True)
    )
    batches = [
        batch
        for _ in range(training.clone_epochs)
        for batch in torch.randperm(len(returns)).split(MINIBATCH)
    ]
    optimiser = MuonAdam(model.policy.parameters(), LEARNING_RATE)
    task = bar.add_task("cloning", total=len(batches), note="")
    for done, batch in enumerate(batches):
        values, log_likelihoods, _ = model.policy.evaluate_actions(
            observations[batch], actions[batch]
        )
        errors = values.flatten() - returns[batch]
        optimiser.zero_grad()
        (model.vf_coef * errors.square().mean() - log_likelihoods.mean()).backward()
        torch.nn.utils.clip_grad_norm_(model.policy.parameters(), 1.0)
        update_learning_rate(optimiser, LEARNING_RATE * (1 - done / len(batches)))
        optimiser.step()
        bar.update(task, advance=1)


def _planned(scenario: Scenario, seed: int, cache: Path, custom: CustomObjective | None) -> Plan:
    """The planner's flight. It is kept, so that a kill or another run need not plan it again."""
    maps = map_digests(scenario)
    bare = scenario.replace(**dict.fromkeys(maps))  # or every file would hold the city
    inputs = [bare.to_dict() | maps, seed]
    if custom is not None:
        inputs.append(_sample_merits(scenario, custom))
    key = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
    path = cache / f"{key[:16]}.json"
    if not path.exists():
        plan = baselines.solve(scenario, "joint", seed=seed, effort=1, threads=1, objective=custom)
        plan.replace(scenario=bare).save(path)
    return Plan.load(path).replace(scenario=scenario)


def _sample_merits(scenario: Scenario, custom: CustomObjective) -> list[float]:
    """A custom objective is known by its values, as two closures may share a name and a file."""
    objective = Objective(scenario, custom)
    if objective.takes_outcome:
        return [objective.sign * value for value in extreme_values(custom, scenario)]
    rng, vehicle = np.random.default_rng(0), scenario.model.vehicle
    rates = rng.uniform(0, scenario.rate_bound, (64, scenario.n_users))
    energies_j = rng.uniform(vehicle.least_fleet_j, vehicle.most_fleet_j, len(rates))
    return list(objective.values(rates, energies_j).tolist())


def _symmetric_plans(plan: Plan, custom: CustomObjective | None = None) -> Iterator[Plan]:
    """The plan, and three as good that cost nothing: mirrored, flown backwards, and both.

    Only a closed tour with no buffer, queue or age can be flown backwards. A mirror would move set
    ends, a map or a ground network. A custom objective of the whole flight may mind either change.
    """
    scenario, model = plan.scenario, plan.scenario.model
    mirrors, orders, ends = [np.array([1, 1])], [slice(None)], model.constraints.ends
    route, sees_all = model.flow.route, custom is not None and takes_outcome(custom)
    is_symmetric = ends.places_m is None and not sees_all
    if is_symmetric and not (model.constraints.has_map or model.ground.parts):
        mirrors.append(np.array([1, -1]))
    has_memory = model.flow.has_queues or route.update or route.stores or route.fetches_ahead
    if is_symmetric and ends.must_land and not has_memory:
        orders.append(slice(None, None, -1))
    for mirror in mirrors:
        places = {"users_m": mirror * scenario.users_m, "start_m": mirror * scenario.start_m}
        seen = scenario.replace(**places, data_bits=scenario.model.traffic.needs.data_bits)
        for order in orders:
            flight = mirror * plan.positions_m[order], plan.power_w[order], plan.shares[order]
            yield Plan(seen, *flight, altitudes_m=plan.heights_m[order])


def _fly(
    plans: list[Plan], training: Training, objective: CustomObjective | None
) -> tuple[Array, Array, Array]:
    """Play the plans' labels through the env: the observations, actions and returns to go."""
    design = training.design
    env = UAVNetworkVecEnv(
        design.env_id, len(plans), design.hold, scenario=plans[0].scenario, objective=objective
    )
    env.set_options([{"scenario": plan.scenario} for plan in plans])
    actions = np.stack([label(plan, design.env_id, design.hold) for plan in plans], axis=1)
    observations, rewards = [env.reset()], []
    for action in actions:
        observation, reward, _, _ = env.step(action)
        observations.append(np.asarray(observation))
        rewards.append(reward)
    returns = np.cumsum(rewards[::-1], axis=0, dtype=np.float32)[::-1]
    return np.concatenate(observations[:-1]), np.concatenate(actions), returns.ravel()
