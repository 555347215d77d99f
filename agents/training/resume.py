"""The whole state of a learner, as plain tensors, so that a killed run carries on exactly."""

import io
import json
import pickle
import re
from pathlib import Path
from typing import Any, Protocol

import torch
from stable_baselines3 import SAC
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from uav_env.base.errors import InputError, naming
from uav_env.base.files import replacing
from uav_env.model.registry import MISSION_KEYS
from uav_env.readers import check_format

FORMAT = 1
REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones")
SAVED_IF_SET = (*MISSION_KEYS, "own_objective", "sensing_radius_m")
Curve = list[dict[str, float]]


class Resumable(Protocol):
    """As a Stable-Baselines3 model is."""

    num_timesteps: int

    def get_parameters(self) -> dict[str, Any]: ...

    def set_parameters(self, parameters: dict[str, Any], /) -> None: ...


def save_run(path: Path, model: Resumable, settings: dict[str, Any], curve: Curve) -> None:
    state = {
        "format": FORMAT,
        "settings": settings,
        "curve": curve,
        "parameters": model.get_parameters(),
    }
    if isinstance(model, OffPolicyAlgorithm):
        replay: Any = model.replay_buffer
        state["replay"] = {
            name: torch.from_numpy(getattr(replay, name)[: replay.size()]) for name in REPLAY_ARRAYS
        }
        state["replay_position"] = replay.pos
    if isinstance(model, SAC):
        state["log_ent_coef"] = model.log_ent_coef
    torch.save(state, buffer := io.BytesIO())  # torch's own writer hides the cause of a failure
    with replacing(path) as draft:
        draft.write_bytes(buffer.getbuffer())


def read_run(path: Path) -> dict[str, Any]:
    """What `save_run` wrote."""
    with naming(path):
        try:
            state = torch.load(io.BytesIO(path.read_bytes()), weights_only=True)
        except (RuntimeError, ValueError, EOFError, pickle.UnpicklingError):
            raise InputError("damaged, so the run cannot be resumed") from None
        check_format(state, "training run", FORMAT)
    return dict(state)


def without_checksums(setting: Any) -> Any:
    """With each function or class by its name alone."""
    return json.loads(re.sub(r'(?<=\w)@[0-9a-f]{8}"', '"', json.dumps(setting)))


def check_settings(state: dict[str, Any], settings: dict[str, Any], folder: Path) -> None:
    """Raise unless the run that is saved in `folder` has these settings."""
    saved = state["settings"]
    changed = [
        name
        for name in dict.fromkeys([*saved, *SAVED_IF_SET])
        if settings.get(name) not in (saved.get(name), without_checksums(saved.get(name)))
        and (name != "init_digest" or name in settings)
    ]
    if changed:
        changes = "; ".join(
            name
            if len(text := f"{name} {saved.get(name)}, not {settings.get(name)}") > 80
            else text
            for name in changed
        )
        raise InputError(
            f"{folder} holds a run with other settings ({changes}). "
            f"Choose another --out; --init {folder} starts it from these weights"
        )


def restore_run(state: dict[str, Any], model: Resumable) -> Curve:
    """Put `model` back as it was saved, and return the learning curve so far."""
    model.set_parameters(state["parameters"])
    if isinstance(model, OffPolicyAlgorithm):
        replay: Any = model.replay_buffer
        for name, rows in state["replay"].items():
            getattr(replay, name)[: len(rows)] = rows.numpy()
        replay.pos, replay.full = state["replay_position"], len(rows) == replay.buffer_size
    if isinstance(model, SAC):
        assert model.log_ent_coef is not None
        model.log_ent_coef.data.copy_(state["log_ent_coef"])
    curve: Curve = state["curve"]
    model.num_timesteps = int(curve[-1]["steps"])
    return curve
