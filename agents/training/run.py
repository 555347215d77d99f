"""A training run, top to bottom: start or resume, then rounds of learning, judging and saving."""

import contextlib
import dataclasses
import inspect
import itertools
import json
import math
import sys
import time
import zlib
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

from rich.console import Console
from rich.progress import Progress, TextColumn
from stable_baselines3.common.logger import Logger, configure

import agents
from agents.checkpoint import Checkpoint
from agents.config import Training
from agents.generalist.mix import everything
from agents.training.curve import criterion, validation
from agents.training.resume import (
    Curve,
    Resumable,
    check_settings,
    read_run,
    restore_run,
    save_run,
    without_checksums,
)
from uav_env.base.errors import HeldOpenError, InputError
from uav_env.base.files import file_digest, write_text
from uav_env.scenario.layouts import as_layout
from uav_env.scenario.sites import Sites

RUN_FILES = (
    agents.BEST_FILE,
    "last.safetensors",
    "curve.csv",
    "tensorboard",
    "flights",
    "resume.pt",
)


class Learner(Protocol):
    """One way to learn. A run takes `steps` in all, in rounds of `round_steps`."""

    steps: int
    round_steps: int
    settings: dict[str, Any]  # all that shapes the run, as JSON data
    runs_custom_code: bool

    @property
    def model(self) -> Resumable: ...

    def prepare(self, folder: Path, progress: Progress) -> None:
        """Give a new run its first weights."""

    def learn(self, steps: int, logger: Logger, on_step: Callable[..., bool]) -> None:
        """One round. It is seeded afresh, so it goes the same way after a resume as without one."""

    def validate(self) -> dict[str, float]:
        """How the likeliest actions do, always on the same validation episodes."""

    def checkpoint(self, origin: dict[str, Any]) -> Checkpoint: ...


def carry_out(learner: Learner, folder: Path, resume: bool) -> None:
    model, settings, steps = learner.model, learner.settings, learner.steps
    state_path = folder / "resume.pt"
    curve: Curve = []
    if state_path.exists():
        state = read_run(state_path)
        if learner.runs_custom_code and not resume:
            check_settings(state, without_checksums(settings), folder)
            _set_aside(folder)
        else:
            check_settings(state, settings, folder)
            curve = restore_run(state, model)
    began = time.process_time() - (curve[-1]["cpu_s"] if curve else 0)
    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[note]}"))
    with Progress(*columns, console=Console(stderr=True)) as progress:
        if not curve:
            learner.prepare(folder, progress)
        else:
            done = min(model.num_timesteps, steps)
            progress.console.print(f"{done} of {steps} steps were done before")
        logger = configure(str(folder / "tensorboard"), ["tensorboard"])
        task = progress.add_task("training", total=steps, completed=model.num_timesteps, note="")

        def advance(*_: Any) -> bool:
            progress.update(task, completed=model.num_timesteps)
            return True

        while not curve or model.num_timesteps < steps:
            if curve:
                learner.learn(
                    min(learner.round_steps, steps - model.num_timesteps), logger, advance
                )
            point = {"steps": model.num_timesteps} | learner.validate()
            curve.append(point | {"cpu_s": round(time.process_time() - began, 1)})
            _publish(folder, learner, logger, curve)
            save_run(state_path, model, settings, curve)
            progress.update(task, note=validation(point, settings))
            if not progress.console.is_terminal:  # a log shows no bar
                progress.console.print(
                    f"{point['steps']:>10} steps: {validation(point, settings, digits=4)}"
                )
        logger.close()


def _set_aside(folder: Path) -> None:
    """Move a run to a folder inside its own, so that starting anew loses nothing."""
    names = (folder / f"earlier-{number}" for number in itertools.count(1))
    earlier = next(path for path in names if not path.exists())
    earlier.mkdir()
    for name in RUN_FILES:
        if (folder / name).exists():
            (folder / name).rename(earlier / name)
    print(
        f"Your code may have changed, so training starts anew. The run that was in {folder} is "
        f"now in {earlier}: to carry it on, train there with --resume (in Python, resume=True)",
        file=sys.stderr,
    )


def settings_of(training: Training, problem: dict[str, Any]) -> tuple[dict[str, Any], bool]:
    """All that shapes a run on this `problem`, as JSON data; and whether any is custom code."""
    settings = dataclasses.asdict(training) | dataclasses.asdict(training.design) | problem
    settings["n_envs"] = training.batch_episodes
    del settings["threads"], settings["clone_cache"]
    if training.sensing_radius_m is None:
        del settings["sensing_radius_m"]
    if training.init is not None:
        with contextlib.suppress(InputError):  # a run that has begun needs the file no more
            settings["init_digest"] = file_digest(agents.checkpoint_path(training.init))
    custom = []

    def as_data(thing: Any) -> Any:
        if isinstance(thing, Sites):
            return f"table@{thing.digest[:16]}"
        definition = thing if hasattr(thing, "__name__") else type(thing)
        if not callable(thing) or thing is everything:
            return definition.__name__
        custom.append(thing)
        return definition.__name__ + _checksum(definition)

    return dict(json.loads(json.dumps(settings, default=as_data))), bool(custom)


def _publish(folder: Path, learner: Learner, logger: Logger, curve: Curve) -> None:
    """Write what a user reads: the checkpoints, the curve and its TensorBoard log."""
    point = curve[-1]
    versions = {name: version(name) for name in ("uav-env", "stable-baselines3", "torch")}
    origin = {"settings": learner.settings, "curve": curve, "versions": versions}
    checkpoint = learner.checkpoint(origin)
    checkpoint.save(folder / "last.safetensors")
    column = criterion(point)
    if all(point[column] > earlier.get(column, -math.inf) for earlier in curve[:-1]):
        checkpoint.save(folder / agents.BEST_FILE)
    rows: list[Any] = [point.keys(), *([each.get(name, "") for name in point] for each in curve)]
    try:
        write_text(folder / "curve.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))
    except HeldOpenError as error:  # it is only for looking at, and the next validation tries again
        print(error, file=sys.stderr)
    for name in point.keys() & {"min_rate", "infeasible", "score", "return"}:
        logger.record(f"validation/{name}", point[name])
    logger.dump(int(point["steps"]))


def with_layout_read(keys: Any) -> Any:
    """So that a table is read once, and a run's settings hold its places and not its name."""
    if isinstance(keys, dict) and keys.get("layout") is not None:
        return keys | {"layout": as_layout(keys["layout"])}
    return keys


def _checksum(definition: Any) -> str:
    """Of the file that defines a custom function or class, to follow its name."""
    try:
        return f"@{zlib.crc32(Path(inspect.getfile(definition)).read_bytes()):08x}"
    except (OSError, TypeError):  # typed into a console, or compiled
        return ""
