"""Checkpoints and training runs of older formats, brought to the newest as they are read."""

import json
import re
from typing import Any

# The worlds that the shipped generalist's mix drew from.
EVERYTHING = [
    *({"channel": name} for name in ("los", "suburban", "urban", "dense-urban", "high-rise")),
    {"rician_k_db": 0},
    {"user_speed_mps": 1},
    {"user_speed_mps": 1, "mobility": "random-waypoint"},
]
# Format 1 put a checksum of the defining file after our own mix and classes too.
NEEDLESS_CHECKSUM = r'("(?:scenario|users_m|tracks|buildings|no_fly_m)": "\w+|"everything)@\w{8}"'


def migrated_header(header: dict[str, Any]) -> dict[str, Any]:
    """A checkpoint's header. Formats 1 to 3 tell the channel and mobility only in the settings."""
    if header.get("format", 1) >= 4:
        return header
    settings = dict(header["origin"]).get("settings", {})
    world = _worlds_of_mix(settings) if "mix" in settings else _world(settings)
    return {"extras": []} | header | {"mission": dict(header.get("mission", {})) | world}


def migrated_run(state: dict[str, Any]) -> dict[str, Any]:
    """A run's `resume.pt`. Format 1 left out unset settings, and kept some that had no effect."""
    if state.get("format", 1) >= 2:
        return state
    settings = json.loads(re.sub(NEEDLESS_CHECKSUM, r'\1"', json.dumps(state["settings"])))
    unset = {"own_objective": None, "lower_is_better": False, "sensing_radius_m": None}
    settings = unset | settings
    if settings["algorithm"] == "sac":
        settings["entropy"] = 0.01
    if settings["policy"] == "mlp":
        settings["bfloat16"] = False
    if not settings["clone_flights"]:
        settings["clone_epochs"] = 4
    return state | {"settings": settings}


def _worlds_of_mix(settings: dict[str, Any]) -> dict[str, str]:
    """A generalist's. Of a custom function's mix, only the keys that all shared are known."""
    mix, shared = settings["mix"], settings.get("problem", {})
    if isinstance(mix, str):
        mix = EVERYTHING if mix.startswith("everything@") else [{}]
    problems = [shared | keys for keys in mix]
    if settings.get("init") == "generalist":
        problems += EVERYTHING
    met: dict[str, set[str]] = {}
    for problem in problems:
        for key, condition in ({"channel": "los"} | _world(problem)).items():
            met.setdefault(key, set()).add(condition)
    return {key: " ".join(sorted(conditions)) for key, conditions in met.items()}


def _world(keys: dict[str, Any]) -> dict[str, str]:
    if isinstance(keys.get("scenario"), dict):
        keys = keys["scenario"] | keys
    world = {key: "set" for key in ("rician_k_db", "tracks") if keys.get(key) is not None}
    channel = keys.get("own_channel") or keys.get("channel") or "los"
    if keys.get("own_channel") or "@" in channel:  # a custom one is stored as `name@checksum`
        world["channel"] = f"custom:{channel.partition('@')[0]}"
        world.pop("rician_k_db", None)
    elif channel != "los":
        world["channel"] = channel
    if keys.get("user_speed_mps"):
        world |= {"user_speed_mps": "set", "mobility": keys.get("mobility", "gauss-markov")}
    return world
