"""Creating a scenario from tables and traces, with options that say how to read them."""

import dataclasses
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from uav_env.base.errors import InputError, as_amount, excerpt, naming, unknown
from uav_env.base.files import PathLike, check_writable
from uav_env.city.keys import is_path
from uav_env.readers import FILE_KEYS, TABLE_KEYS
from uav_env.readers.multi_file import read_files
from uav_env.readers.options import TableOptions
from uav_env.scenario import Scenario, as_scenario

OPTIONS = tuple(field.name for field in dataclasses.fields(TableOptions))


def import_scenario(
    files: PathLike | Iterable[PathLike], out: PathLike | None = None, **options: Any
) -> Scenario:
    """Create a scenario from tables or mobility traces, with options that say how to read them.

    This is the Python form of `uav-bench import`. Use it when `Scenario.load` cannot interpret a
    file, or when you need only some of a file's rows. A summary of what was read is logged to the
    logger `uav_env`, at the level `INFO`.

    Args:
        files: One path, or several. Several files are joined into one table, unless
            `file_per_user` is true.
        out: If given, the scenario is also saved to this path, which must end in `.json`.
        **options: Any scenario keys except `users_m` and `tracks`, and the options below. The
            manual's page "Load your users and traces" explains each option.

            - `x`, `y`, `lon`, `lat`, `time` and `user` each select a column, by its heading or
              by its number. The first column is 1.
            - `unit`, `epsg`, `frame_s`, `time_format` and `decimal` say how to interpret the
              values.
            - `window=(start, end)`, `box=(west, south, east, north)`, `sample` and `seed` select
              the rows and users to keep. The window's length is the default `period_s`.
            - `table`, `skip_rows`, `skip_bad_rows`, `file_per_user` and `fill_down` describe how
              the files are organised.

    Returns:
        The scenario. If the positions were geographic coordinates, its `origin_deg` is set.

    Raises:
        InputError: If a file cannot be read or is ambiguous, or if an option is invalid.
    """
    how = TableOptions(**{name: options.pop(name) for name in OPTIONS if name in options})
    for key in options:
        if key in TABLE_KEYS:
            raise InputError(f"{key} cannot be given, because the users come from the files")
        if key not in (known := [*OPTIONS, *Scenario.model_fields, "user_names"]):
            raise unknown("option", key, known)
    paths = _paths(files)
    if out is not None:
        named = [options[key] for key in FILE_KEYS if is_path(key, options.get(key))]
        _check_out(Path(out), [*paths, *map(Path, named)])
    found, span_s = read_files(paths, how)
    source = str(paths[0]) if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1:,} more"
    keys = found.logged_keys(source)
    if span_s is not None:
        slot_s = as_amount("slot_s", options.get("slot_s", 1.0)) or 1.0
        options.setdefault("period_s", slot_s * math.ceil(span_s / slot_s - 1e-9))
    with naming(source):
        scenario = as_scenario(keys, **options)
        if how.sample not in (None, scenario.n_users):
            raise InputError(
                f"only {scenario.n_users} of --sample {how.sample} appear within period_s: "
                "add a --window, so that only users within it are sampled"
            )
    if out is not None:
        scenario.save(out)
    return scenario


def _paths(files: Any) -> list[Path]:
    is_one = isinstance(files, str | os.PathLike) or not isinstance(files, Iterable)
    listed = [files] if is_one else list(files)
    if not listed or not all(isinstance(each, str | os.PathLike) for each in listed):
        raise InputError(f"give one or more files to import, not {excerpt(listed)}")
    return list({os.path.realpath(each): Path(each) for each in listed}.values())


def _check_out(out: Path, inputs: list[Path]) -> None:
    check_writable(out)
    if out.exists() and any(each.exists() and out.samefile(each) for each in inputs):
        raise InputError(f"--out {out} would overwrite the input")
    if out.suffix.lower() != ".json":
        raise InputError(f"--out {out} must end in .json, since the scenario is written as JSON")
