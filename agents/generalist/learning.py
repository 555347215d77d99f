"""One step of the generalist's learning: fly a batch, judge it in hindsight, follow the gradient.

Each layout is flown several times in one world, and a flight is judged against the others there.
That takes the layout's luck out, which a critic learns only slowly. Power needs no such trial and
error: at the hindsight prices, what each level would have carried can be worked out.
"""

from typing import NamedTuple

import numpy as np
import torch
from gymnasium.vector import VectorEnv
from torch import Tensor

from agents.generalist.controller import Choice, Crew, Decision, manners_of
from agents.generalist.features import Senses, floors_of, minds_energy
from agents.generalist.teachers import agreement, teacher_of
from agents.networks.generalist import POWERS, Network
from baselines.scheduling.pricing import priced
from uav_env import Scenario
from uav_env.base.arrays import Array

GROUP = 8  # flights of one layout
STRANDED = 0.7  # what a flight keeps of its score if it breaks a limit: 0 would drown the rest
LEAST_SPREAD = 0.01  # of the scores in a group, so that a solved problem teaches little
POWER_WEIGHT = 3.0  # its gradient has little noise, so it can be followed further
CHUNK_PAIRS = 6000  # what fits in a processor's cache
LEAST_CHANCE = 0.2  # that a decision is learned from


class Flown(NamedTuple):
    decisions: list[Decision]
    observations: Tensor  # (decisions, flights, size)
    hold: int
    snrs: Array  # (flights, slots, uavs, users), at full power
    powers: Array  # (flights, slots, uavs), as parts of the most
    prices: Array  # (flights, users), in hindsight
    scores: Array  # (flights,), under the hindsight schedule
    info: dict[str, Array]  # the env's last


def flown(
    network: Network,
    envs: VectorEnv[Array, Array, Array],
    scenario: Scenario,
    observations: Array,
    heat: float,
    rng: np.random.Generator,
) -> Flown:
    """Fly a batch that has just been reset to its end."""
    crew = Crew(network, scenario, np.full(envs.num_envs, heat), rng)
    decisions, seen, gains, powers = [], [], [], []
    for slot in range(scenario.n_slots):
        seen.append(observations)
        observations, *_, info = envs.step(crew.act(observations))
        gains.append(crew.sight.gains)
        powers.append(crew.powers)
        if slot % crew.hold == 0:
            decisions.append(crew.decision)
    snrs = np.stack(gains, 1) * crew.sight.overhead_snr
    sent = np.stack(powers, 1, dtype=np.float32)
    received = snrs * sent[..., None]
    found = priced(scenario, np.log2(1 + received / floors_of(scenario, received)))
    scores = scenario.model.objective(found.rates, info["energy_j"])
    decided_on = torch.from_numpy(np.stack(seen[:: crew.hold]))
    return Flown(decisions, decided_on, crew.hold, snrs, sent, found.prices, scores, info)


