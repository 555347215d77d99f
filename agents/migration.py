"""What a checkpoint below format 4 does not say: the world that it trained in.

Its run's settings are stored with it, and the world is read from those.
"""

from typing import Any

from agents.conditions import Traits, world_traits
from agents.generalist.mix import AREAS

# All that the shipped generalist's mix draws from.
EVERYTHING = [
    {},
    *({"channel": area} for area in AREAS),
    {"rician_k_db": 0},
    {"user_speed_mps": 1},
    {"user_speed_mps": 1, "mobility": "random-waypoint"},
]


def with_world(mission: Traits, settings: dict[str, Any]) -> Traits:
    """The mission of a checkpoint that was trained with these settings, as format 4 has it."""
    if "mix" not in settings:
        return mission | _traits(settings)
    met: dict[str, set[str]] = {}
    for problem in _problems(settings):
        for key, trait in ({"channel": "los"} | _traits(problem)).items():
            met.setdefault(key, set()).add(str(trait))
    return mission | {key: " ".join(sorted(traits)) for key, traits in met.items()}


def _problems(settings: dict[str, Any]) -> list[dict[str, Any]]:
    """A generalist's. Of a custom function's mix, only the keys that all shared are known."""
    mix, shared = settings["mix"], settings.get("problem", {})
    if isinstance(mix, str):
        mix = EVERYTHING if mix.startswith("everything@") else [{}]
    problems = [shared | keys for keys in mix]
    return problems + EVERYTHING if settings.get("init") == "generalist" else problems


def _traits(keys: dict[str, Any]) -> Traits:
    if isinstance(keys.get("scenario"), dict):
        keys = keys["scenario"] | keys
    # Settings name a custom channel as `name@digest`, under either key.
    channel = str(keys.get("own_channel") or keys.get("channel"))
    is_custom = keys.get("own_channel") or "@" in channel
    return world_traits(keys, channel.partition("@")[0] if is_custom else None)
