"""The JSON file of a plan, and its older formats."""

import json
from typing import Any

import numpy as np

from uav_env.base.errors import InputError, excerpt, naming
from uav_env.base.files import PathLike, check_suffix, write_text
from uav_env.base.sizes import MAX_PLAN_BYTES
from uav_env.readers import FILE_KEYS, check_format, read_document
from uav_env.readers.documents import check_json_size

FORMAT = 3
REQUIRED = ("scenario", "positions_m", "power_w", "shares")


def read_plan(path: PathLike) -> dict[str, Any]:
    """A plan file's keys, as the newest format has them."""
    document = read_document(path, MAX_PLAN_BYTES)
    with naming(path):
        if "scenario" in document or "users_m" not in document:  # else it is a scenario file
            check_format(document, "plan", FORMAT)
        for name in REQUIRED:
            if name not in document:
                raise InputError(f"not a plan: {name} is missing")
        if not isinstance(document["scenario"], dict):
            raise InputError("scenario must be a JSON object of scenario keys")
        for key in FILE_KEYS:  # a plan's score must not change with another file
            if isinstance(document["scenario"].get(key), str):
                raise InputError(f"in a plan, {key} must be the numbers and not a path")
    _migrate(document)
    document.pop("format", None)
    return document


def write_plan(path: PathLike, document: dict[str, Any]) -> None:
    check_suffix(path, ".json")
    with naming(f"cannot write {path}"):
        text = json.dumps({"format": FORMAT} | document, separators=(",", ":"), default=_as_json)
        check_json_size(text + "\n", MAX_PLAN_BYTES)  # whatever is saved loads again
    write_text(path, text + "\n")


def _migrate(document: dict[str, Any]) -> None:
    """Bring a plan file's keys up to `FORMAT`."""
    # A key that an older format did not have is another tool's, unless the scenario calls for it.
    for name, first_format, scenario_key in (
        ("altitudes_m", 2, "altitude_range_m"),
        ("station_shares", 3, "stations"),
        ("arrivals_bits", 3, "arrival_bps"),
    ):
        is_older = document.get("format", 1) < first_format
        if is_older and name in document and not document["scenario"].get(scenario_key):
            notes = document.setdefault("notes", {})
            if isinstance(notes, dict) and name not in notes:
                notes[name] = document.pop(name)


def _as_json(item: object) -> Any:
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    raise InputError(f"notes must be JSON data, not {excerpt(item)}")
