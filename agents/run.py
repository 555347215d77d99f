"""A training run, top to bottom: start or resume, then rounds of learning, judging and saving."""

import dataclasses
import inspect
import json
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
from agents.missions import validated, validation
from agents.resume import Curve, Resumable, restore_run, save_run
from uav_env.errors import HeldOpenError
from uav_env.files import write_text
from uav_env.layouts import as_layout
from uav_env.sites import Sites


class Learner(Protocol):
    """One way to learn. A run takes `steps` in all, in rounds of `round_steps`."""

    steps: int
    round_steps: int
    settings: dict[str, Any]  # all that shapes the run, as JSON data

    @property
    def model(self) -> Resumable: ...

    def prepare(self, folder: Path, progress: Progress) -> None:
        """Give a new run its first weights."""

    def learn(self, steps: int, logger: Logger, on_step: Callable[..., bool]) -> None:
        """One round. It is seeded afresh, so it goes the same way after a resume as without one."""

    def validate(self) -> dict[str, float]:
        """How the likeliest actions do, always on the same validation episodes."""

    def checkpoint(self, origin: dict[str, Any]) -> Checkpoint: ...


def carry_out(learner: Learner, folder: Path) -> None:
    model, settings, steps = learner.model, learner.settings, learner.steps
    state_path = folder / "resume.pt"
    curve = restore_run(state_path, model, settings) if state_path.exists() else []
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


def settings_of(training: Training, problem: dict[str, Any]) -> dict[str, Any]:
    """All that shapes a run on this `problem`, as JSON data."""
    settings = dataclasses.asdict(training) | dataclasses.asdict(training.design) | problem
    settings["n_envs"] = training.batch_episodes
    del settings["threads"], settings["clone_cache"]
    if training.sensing_radius_m is None:
        del settings["sensing_radius_m"]
    return dict(json.loads(json.dumps(settings, default=_fingerprint)))


def _publish(folder: Path, learner: Learner, logger: Logger, curve: Curve) -> None:
    """Write what a user reads: the checkpoints, the curve and its TensorBoard log."""
    point = curve[-1]
    versions = {name: version(name) for name in ("uav-env", "stable-baselines3", "torch")}
    origin = {"settings": learner.settings, "curve": curve, "versions": versions}
    checkpoint = learner.checkpoint(origin)
    checkpoint.save(folder / "last.safetensors")
    if all(validated(point) > validated(earlier) for earlier in curve[:-1]):
        checkpoint.save(folder / agents.BEST_FILE)
    rows: list[Any] = [point.keys(), *(each.values() for each in curve)]
    try:
        write_text(folder / "curve.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))
    except HeldOpenError as error:  # it is only for looking at, and the next validation tries again
        print(error, file=sys.stderr)
    for name in point.keys() & {"min_rate", "infeasible", "score"}:
        logger.record(f"validation/{name}", point[name])
    logger.dump(int(point["steps"]))


def with_layout_read(keys: Any) -> Any:
    """So that a table is read once, and a run's settings hold its places and not its name."""
    if isinstance(keys, dict) and keys.get("layout") is not None:
        return keys | {"layout": as_layout(keys["layout"])}
    return keys


def _fingerprint(own: Any) -> str:
    """The name of a researcher's own function or object, and a checksum of its file."""
    if isinstance(own, Sites):
        return f"table@{own.digest[:16]}"
    definition = own if hasattr(own, "__name__") else type(own)
    try:
        checksum = zlib.crc32(Path(inspect.getfile(definition)).read_bytes())
    except (OSError, TypeError):  # typed into a console, or compiled
        return str(definition.__name__)
    return f"{definition.__name__}@{checksum:08x}"
