"""From the words after `--stations`, `--jammers` and `--eavesdroppers-m` to those keys' values."""

import json
from collections.abc import Sequence
from typing import Any

from uav_env import InputError
from uav_env.base.errors import excerpt

_USAGE = {
    "stations": "a table of masts, or X Y for each station, each with any NAME=VALUE after it",
    "jammers": "X Y POWER_W for each jammer",
    "eavesdroppers_m": "X Y for each eavesdropper",
}


def sites(key: str, words: Sequence[str]) -> Any:
    """Numbers, JSON or `none`; or for stations, the path of a table."""
    flag, text = f"--{key.replace('_', '-')}", " ".join(words)
    if text.lower() == "none":
        return None
    if text.startswith(("[", "{")):
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            raise InputError(
                f"{flag} takes JSON with names in double quotes, not {excerpt(text)}"
            ) from None
    try:
        if key == "stations":
            return _stations(words)
        if key == "jammers":
            return [{"at_m": [x, y], "power_w": power_w} for x, y, power_w in _groups(words, 3)]
        return _groups(words, 2)
    except ValueError:
        raise InputError(
            f"{flag} takes {_USAGE[key]}, or JSON, or none: not {excerpt(text)}"
        ) from None


def _groups(words: Sequence[str], size: int) -> list[list[float]]:
    if len(words) % size:
        raise ValueError("numbers are missing")
    return [list(map(float, words[at : at + size])) for at in range(0, len(words), size)]


def _stations(words: Sequence[str]) -> str | list[dict[str, Any]]:
    """A path, or words such as `0 0 serves=false 500 0 height_m=40 power_w=5`."""
    if len(words) == 1 and not _is_number(words[0]):
        return words[0]
    stations: list[dict[str, Any]] = []
    rest = iter(words)
    for word in rest:
        name, equals, value = word.partition("=")
        if equals and stations:
            stations[-1][name.replace("-", "_")] = _field_value(value)
        else:
            stations.append({"at_m": [float(word), float(next(rest, ""))]})
    return stations


def _field_value(word: str) -> Any:
    """Any other word is left for the scenario to refuse, by the name of its field."""
    truths = {"true": True, "yes": True, "false": False, "no": False}
    return float(word) if _is_number(word) else truths.get(word.lower(), word)


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
