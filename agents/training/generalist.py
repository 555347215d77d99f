"""How a generalist trains on a mix of problems."""

import json
import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from rich.progress import Progress
from stable_baselines3.common.logger import Logger

import agents
from agents.checkpoint import Checkpoint
from agents.config import Training
from agents.generalist.agent import layout_digest, lessons_of
from agents.generalist.learning import GROUP, add_gradient, flown
from agents.generalist.mix import everything
from agents.networks.generalist import Network
from agents.training.algorithms import return_scale
from agents.training.optimiser import MuonAdam
from agents.training.run import settings_of, with_layout_read
from agents.training.streams import Stream
from uav_env import InputError, Scenario
from uav_env.mixed import Mix, MixedVectorEnv

USUAL_LINKS, OVERHEAD_LINKS = 12, 8  # a flight costs as much as its links and these; the paper's
WARM_UP = 0.002  # the part of the run in which the learning rate rises
TEACHING = 0.5  # at first; it fades to nothing
LEAST_ENTROPY = 0.1  # of the first bonus
UNHEEDED = {"reward": "dense", "energy_penalty_per_j": 0}  # with the values that change nothing


class GeneralistLearner:
    """Without a `mix`, it learns the problem that `arguments` pose, or else `everything`."""

    def __init__(self, training: Training, mix: Mix | None, arguments: dict[str, Any]) -> None:
        arguments = _heeded(arguments)
        if isinstance(mix, list | tuple):
            mix = list(map(with_layout_read, mix))
        self.mix = ([{}] if arguments else everything) if mix is None else mix
        self.training, self._arguments = training, arguments
        self.steps, self.round_steps = training.steps, training.validate_every
        self._envs = MixedVectorEnv(self.mix, self._flights, **arguments)
        listed = json.dumps([each.to_dict() for each in self._envs.listed]).encode()  # as read
        mixed = {"mix": self.mix, "problem": arguments, "listed": zlib.crc32(listed)}
        mixed["first_problem"] = zlib.crc32(json.dumps(self._envs.problem.to_dict()).encode())
        self.settings, self.runs_custom_code = settings_of(training, mixed)
        torch.manual_seed(Stream.TRAINING.seed(training.seed))
        self.network = Network(training.width, training.depth)
        self.optimiser = MuonAdam(self.network.parameters(), training.learning_rate)
        self.num_timesteps, self.model = 0, self
        self._lessons: dict[str, set[str]] = {}

    def prepare(self, folder: Path, progress: Progress) -> None:
        if self.training.init is not None:
            start = Checkpoint.load(agents.checkpoint_path(self.training.init))
            start.check_design(self.training.design)
            self.set_parameters({"network": start.weights, "lessons": start.mission})

    def learn(self, steps: int, logger: Logger, on_step: Callable[..., bool]) -> None:
        training, envs, network = self.training, self._envs, self.network
        rng = np.random.default_rng(Stream.TRAINING.seed(training.seed, self.num_timesteps + 1))
        end = self.num_timesteps + steps
        while self.num_timesteps < end:
            envs.progress = done = self.num_timesteps / self.steps
            observations = self._reset(envs, int(rng.integers(2**63)), GROUP)
            batch = flown(network, envs, envs.problem, observations, 1.0, rng)
            entropy = training.entropy * max(1 - done, LEAST_ENTROPY)
            teaching = TEACHING * (1 - done) ** 3 * (training.init is None)
            self.optimiser.zero_grad()
            add_gradient(network, envs.problem, batch, entropy, teaching, rng)
            # Every problem gets the same say, however noisy its gradient.
            if torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0).isfinite():
                for group in self.optimiser.param_groups:
                    group["lr"] = training.learning_rate * min(0.1 + done / WARM_UP, 1 - done)
                self.optimiser.step()
            lessons = lessons_of(envs.problem, channel=envs.settings.channel)
            if {*envs.keys, *self._arguments} & {"scenario", "users_m", "tracks"}:
                lessons["users_m"] = layout_digest(envs.problem)
            for key, lesson in lessons.items():
                self._lessons.setdefault(key, set()).add(lesson)
            self.num_timesteps += envs.num_envs * len(batch.decisions)
            on_step()

    def validate(self) -> dict[str, float]:
        """The score is a geometric mean over problems, each as a part of what none could pass."""
        count = min(GROUP, self.training.validation_episodes)
        envs, parts, landed = MixedVectorEnv(self.mix, count, **self._arguments), [], []
        envs.progress, rng = 1.0, np.random.default_rng(0)
        for index in range(math.ceil(self.training.validation_episodes / count)):
            observations = self._reset(envs, Stream.VALIDATION.seed(index), 1)
            batch = flown(self.network, envs, problem := envs.problem, observations, 0.0, rng)
            landed.append(batch.info["feasible"])
            scale = return_scale(envs.settings) * problem.reward_unit
            parts.append(max((batch.scores * landed[-1]).mean() / scale, 1e-6))
        score = float(np.exp(np.log(parts).mean()))
        return {"score": score, "infeasible": float(1 - np.mean(landed))}

    def checkpoint(self, origin: dict[str, Any]) -> Checkpoint:
        state = self.get_parameters()
        weights, mission = state["network"], state["lessons"]
        return Checkpoint(self.training.design, 0, 0, weights, None, origin, (), mission)

    def get_parameters(self) -> dict[str, Any]:
        return {
            "network": self.network.state_dict(),
            "optimiser": self.optimiser.state_dict(),
            "lessons": {key: " ".join(sorted(met)) for key, met in sorted(self._lessons.items())},
        }

    def set_parameters(self, state: dict[str, Any], /) -> None:
        self.network.load_state_dict(state["network"])
        self._lessons = {key: set(met.split()) for key, met in state["lessons"].items()}
        if "optimiser" in state:
            self.optimiser.load_state_dict(state["optimiser"])

    def _flights(self, problem: Scenario) -> int:
        cost = (problem.n_uavs * problem.n_users + OVERHEAD_LINKS) / (USUAL_LINKS + OVERHEAD_LINKS)
        return GROUP * max(1, round(self.training.batch_episodes / cost / GROUP))

    def _reset(self, envs: MixedVectorEnv, seed: int, repeats: int) -> Any:
        observations, _ = envs.reset(seed=seed, options={"repeats": repeats})
        _heeded(dict(envs.keys))
        return observations


def _heeded(arguments: dict[str, Any]) -> dict[str, Any]:
    """An env's keywords, without those that play no part. If one is set, that is an error."""
    for name, idle in UNHEEDED.items():
        if arguments.get(name, idle) != idle:
            raise InputError(f"a generalist learns from scores, and has no use for {name}")
    if callable(arguments.get("objective")):
        raise InputError("a generalist cannot learn an objective of your own: PPO can")
    return {name: item for name, item in arguments.items() if name not in UNHEEDED}
