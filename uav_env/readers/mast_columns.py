"""The optional columns of a table of masts, as numbers. NaN stands for a blank cell."""

import re

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.errors import InputError
from uav_env.base.sizes import MAX_HEIGHT_M, MAX_POWER_W
from uav_env.readers.cells import Column, as_text, likeliest_numbers, refuse
from uav_env.readers.columns import Table
from uav_env.readers.headings import LENGTHS_M
from uav_env.readers.lazy import pd
from uav_env.readers.mast_headings import DECIBELS_ABOVE_W, UNITS, WATTS, mast_heading

FIELDS = {"height": "height_m", "power": "power_w", "serves": "serves"}  # of a station, by role
CELLS_PER_ENODEB = 256  # an LTE cell's number is its base station's, followed by 8 bits
_BLANKS = {"", "-", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "null", "none", "unknown"}
_TRUTHS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "1,0"), 1.0)
_TRUTHS |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0", "0,0"), 0.0)
_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s?([a-zA-Z]{1,10})")


def is_blank(column: Column) -> Array:
    """Whether each cell is empty, or says that its value is not known."""
    blanks = [cell for cell in column.unique() if as_text(cell).casefold() in _BLANKS]
    return np.asarray(column.isin(blanks))


def read_role(table: Table, role: str) -> tuple[Array, str | None]:
    """Each row's value for a key of `FIELDS`, and the heading of the column that has them."""
    columns = _columns(table, role)
    if role == "power":  # OpenStreetMap's `power` names a kind of pylon
        columns = [each for each in columns if any(map(_has_digit, each.unique()))]
    columns = [each for each in columns if _is_of_radio(each)] or columns
    if not columns:
        return np.full(len(table), np.nan), None
    first, *others = (_values(table, role, column) for column in columns)
    for column, values in zip(columns[1:], others, strict=True):
        # The same figure may be given in two units, each of them rounded.
        if not np.allclose(first, values, rtol=0.15, equal_nan=True):
            raise InputError(
                f"the columns {columns[0].name} and {column.name} could each be the masts' "
                f"{FIELDS[role]}, and they differ: rename or delete one"
            )
    return first, str(columns[0].name)


def site_numbers(table: Table) -> Array:
    """A number for each row, which the rows that name the same site share; or -1."""
    if lists_cells(table):
        cells = table.cells.rename(columns=str.casefold)
        enodebs = likeliest_numbers(cells["cell"]) // CELLS_PER_ENODEB
        enodebs[cells["radio"].map(as_text).str.upper() != "LTE"] = np.nan
        sites = cells[["mcc", "net"]].assign(enodeb=enodebs)
    elif columns := _columns(table, "site"):
        sites = pd.concat([column.mask(is_blank(column)) for column in columns], axis=1)
    else:
        return np.full(len(table), -1)
    return np.asarray(sites.groupby(list(sites), sort=False).ngroup().fillna(-1), int)


def lists_cells(table: Table) -> bool:
    """Whether it has the columns of OpenCelliD, whose rows are cells and not masts."""
    names = [name.casefold() for name in table.cells]
    return all(names.count(name) == 1 for name in ("radio", "mcc", "net", "cell"))


def _columns(table: Table, role: str) -> list[Column]:
    names = [name for name in table.cells if (found := mast_heading(name)) and found.role == role]
    return [table.cells[name] for name in names if not is_blank(table.cells[name]).all()]


def _is_of_radio(column: Column) -> bool:
    found = mast_heading(column.name)
    return bool(found and found.is_of_radio)


def _has_digit(cell: object) -> bool:
    return bool(re.search(r"\d", str(cell)))


def _values(table: Table, role: str, column: Column) -> Array:
    values, is_given = np.full(len(column), np.nan), ~is_blank(column)
    given = column[is_given]
    if role == "serves":
        truths = given.map(as_text).str.casefold().map(_TRUTHS)
        refuse(given, truths.isna(), "but must be true or false, yes or no, or 1 or 0")
        values[is_given] = truths
        return values
    amounts, units = _amounts_and_units(table.rows(is_given), role, given)
    if role == "height":
        amounts = amounts * units.fillna("m").map(LENGTHS_M).to_numpy(float)
        limit, limits = MAX_HEIGHT_M, f"0 to {MAX_HEIGHT_M:,.0f} m above the ground"
    else:
        cause = "which may be in watts or in dBm: rename the column power_w or power_dbm"
        refuse(given, units.isna(), cause)
        amounts, limit, limits = _watts(amounts, units), MAX_POWER_W, f"0 to {MAX_POWER_W:,.0f} W"
    refuse(given, (amounts < 0) | (amounts > limit), f"which is not from {limits}")
    # Rounding takes off the conversion's last-digit error, which differs between machines.
    values[is_given] = [float(f"{amount:.12g}") for amount in amounts.tolist()]
    return values


def _amounts_and_units(table: Table, role: str, column: Column) -> tuple[Array, Column]:
    """A cell's unit is in the cell, as in "30 m", or in a column of units, or in the heading."""
    splits = {cell: _NUMBER_AND_UNIT.fullmatch(str(cell)) for cell in column.unique()}
    bare = column.map(lambda cell: split[1] if (split := splits.get(cell)) else cell)
    units = column.map(lambda cell: split[2].lower() if (split := splits.get(cell)) else None)
    for listed in _columns(table, f"{role} unit"):
        listed_units = listed.map(as_text).str.lower().mask(is_blank(listed))
        units = units.where(units.notna(), listed_units.to_numpy())
    is_unknown = units.notna() & ~units.isin(UNITS[role])
    refuse(column, is_unknown, f"whose unit is not one of a {role}")
    if (found := mast_heading(column.name)) and found.unit:
        units = units.where(units.notna(), found.unit)
    return table.numbers(bare)[:, 0], units


def _watts(amounts: Array, units: Column) -> Array:
    with np.errstate(over="ignore"):
        from_decibels = 10 ** (amounts / 10) * units.map(DECIBELS_ABOVE_W).to_numpy(float)
    linear = amounts * units.map(WATTS).to_numpy(float)
    return np.where(units.isin(WATTS), linear, from_decibels)
