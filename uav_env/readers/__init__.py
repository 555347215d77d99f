"""Reading users' files: documents (JSON, TOML) and tables of users or tracks."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from uav_env.errors import InputError
from uav_env.files import PathLike


def read_document(path: PathLike) -> dict[str, Any]:
    """The keys of a JSON or TOML file."""
    text = Path(path).read_text()
    return dict(tomllib.loads(text) if Path(path).suffix == ".toml" else json.loads(text))


def read_scenario_fields(path: PathLike) -> dict[str, Any]:
    """The scenario keys that a scenario file, or a table of users or tracks, gives."""
    if Path(path).suffix in (".json", ".toml"):
        return read_document(path)
    return {"users_m": np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).tolist()}


def check_format(document: Mapping[str, Any], kind: str, newest: int) -> None:
    """Refuse a stored document whose `format` this version does not know."""
    version = document.get("format", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{kind} format must be a whole number from 1, not {version!r}")
    if version > newest:
        raise InputError(
            f"{kind} format {version} is newer than this uav-env reads (up to {newest}): upgrade it"
        )
