"""How a scenario key is declared, and the keys of the paper's problem, which every part may read.

A key's one declaration gives its validation, its command-line flag and its row in the manual.
"""

import math
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import pydantic
from pydantic import Field

from uav_env.base.errors import InputError
from uav_env.base.sizes import MAX_COORDINATE_M, MAX_UAVS

# Our own mypy takes this as true, so that reading a part's key off the scenario is an error.
ASK_THE_MODEL = False

# By how much a plan may pass a limit: one in metres, and any other as a fraction of it.
LENGTH_TOLERANCE_M = 1e-3
FRACTION_TOLERANCE = 1e-6
REFERENCE_GAINS_DB = (-200, 50)  # the least and the most

Coordinate: TypeAlias = Annotated[
    float, Field(ge=-MAX_COORDINATE_M, le=MAX_COORDINATE_M, strict=True)
]
Point: TypeAlias = tuple[Coordinate, Coordinate]
# A million bad rows must not make a million error reports.
Points: TypeAlias = Annotated[tuple[Point, ...], Field(fail_fast=True)]
Degrees: TypeAlias = tuple[
    Annotated[float, Field(ge=-180, le=360, strict=True)],
    Annotated[float, Field(ge=-90, le=90, strict=True)],
]


def key(default: Any, help: str, *, example: Any = None, **bounds: Any) -> Any:
    """Declare a scenario key. Its name carries its unit, and its annotation is its type.

    Args:
        default: Its value if it is not given, or `...` if it must be.
        help: What it means, for `--help` and the manual.
        example: A value that puts its part in use, on which the conformance test runs.
        bounds: Limits that pydantic checks, such as `ge=0`.
    """
    examples = None if example is None else [example]
    return Field(default, description=help, examples=examples, **bounds)


class PaperKeys(pydantic.BaseModel):
    """The keys of problem (16) in Wu, Zeng and Zhang (2018), with the paper's defaults."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    users_m: Points = key(
        ...,
        "The [x, y] position of each user at time 0, in metres, or the path of a table of users.",
        min_length=1,
    )
    n_uavs: int = key(2, "Number of UAVs.", ge=1, le=MAX_UAVS)
    period_s: float = key(
        90.0,
        "Duration of the flight, in seconds. It must be a multiple of the slot length.",
        gt=0,
        le=1e7,
    )
    slot_s: float = key(1.0, "Length of one time slot, in seconds.", ge=1e-6)
    altitude_m: float = key(
        100.0,
        "Altitude of the UAVs, in metres. If an altitude range is set, this is their starting "
        "altitude.",
        ge=0.1,
        le=1e5,
    )
    max_speed_mps: float = key(50.0, "Maximum horizontal speed of a UAV, in m/s.", ge=0, le=1e4)
    min_separation_m: float = key(
        100.0,
        "Minimum horizontal distance between two UAVs in each slot, in metres. Between slots, "
        "two UAVs may pass closer, down to half of this distance.",
        ge=0,
        le=1e5,
    )
    max_power_w: float = key(
        0.1,
        "Maximum transmit power of a UAV (or of a user, on an uplink), in watts.",
        ge=1e-9,
        le=1e6,
    )
    noise_dbm: float = key(-110.0, "Noise power at a receiver, in dBm.", ge=-200, le=50)
    reference_gain_db: float = key(
        -60.0,
        "Channel power gain at a distance of 1 m, in dB.",
        ge=REFERENCE_GAINS_DB[0],
        le=REFERENCE_GAINS_DB[1],
    )
    start_m: Points | None = key(
        None,
        "The [x, y] start position of each UAV, in metres. If it is not set, a planner chooses "
        "the start, and an environment starts the UAVs on the initial circles of Wu, Zeng and "
        "Zhang (2018).",
    )
    bandwidth_hz: float = key(
        1e6,
        "Bandwidth, in Hz. It converts rates from bit/s/Hz to bit/s, and does not change the "
        "noise power.",
        gt=0,
        le=1e15,
    )
    origin_deg: Degrees | None = key(
        None,
        "The longitude and latitude of the position (0, 0), in degrees. If it is not set, it is "
        "chosen automatically when users or maps are given in degrees.",
    )

    if TYPE_CHECKING:

        @property
        def model(self) -> Any:
            """A `Scenario`'s. A part may ask it in any method but its `__init__`."""

    if TYPE_CHECKING and not ASK_THE_MODEL:

        def __getattr__(self, name: str) -> Any:
            """A `Scenario` also has the keys that the parts declare."""

    @property
    def n_users(self) -> int:
        return len(self.users_m)

    @property
    def n_slots(self) -> int:
        return round(self.period_s / self.slot_s)

    @property
    def max_move_m(self) -> float:
        """The farthest that a UAV flies in one slot."""
        return self.max_speed_mps * self.slot_s

    @property
    def noise_w(self) -> float:
        return float(10 ** (self.noise_dbm / 10) / 1000)

    @property
    def reference_gain(self) -> float:
        return float(10 ** (self.reference_gain_db / 10))

    @property
    def bits_per_rate(self) -> float:
        """The bits that a mean rate of 1 bit/s/Hz carries in the period."""
        return self.period_s * self.bandwidth_hz

    @property
    def slot_bits(self) -> float:
        """The bits that 1 bit/s/Hz carries in one slot."""
        return self.slot_s * self.bandwidth_hz

    def check_fleet(self, name: str, points_m: Points) -> None:
        """Raise unless a key has one point for each UAV, and they keep their separation."""
        if len(points_m) != self.n_uavs:
            raise InputError(f"{name} has {len(points_m)} points, but n_uavs is {self.n_uavs}")
        for second, point in enumerate(points_m):
            for first in range(second):
                gap_m = math.dist(point, points_m[first])
                if gap_m < self.min_separation_m - LENGTH_TOLERANCE_M:
                    raise InputError(
                        f"{name}: UAVs {first} and {second} are {gap_m:g} m apart, "
                        f"closer than min_separation_m ({self.min_separation_m:g})"
                    )