def add_gradient(
    network: Network,
    scenario: Scenario,
    batch: Flown,
    entropy: float,
    teaching: float,
    rng: np.random.Generator,
) -> None:
    """`entropy` weighs a bonus for doubt, and `teaching` the advice of a specialist."""
    leads = _leads(scenario, batch)
    spread = max(leads.std(), LEAST_SPREAD)
    advantages = torch.from_numpy(np.tile(leads / spread, len(batch.decisions))).float()
    worths = torch.from_numpy(power_worths(scenario, batch) / spread).float().flatten(0, 1)
    senses = Senses(*map(torch.cat, zip(*(each.senses for each in batch.decisions), strict=True)))
    choice = Choice(*map(torch.cat, zip(*(each.choice for each in batch.decisions), strict=True)))
    teacher = teacher_of(scenario) if teaching else None

    # A choice that was all but certain teaches little, so few of those are gone over again.
    logits = torch.cat([each.logits for each in batch.decisions])
    doubts = -_judged(scenario, logits, choice)[0].expm1()
    least = LEAST_CHANCE + teaching * bool(teacher)
    chances = (1.5 * doubts * advantages.abs().add(0.3)).clamp(least).clamp(max=1)
    kept = (torch.from_numpy(rng.random(len(chances))) < chances).nonzero()[:, 0]
    for rows in kept.split(max(1, CHUNK_PAIRS // (scenario.n_uavs * scenario.n_users))):
        logits = network(Senses(*(part[rows] for part in senses)))
        chosen, doubt, powers = _judged(scenario, logits, Choice(*(x[rows] for x in choice)))
        gains = advantages[rows] * chosen + entropy * doubt
        gains += POWER_WEIGHT * (powers.exp() * worths[rows]).sum((1, 2))
        if teacher:
            seen, targets = batch.observations.flatten(0, 1)[rows], logits[..., 0].log_softmax(-1)
            gains += teaching * agreement(teacher, scenario, seen, targets, powers)
        (-(gains / chances[rows]).sum() / len(leads)).backward()


def _leads(scenario: Scenario, batch: Flown) -> Array:
    """Each flight's score over its group's mean, less 1.

    Where the future is drawn, no schedule reaches that of hindsight: the env's counts for half.
    """
    scores = batch.scores * np.where(batch.info["feasible"], 1, STRANDED)
    scores = (scores + batch.info["score"] * (not scenario.model.is_certain)).reshape(-1, GROUP)
    means = scores.mean(1, keepdims=True)
    return np.asarray((scores - means) / means.clip(1e-300)).ravel()


def _judged(scenario: Scenario, logits: Tensor, choice: Choice) -> tuple[Tensor, Tensor, Tensor]:
    """The log chance of the choices that move the fleet, an entropy, and the powers' logs."""
    pace, power, climb = (each.log_softmax(-1) for each in manners_of(logits, choice.target))
    moving = [(logits[..., 0].log_softmax(-1), choice.target)]
    moving += [(pace, choice.pace)] * minds_energy(scenario)
    moving += [(climb, choice.climb)] * (scenario.model.vehicle.can_climb)
    chosen = [logs.take_along_dim(index[..., None], -1) for logs, index in moving]
    doubts = [-(logs.exp() * logs) for logs, _ in moving] + [-0.1 * power.exp() * power]
    return torch.cat(chosen, -1).sum((1, 2)), torch.cat(doubts, -1).sum(-1).mean(1), power


def power_worths(scenario: Scenario, batch: Flown) -> Array:
    """The part of the score that each level would add: (decisions, flights, uavs, levels)."""
    snrs, powers, prices = batch.snrs, batch.powers, batch.prices[:, None, None].astype(np.float32)
    floors = floors_of(scenario, snrs * powers[..., None])
    served = (prices * np.log1p(snrs / floors)).argmax(-1)[..., None, :]
    # From here on the last axes are: the UAV that changes, the UAV that serves, the level.
    snrs, prices = (np.take_along_axis(each, served, -1)[..., None] for each in (snrs, prices))
    changes = (np.array(POWERS, np.float32) - powers[..., None])[..., None, :] * snrs
    received = snrs[..., 0] * powers[..., None]
    signals, floors = (x.diagonal(0, 2, 3) for x in (received, floors_of(scenario, received)))
    own = np.eye(scenario.n_uavs, dtype=np.float32)[..., None]
    floors = floors[:, :, None, :, None] + changes * (
        (1 - own) * (scenario.model.network.is_band_shared)
    )
    signals = signals[:, :, None, :, None] + changes * own
    carried = (prices * np.log1p(signals.clip(0) / floors.clip(1))).sum(3)
    total = carried.max(-1).mean(-1).sum(-1).clip(1e-30)[:, None, None, None]
    by_decision = np.add.reduceat(carried, np.arange(0, scenario.n_slots, batch.hold), axis=1)
    return np.asarray((by_decision - by_decision.mean(-1, keepdims=True)) / total).swapaxes(0, 1)
