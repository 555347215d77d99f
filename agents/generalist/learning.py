"""One step of the generalist's learning: fly a batch, score it in hindsight, follow the gradient.

Each layout is flown several times in one world, and the group's mean score is the baseline. That
takes the layout's luck out, which a critic learns only slowly. Power needs no trial and error: at
the prices (dual variables) of the hindsight schedule, each level's worth can be worked out.
"""

from typing import NamedTuple

import numpy as np
import torch
from gymnasium.vector import VectorEnv
from torch import Tensor

from agents.generalist.controller import Choice, Controller, option_logits
from agents.generalist.features import energy_matters, interference_plus_noise
from agents.generalist.teachers import agreement, teacher_of
from agents.networks.generalist import POWERS, Features, GeneralistNetwork
from baselines.scheduling.pricing import priced
from uav_env import Scenario
from uav_env.base.arrays import Array

GROUP = 8  # flights of one layout
INFEASIBLE_SHARE = 0.7  # of its score, kept by a flight that breaks a limit: 0 would drown the rest
LEAST_SPREAD = 0.01  # of the scores in a group, so that a solved problem teaches little
POWER_WEIGHT = 3.0  # its gradient has little noise, so it can be followed further
CHUNK_PAIRS = 6000  # what fits in a processor's cache
LEAST_CHANCE = 0.2  # that a decision is learned from


class Rollout(NamedTuple):
    """A batch of whole flights. The lists have an entry for each decision."""

    features: list[Features]
    choices: list[Choice]
    logits: list[Tensor]
    observations: list[Tensor]
    hold: int
    snrs: Array  # (flights, slots, uavs, users), at full power
    powers: Array  # (flights, slots, uavs), as parts of the most
    prices: Array  # (flights, users), in hindsight
    scores: Array  # (flights,), under the hindsight schedule
    info: dict[str, Array]  # the env's last


def roll_out(
    network: GeneralistNetwork,
    envs: VectorEnv[Array, Array, Array],
    scenario: Scenario,
    observations: Array,
    temperature: float,
    rng: np.random.Generator,
) -> Rollout:
    """Fly a batch that has just been reset to its end."""
    controller = Controller(network, scenario, np.full(envs.num_envs, temperature), rng)
    features, choices, logits, seen, gains, powers = [], [], [], [], [], []
    for slot in range(scenario.n_slots):
        actions = controller.act(observations)
        gains.append(controller.observed.gains)
        powers.append(controller.powers)
        if slot % controller.hold == 0:
            features.append(controller.features)
            choices.append(controller.choice)
            logits.append(controller.logits)
            seen.append(torch.tensor(observations))
        observations, *_, info = envs.step(actions)
    snrs = np.stack(gains, 1) * controller.observed.overhead_snr
    sent = np.stack(powers, 1, dtype=np.float32)
    received = snrs * sent[..., None]
    best = priced(scenario, np.log2(1 + received / interference_plus_noise(scenario, received)))
    scores = scenario.model.objective(best.rates, info["energy_j"])
    decisions = features, choices, logits, seen
    return Rollout(*decisions, controller.hold, snrs, sent, best.prices, scores, info)


