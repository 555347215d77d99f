"""The inside of a sandbox.

It answers a job four times: once it has loaded the objective, rehearsed, made the agent and flown.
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

from uav_bench.entrants import plugins
from uav_bench.entrants.objects import Packed
from uav_bench.entrants.roster import Recipe, stand_in
from uav_bench.runner.jobs import Code, Job, Outcome, versions
from uav_bench.runner.processes import end_group
from uav_bench.streams import forgiving
from uav_env import InputError, Plan, Scenario, line_of_sight, score
from uav_env.agent import agent_seed
from uav_env.base import seed_isolation
from uav_env.base.errors import MissingExtraError
from uav_env.base.files import file_digest
from uav_env.model.objectives import Objective

REHEARSAL_SLOTS = 12


def serve() -> None:
    """Fly the jobs that come on standard input, until it closes."""
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # an agent may print
    scratch = Path(sys.argv[1])
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, jobs, scratch), daemon=True).start()
    child = Child(scratch)
    with forgiving(), seed_isolation.deeper(by=-1):  # of the whole process, only this thread scores
        while True:
            for answer in child.answers(*jobs.get()):
                sys.stdout.flush()
                pickle.dump(answer, outbox)
                outbox.flush()


class Child:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._rehearsed: set[tuple[Any, ...]] = set()

    def answers(self, job: Job, contents: Mapping[str, bytes]) -> Iterator[Outcome | Exception]:
        loading, outcome = True, Outcome(versions=versions())
        try:
            objective = self._load("objective", job.objective, contents)
            failure_score = Objective(job.scenario, objective).failure_score
            outcome = replace(outcome, failure_score=failure_score)
            yield outcome
            recipe = self._recipe(job.agent, contents)
            self._rehearse(recipe, job)
            yield outcome
            channel = self._load("channel", job.channel, contents)
            own = recipe.load_own() if recipe.kind == "own" else None  # it may import torch,
            _seed_globals(agent_seed(job.seed))  # which is seeded here
            agent = recipe.make(own)
            loading = False
            yield outcome
            blind = not job.offers_channel
            plan = recipe.fly(job.scenario, job.seed, channel, agent, objective, blind)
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
        recipe = self._recipe(code, contents)
        return plugins.as_function(role, recipe.base, recipe.load_own())

    def _recipe(self, code: Code, contents: Mapping[str, bytes]) -> Recipe:
        if not code.is_packed:
            return Recipe.parse(self._name_here(code, contents))
        packed = Packed(code.name, contents[code.digest], code.digest)
        return Recipe("own", code.name.partition(":")[2], None, False, packed)

    def _name_here(self, code: Code, contents: Mapping[str, bytes]) -> str:
        """A name for a copy of the file, if this machine lacks it or it has changed since."""
        if not code.path or not code.name.startswith(code.path):
            if code.is_own and file_digest(plugins.source_of(code.name)) != code.digest:
                raise InputError(f"{code.name}: a worker has another version of this module")
            return code.name
        if file_digest(code.path) == code.digest:
            return code.name
        copy = self._scratch / code.digest / Path(code.path).name
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes(contents[code.digest])
        return str(copy) + code.name.removeprefix(code.path)

    def _rehearse(self, recipe: Recipe, job: Job) -> None:
        """Fly a short episode first, so that no timed one pays for imports or compilation.

        Ours stand in for a user's code, which may fit only the real scenario.
        """
        scenario, channel = job.scenario, line_of_sight if job.channel else None
        objective = stand_in if job.objective else None
        if recipe.kind == "own":
            recipe = Recipe(
                "built-in", "hover", None, recipe.hindsight, aids="+plan" * bool(recipe.aids)
            )
        blind = not job.offers_channel
        mission = (
            job.objective_name,
            scenario.model.mission_keys,
            scenario.model.constraints.obstacles is None,
            blind,
        )
        kind = (recipe, scenario.n_uavs > 1, scenario.channel, scenario.model.is_certain, mission)
        if kind not in self._rehearsed:
            self._rehearsed.add(kind)
            with contextlib.suppress(Exception):  # the real run will report what matters
                recipe.fly(_shortened(scenario), channel=channel, objective=objective, blind=blind)


def _as_data(plan: Plan, objective: Code | None) -> Plan:
    """A user's objective runs only here, so the plan takes its name and its score along."""
    if objective is None:
        return plan
    notes = {"own_objective": objective.object_name, "own_score": score(plan).value}
    return plan.replace(objective=None, notes=plan.notes | notes)


def _shortened(scenario: Scenario) -> Scenario:
    """With the same keys, and ends and a battery that so few slots can meet."""
    slots = min(scenario.n_slots, REHEARSAL_SLOTS)
    return scenario.replace(
        period_s=slots * scenario.slot_s,
        tracks=None,
        end_m=scenario.start_m if scenario.model.constraints.ends.places_m else scenario.end_m,
        battery_j=scenario.battery_j and 2 * scenario.battery_j,
    )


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
