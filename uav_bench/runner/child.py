"""The inside of a sandbox.

It answers a job four times: once it has loaded the objective, warmed up, made the agent and flown.
"""

import contextlib
import os
import pickle
import queue
import random
import shutil
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from uav_bench.competitors import plugins
from uav_bench.competitors.objects import Packed
from uav_bench.competitors.roster import AgentSpec
from uav_bench.processes import end_group
from uav_bench.runner.jobs import Code, Job, JobOutcome, versions
from uav_bench.streams import safe_streams
from uav_env import InputError, Links, Outcome, Plan, Scenario, line_of_sight, score
from uav_env.agent import agent_seed
from uav_env.base import seed_isolation
from uav_env.base.arrays import Array
from uav_env.base.errors import MissingExtraError
from uav_env.base.files import file_digest
from uav_env.model.objectives import Objective

WARM_UP_SLOTS = 12


def serve() -> None:
    """Fly the jobs that come on standard input, until it closes."""
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # an agent may print
    scratch = Path(sys.argv[1])
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, jobs, scratch), daemon=True).start()
    child = Child(scratch)
    with (
        safe_streams(),
        seed_isolation.deeper(by=-1),
    ):  # of the whole process, only this thread scores
        while True:
            for answer in child.answers(*jobs.get()):
                sys.stdout.flush()
                pickle.dump(answer, outbox)
                outbox.flush()


class Child:
    """Loads and flies jobs, one after another."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._warmed_up: set[tuple[Any, ...]] = set()

    def answers(self, job: Job, contents: Mapping[str, bytes]) -> Iterator[JobOutcome | Exception]:
        loading, outcome = True, JobOutcome(versions=versions())
        try:
            objective = self._load("objective", job.objective, contents)
            judge = Objective(job.scenario, objective)
            outcome = replace(
                outcome, failure_score=judge.failure_score, lower_is_better=judge.lower_is_better
            )
            yield outcome
            spec = self._recipe(job.agent, contents)
            self._warm_up(spec, job, judge.takes_outcome)
            yield outcome
            channel = self._load("channel", job.channel, contents)
            loaded = spec.load_custom() if spec.kind == "custom" else None
            _seed_globals(agent_seed(job.seed))  # after loading, which may import torch
            agent = spec.make(loaded)
            loading = False
            yield outcome
            blind = not job.offers_channel
            plan = spec.fly(job.scenario, job.seed, channel, agent, objective, blind)
            yield replace(outcome, plan=_as_data(plan, job.objective))
        except (Exception, SystemExit) as error:
            if loading and isinstance(error, InputError | MissingExtraError):
                yield error
            else:
                cause = str(error) if isinstance(error, InputError) else plugins.describe(error)
                yield replace(outcome, error=cause, trace=traceback.format_exc())

    def _load(self, role: str, code: Code | None, contents: Mapping[str, bytes]) -> Any:
        if code is None:
            return None
        spec = self._recipe(code, contents)
        return plugins.as_function(role, spec.base, spec.load_custom())

    def _recipe(self, code: Code, contents: Mapping[str, bytes]) -> AgentSpec:
        if not code.is_packed:
            return AgentSpec.parse(self._name_here(code, contents))
        packed = Packed(code.name, contents[code.digest], code.digest)
        return AgentSpec("custom", code.name.partition(":")[2], packed=packed)

    def _name_here(self, code: Code, contents: Mapping[str, bytes]) -> str:
        """A name for a copy of the file, if this machine lacks it or it has changed since."""
        if not code.path or not code.name.startswith(code.path):
            if code.is_custom and file_digest(plugins.source_of(code.name)) != code.digest:
                raise InputError(f"{code.name}: a worker has another version of this module")
            return code.name
        if file_digest(code.path) == code.digest:
            return code.name
        copy = self._scratch / code.digest / Path(code.path).name
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes(contents[code.digest])
        return str(copy) + code.name.removeprefix(code.path)

    def _warm_up(self, spec: AgentSpec, job: Job, takes_outcome: bool) -> None:
        """Fly a short episode first, so that no timed one pays for imports or compilation.

        Ours stand in for a user's code, which may fit only the real scenario.
        """
        scenario = job.scenario
        # Agents need other kernels on a random channel, and a custom one may be of either kind.
        channels = (line_of_sight, _random_channel) if job.channel else (None,)
        stand_in = _of_outcome if takes_outcome else _of_rates
        objective = stand_in if job.objective else None
        if spec.kind == "custom":
            suffix = "+plan" if spec.planning_suffix else ""
            spec = AgentSpec("built-in", "hover", hindsight=spec.hindsight, planning_suffix=suffix)
        model, blind = scenario.model, not job.offers_channel
        # All that decides which kernels an episode needs:
        features = (*map(type, model.parts), *model.mission_keys, *model.extra_fields)
        is_open = model.constraints.obstacles is None
        kind = spec, features, job.objective_name, objective, scenario.n_uavs > 1, is_open, blind
        if kind not in self._warmed_up:
            self._warmed_up.add(kind)
            for channel in channels:
                with contextlib.suppress(Exception):  # the real run will report what matters
                    short = _shortened(scenario)
                    spec.fly(short, channel=channel, objective=objective, blind=blind)


def _of_rates(rates: Array, energy_j: float) -> float:
    return float(rates.min())


def _of_outcome(outcome: Outcome) -> float:
    return float(outcome.user_rates.min())


def _random_channel(links: Links) -> Array:
    return line_of_sight(links) * (0.5 + links.uniform())


def _as_data(plan: Plan, objective: Code | None) -> Plan:
    """A custom objective runs only here, so the plan takes its name, score and direction."""
    if objective is None:
        return plan
    scored = score(plan)
    notes = {
        "own_objective": objective.object_name,
        "own_score": scored.value,
        "own_lower_is_better": scored.lower_is_better,
    }
    return plan.replace(objective=None, notes=plan.notes | notes)


def _shortened(scenario: Scenario) -> Scenario:
    """With the same keys, and ends and a battery that so few slots can meet."""
    slots, constraints = min(scenario.n_slots, WARM_UP_SLOTS), scenario.model.constraints
    changes: dict[str, Any] = {"period_s": slots * scenario.slot_s, "tracks": None}
    if constraints.ends.places_m:
        changes["end_m"] = scenario.start_m
    if scenario.model.vehicle.aircraft.is_fixed_wing:  # it has no time to turn round
        changes["end_m"] = "anywhere"
    if constraints.battery.is_used:
        changes["battery_j"] = 2 * constraints.battery.capacity_j
    return scenario.replace(**changes)


def _seed_globals(seed: int) -> None:
    """So that an agent which draws from a global generator is repeatable too."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def _listen(inbox: BinaryIO, jobs: queue.SimpleQueue[Any], scratch: Path) -> None:
    """Pass jobs on, and end this process when the parent goes, even in mid-flight."""
    with contextlib.suppress(Exception):
        while True:
            jobs.put(pickle.load(inbox))
    shutil.rmtree(scratch, ignore_errors=True)
    end_group(os.getpid())
    os._exit(1)