def add_gradient(
    network: GeneralistNetwork,
    scenario: Scenario,
    batch: Rollout,
    entropy: float,
    teaching: float,
    rng: np.random.Generator,
) -> None:
    """Add the policy gradient. `entropy` weighs its bonus, and `teaching` a specialist's advice."""
    leads = _leads(scenario, batch)
    spread = max(leads.std(), LEAST_SPREAD)
    advantages = torch.from_numpy(np.tile(leads / spread, len(batch.logits))).float()
    worths = torch.from_numpy(power_worths(scenario, batch) / spread).float().flatten(0, 1)
    features = Features(*map(torch.cat, zip(*batch.features, strict=True)))
    choice = Choice(*map(torch.cat, zip(*batch.choices, strict=True)))
    observations = torch.cat(batch.observations)
    teacher = teacher_of(scenario) if teaching else None

    # A choice that was all but certain teaches little, so few of those are gone over again.
    doubts = -_log_probs(scenario, torch.cat(batch.logits), choice)[0].expm1()
    least = LEAST_CHANCE + teaching if teacher else LEAST_CHANCE
    chances = (1.5 * doubts * advantages.abs().add(0.3)).clamp(least).clamp(max=1)
    kept = (torch.from_numpy(rng.random(len(chances))) < chances).nonzero()[:, 0]
    for rows in kept.split(max(1, CHUNK_PAIRS // (scenario.n_uavs * scenario.n_users))):
        logits = network(Features(*(part[rows] for part in features)))
        chosen, bonus, powers = _log_probs(scenario, logits, Choice(*(x[rows] for x in choice)))
        gains = advantages[rows] * chosen + entropy * bonus
        gains += POWER_WEIGHT * (powers.exp() * worths[rows]).sum((1, 2))
        if teacher:
            targets = logits[..., 0].log_softmax(-1)
            gains += teaching * agreement(teacher, scenario, observations[rows], targets, powers)
        (-(gains / chances[rows]).sum() / len(leads)).backward()


def _leads(scenario: Scenario, batch: Rollout) -> Array:
    """Each flight's score over its group's mean, less 1."""
    scores = batch.scores * np.where(batch.info["feasible"], 1, INFEASIBLE_SHARE)
    if not scenario.model.is_certain:  # no schedule reaches hindsight's, so the env's counts half
        scores = scores + batch.info["score"]
    groups = scores.reshape(-1, GROUP)
    means = groups.mean(1, keepdims=True)
    return np.asarray((groups - means) / means.clip(1e-300)).ravel()


def _log_probs(scenario: Scenario, logits: Tensor, choice: Choice) -> tuple[Tensor, Tensor, Tensor]:
    """The log probability of the choices that move the fleet; the entropy; each power's log."""
    speed, power, climb = (each.log_softmax(-1) for each in option_logits(logits, choice.target))
    moving = [(logits[..., 0].log_softmax(-1), choice.target)]
    if energy_matters(scenario):
        moving.append((speed, choice.speed))
    if scenario.model.vehicle.can_climb:
        moving.append((climb, choice.climb))
    chosen = [logs.take_along_dim(index[..., None], -1) for logs, index in moving]
    entropies = [-(logs.exp() * logs) for logs, _ in moving] + [-0.1 * power.exp() * power]
    return torch.cat(chosen, -1).sum((1, 2)), torch.cat(entropies, -1).sum(-1).mean(1), power


def power_worths(scenario: Scenario, batch: Rollout) -> Array:
    """The part of the score that each level would add: (decisions, flights, uavs, levels)."""
    snrs, powers, prices = batch.snrs, batch.powers, batch.prices[:, None, None].astype(np.float32)
    noise = interference_plus_noise(scenario, snrs * powers[..., None])
    served = (prices * np.log1p(snrs / noise)).argmax(-1)[..., None, :]
    # From here on the last axes are: the UAV that changes, the UAV that serves, the level.
    snrs, prices = (np.take_along_axis(each, served, -1)[..., None] for each in (snrs, prices))
    changes = (np.array(POWERS, np.float32) - powers[..., None])[..., None, :] * snrs
    received = snrs[..., 0] * powers[..., None]
    same_uav = np.eye(scenario.n_uavs, dtype=np.float32)[..., None]
    signals = received.diagonal(0, 2, 3)[:, :, None, :, None] + changes * same_uav
    noise = interference_plus_noise(scenario, received).diagonal(0, 2, 3)[:, :, None, :, None]
    if scenario.model.network.is_band_shared:
        noise = noise + changes * (1 - same_uav)
    carried = (prices * np.log1p(signals.clip(0) / noise.clip(1))).sum(3)
    total = carried.max(-1).mean(-1).sum(-1).clip(1e-30)[:, None, None, None]
    by_decision = np.add.reduceat(carried, np.arange(0, scenario.n_slots, batch.hold), axis=1)
    return np.asarray((by_decision - by_decision.mean(-1, keepdims=True)) / total).swapaxes(0, 1)
