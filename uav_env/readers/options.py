"""What users may say of a table, where its headings do not."""

from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

from pydantic import AllowInfNan, Field, Strict, TypeAdapter, ValidationError

from uav_env.base.errors import InputError, excerpt, unknown

NONE = "none"
UNITS_M = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "mi": 1609.344}
ROLES = {"x": "x", "y": "y", "lon": "longitude", "lat": "latitude", "time": "time", "user": "user"}
_CLASHES = [("x", "lon"), ("unit", "lon"), ("unit", "epsg"), ("frame_s", "time_format")]
_CLASHES += [("user", "file_per_user"), ("fill_down", "file_per_user")]
_NEEDS = [("x", "y"), ("y", "x"), ("lon", "lat"), ("lat", "lon"), ("seed", "sample")]

Number: TypeAlias = Annotated[float, Strict(), AllowInfNan(False)]
Positive: TypeAlias = Annotated[Number, Field(gt=0)]
From0: TypeAlias = Annotated[int, Field(ge=0)]
From1: TypeAlias = Annotated[int, Field(ge=1)]


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read the files. A column is given by its heading, or by its number from 1."""

    x: From1 | str | None = None
    """The column of distances east."""
    y: From1 | str | None = None
    """The column of distances north."""
    lon: From1 | str | None = None
    """The column of longitudes."""
    lat: From1 | str | None = None
    """The column of latitudes."""
    time: From1 | str | None = None
    """The column of times, or none to ignore them."""
    user: From1 | str | None = None
    """The column that tells users apart, or none for a user a row."""
    unit: Positive | str | None = None
    """Of x and y: m, km, cm, mm, ft, mi, or a scale in metres, such as 0.05 for a pixel."""
    epsg: From1 | None = None
    """The coordinate system of x and y, such as 32633 for a UTM zone or 3857 for web maps."""
    frame_s: Positive | None = None
    """The seconds that 1 in the time column stands for: 0.04 for a video, 0.001 for ms."""
    time_format: str | None = None
    """How dates are written, in the codes of Python's strptime."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark: a point or a comma."""
    window: tuple[Number | str, Number | str] | None = None
    """The start and end of the period, in seconds (from the earliest date) or as dates."""
    box: tuple[Number, Number, Number, Number] | None = None
    """Keep the rows within west, south, east, north: in the table's degrees, or its x and y."""
    sample: From1 | None = None
    """Keep this many users, at random among those in the window and the box."""
    seed: From0 | None = None
    """Another seed keeps another sample."""
    file_per_user: bool = False
    """Each file is one user, named after it. Otherwise the files are parts of one table."""
    fill_down: bool = False
    """A user is named once, and the rows below with an empty cell there are its own."""
    table: str | None = None
    """The sheet of a workbook, or the variable of a MAT-file."""
    skip_rows: From0 | None = None
    """Leave out this many rows at the top of each file."""
    skip_bad_rows: bool = False
    """Leave out rows that are incomplete, or that put a user in a second place at one time."""

    def __post_init__(self) -> None:
        for option, adapter in _ADAPTERS.items():
            given = getattr(self, option)
            try:
                object.__setattr__(self, option, adapter.validate_python(given))
            except ValidationError as error:
                cause = error.errors()[0]["msg"].lower()
                raise InputError(f"{flag(option)} is {excerpt(given)}: {cause}") from None
            if isinstance(given, bool) and not isinstance(getattr(self, option), bool):
                raise InputError(f"{flag(option)} is {given}: input should be a number")
        if isinstance(self.unit, str) and self.unit not in UNITS_M:
            raise unknown("--unit", self.unit, [*UNITS_M, "or a number of metres"])
        if self.window and type(self.window[0]) is not type(self.window[1]):
            raise InputError("--window must be two numbers of seconds, or two dates")
        if self.box and self.box[1] >= self.box[3]:
            raise InputError("--box must be west, south, east and north, with north above south")
        for one, other in _NEEDS:
            if self._has(one) and not self._has(other):
                raise InputError(f"{flag(one)} needs {flag(other)}")
        for one, other in _CLASHES:
            if self._has(one) and self._has(other):
                raise InputError(f"{flag(one)} cannot go with {flag(other)}: drop one")

    @property
    def columns(self) -> dict[str, int | str]:
        """The columns that are given, by their options."""
        return {option: getattr(self, option) for option in ROLES if self._has(option)}

    @property
    def selects(self) -> bool:
        """Whether only some of the rows are to be kept."""
        return any(map(self._has, ("window", "box", "sample")))

    def _has(self, option: str) -> bool:
        return getattr(self, option) is not None and getattr(self, option) is not False


def flag(option: str) -> str:
    """An option as it is typed on the command line."""
    return f"--{option.replace('_', '-')}"


_ADAPTERS = {option: TypeAdapter(kind) for option, kind in TableOptions.__annotations__.items()}
