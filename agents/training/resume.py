"""`resume.pt`: a run's settings, and its learner's whole state, so that it carries on exactly."""

import contextlib
import inspect
import io
import json
import pickle
import re
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import torch

from agents.config import Training
from agents.generalist.mix import everything
from agents.migration import migrated_run
from agents.weights import checkpoint_path
from uav_env.base.errors import InputError, naming
from uav_env.base.files import file_digest, replacing
from uav_env.model.objectives.whole_flight import undirected
from uav_env.model.registry import PART_KEYS
from uav_env.readers import check_format
from uav_env.scenario.layout_table import LayoutTable

FORMAT = 2


def save_run(path: Path, state: dict[str, Any]) -> None:
    """Write tensors and plain data, whole or not at all."""
    buffer = io.BytesIO()  # torch's own writer hides the cause of a failure
    torch.save({"format": FORMAT} | state, buffer)
    with replacing(path) as draft:
        draft.write_bytes(buffer.getbuffer())


def read_run(path: Path) -> dict[str, Any]:
    """What `save_run` wrote, in any format so far."""
    with naming(path):
        try:
            state = torch.load(io.BytesIO(path.read_bytes()), weights_only=True)
        except (RuntimeError, ValueError, EOFError, pickle.UnpicklingError):
            raise InputError("damaged, so the run cannot be resumed") from None
        check_format(state, "training run", FORMAT)
    return migrated_run(state)


def settings_of(training: Training, problem: dict[str, Any]) -> tuple[dict[str, Any], bool]:
    """All that shapes a run on this `problem`, as JSON data; and whether any is custom code.

    A custom function or class is stored as its name and a checksum of the file that defines it.
    """
    settings = asdict(training) | asdict(training.design) | problem
    settings["n_envs"] = training.batch_episodes
    del settings["threads"], settings["clone_cache"]
    if training.init is not None:
        with contextlib.suppress(InputError):  # a run that has begun needs the file no more
            settings["init_digest"] = file_digest(checkpoint_path(training.init))
    custom = []

    def as_data(thing: Any) -> str:
        if isinstance(thing, LayoutTable):
            return f"table@{thing.digest[:16]}"
        thing = undirected(thing)
        definition = thing if hasattr(thing, "__name__") else type(thing)
        if callable(thing) and thing is not everything:
            custom.append(thing)
            with contextlib.suppress(OSError, TypeError):  # typed into a console, or compiled
                checksum = zlib.crc32(Path(inspect.getfile(definition)).read_bytes())
                return f"{definition.__name__}@{checksum:08x}"
        return str(definition.__name__)

    return json.loads(json.dumps(settings, default=as_data)), bool(custom)


def check_settings(
    saved: dict[str, Any], settings: dict[str, Any], folder: Path, any_code: bool = False
) -> None:
    """Raise unless the run that is `saved` in `folder` has these settings.

    With `any_code`, custom code need only have the same name.
    """

    def plain(setting: Any) -> Any:
        return json.loads(json.dumps(setting))

    def without_checksums(setting: Any) -> Any:
        return json.loads(re.sub(r'(?<=\w)@[0-9a-f]{8}"', '"', json.dumps(setting)))

    # A part that was added since the run began was not in use there.
    defaults = {key: field.default for key, (_, field) in PART_KEYS.items()}
    changes = []
    for name, setting in settings.items():
        before = saved.get(name, defaults.get(name, setting))
        if without_checksums(before) != without_checksums(setting):
            change = f"{name} {before}, not {setting}"
            changes.append(name if len(change) > 80 else change)
        elif not any_code and plain(before) != plain(setting):
            changes.append(f"the file that defines {name} has changed")
    if changes:
        raise InputError(
            f"{folder} already holds a training with other settings ({'; '.join(changes)}). "
            f"Choose another --out. To start from this folder's weights, also add --init {folder}"
        )
