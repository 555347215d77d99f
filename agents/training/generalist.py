"""How a generalist trains on a mix of problems."""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from rich.progress import Progress
from stable_baselines3.common.logger import Logger

from agents.checkpoint import Checkpoint
from agents.config import Training
from agents.generalist.agent import condition_words, layout_digest
from agents.generalist.learning import GROUP, add_gradient, roll_out
from agents.generalist.mix import everything
from agents.networks.generalist import GeneralistNetwork
from agents.training.algorithms import return_scale
from agents.training.optimiser import MuonAdam
from agents.training.streams import Stream
from uav_env import InputError, Scenario
from uav_env.mixed import Mix, MixedVectorEnv

USUAL_LINKS = 12  # the paper's, for which a batch has `n_envs` flights
OVERHEAD_LINKS = 8  # a flight costs as much as its links and these
WARM_UP = 0.002  # the part of the run in which the learning rate rises
TEACHING = 0.5  # at first; it fades to nothing
LEAST_ENTROPY = 0.1  # of the first bonus
UNUSED = {"reward": "dense", "energy_penalty_per_j": 0}  # with the values that change nothing


class GeneralistLearner:
    """The generalist's `Learner`. Its default mix is what `arguments` pose, or `everything`."""

    def __init__(self, training: Training, mix: Mix | None, arguments: dict[str, Any]) -> None:
        arguments = _checked(arguments)
        if mix is None:
            mix = [{}] if arguments else everything
        self.training, self.mix, self._arguments = training, mix, arguments
        self.steps, self.round_steps, self.steps_done = training.steps, training.validate_every, 0
        self._envs = MixedVectorEnv(mix, self._flights, **arguments)
        # Files may change under their names, so the settings also hold the problems as read.
        problems = (*self._envs.listed, self._envs.problem)
        for problem in problems:
            _check_objective(problem)
        as_read = "".join(each.model_dump_json(exclude_defaults=True) for each in problems)
        self.described = {"mix": mix, "problem": arguments, "as_read": zlib.crc32(as_read.encode())}
        torch.manual_seed(Stream.TRAINING.seed(training.seed))
        self.network = GeneralistNetwork(training.width, training.depth)
        self.optimiser = MuonAdam(self.network.parameters(), training.learning_rate)
        self._met: dict[str, str] = {}  # for each key, the `condition_words` that it trained on

    def prepare(self, folder: Path, progress: Progress) -> None:
        if self.training.init is not None:
            start = Checkpoint.load(self.training.init)
            start.check_design(self.training.design)
            self.network.load_state_dict(start.weights)
            self._met = dict(start.mission)

    def learn(self, steps: int, logger: Logger, on_step: Callable[..., bool]) -> None:
        training, envs, network = self.training, self._envs, self.network
        rng = np.random.default_rng(Stream.TRAINING.seed(training.seed, self.steps_done + 1))
        end = self.steps_done + steps
        while self.steps_done < end:
            envs.progress = done = self.steps_done / self.steps
            observations = self._reset(envs, int(rng.integers(2**63)), GROUP)
            batch = roll_out(network, envs, envs.problem, observations, 1.0, rng)
            entropy = training.entropy * max(1 - done, LEAST_ENTROPY)
            teaching = TEACHING * (1 - done) ** 3 if training.init is None else 0.0
            self.optimiser.zero_grad()
            add_gradient(network, envs.problem, batch, entropy, teaching, rng)
            # Every problem gets the same say, however noisy its gradient.
            if torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0).isfinite():
                for group in self.optimiser.param_groups:
                    group["lr"] = training.learning_rate * min(0.1 + done / WARM_UP, 1 - done)
                self.optimiser.step()
            words = condition_words(envs.problem, envs.settings.channel)
            if {*envs.keys, *self._arguments} & {"scenario", "users_m", "tracks"}:
                words["users_m"] = layout_digest(envs.problem)
            for key, word in words.items():
                self._met[key] = " ".join(sorted({word, *self._met.get(key, "").split()}))
            self.steps_done += envs.num_envs * len(batch.logits)
            on_step()

    def validate(self) -> dict[str, float]:
        """The score is a geometric mean over problems, each as a fraction of its upper bound."""
        count = min(GROUP, self.training.validation_episodes)
        envs, parts, feasible = MixedVectorEnv(self.mix, count, **self._arguments), [], []
        envs.progress, rng = 1.0, np.random.default_rng(0)
        for index in range(math.ceil(self.training.validation_episodes / count)):
            observations = self._reset(envs, Stream.VALIDATION.seed(index), 1)
            batch = roll_out(self.network, envs, problem := envs.problem, observations, 0.0, rng)
            feasible.append(batch.info["feasible"])
            scale = return_scale(envs.settings) * problem.reward_unit
            parts.append(max((batch.scores * feasible[-1]).mean() / scale, 1e-6))
        score = float(np.exp(np.log(parts).mean()))
        return {"score": score, "infeasible": float(1 - np.mean(feasible))}

    def checkpoint(self, origin: dict[str, Any]) -> Checkpoint:
        weights = self.network.state_dict()
        return Checkpoint(self.training.design, 0, 0, weights, None, origin, mission=self._met)

    def state(self) -> dict[str, Any]:
        weights = {"network": self.network.state_dict(), "optimiser": self.optimiser.state_dict()}
        return {"parameters": weights | {"lessons": self._met}}

    def restore(self, state: dict[str, Any], steps_done: int) -> None:
        self.network.load_state_dict(state["parameters"]["network"])
        self.optimiser.load_state_dict(state["parameters"]["optimiser"])
        self._met, self.steps_done = state["parameters"]["lessons"], steps_done

    def _flights(self, problem: Scenario) -> int:
        cost = (problem.n_uavs * problem.n_users + OVERHEAD_LINKS) / (USUAL_LINKS + OVERHEAD_LINKS)
        return GROUP * max(1, round(self.training.batch_episodes / cost / GROUP))

    def _reset(self, envs: MixedVectorEnv, seed: int, repeats: int) -> Any:
        observations, _ = envs.reset(seed=seed, options={"repeats": repeats})
        _checked(dict(envs.keys))
        _check_objective(envs.problem)
        return observations


def _check_objective(problem: Scenario) -> None:
    if (objective := problem.model.objective).lower_is_better:
        raise InputError(
            f"a generalist cannot learn the objective {objective.name}, as its inputs have no "
            "queues or ages: use the algorithm ppo"
        )


def _checked(arguments: dict[str, Any]) -> dict[str, Any]:
    """An env's keywords, without those that play no part. If one is set, that is an error."""
    for name, idle in UNUSED.items():
        if arguments.get(name, idle) != idle:
            raise InputError(f"a generalist learns from scores, and has no use for {name}")
    if callable(arguments.get("objective")):
        raise InputError("a generalist cannot learn a custom objective: use the algorithm ppo")
    return {name: item for name, item in arguments.items() if name not in UNUSED}
