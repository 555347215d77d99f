"""The values of the key `airframe`: a name, a model's constants, or a measured power curve."""

from typing import Annotated, Any, Literal, TypeAlias

import pydantic
from pydantic import Discriminator, Field, Tag

from uav_env.base.errors import InputError, unknown

MAX_CURVE_POINTS = 100

Kind: TypeAlias = Literal["rotary-wing", "fixed-wing"]
Positive: TypeAlias = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Divisor: TypeAlias = Annotated[float, Field(ge=0.01, le=1e9, strict=True)]
Speed: TypeAlias = Annotated[float, Field(ge=0, le=1e4, strict=True)]


class _Table(pydantic.BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    weight_n: Positive = 20.0  # which sets the cost of climbing, and nothing else

    @pydantic.model_validator(mode="before")
    @classmethod
    def _check_names(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                raise InputError(
                    f"{unknown('constant', name, cls.model_fields)}. Scenario keys go outside the "
                    "airframe: in a TOML file, above [airframe]"
                )
        return given


class RotaryWing(_Table, frozen=True):
    """The constants of Zeng, Xu and Zhang (2019), by default those of their 2 kg quadcopter."""

    kind: Literal["rotary-wing"]
    blade_power_w: Positive = 79.86
    induced_power_w: Positive = 88.63
    tip_speed_mps: Divisor = 120.0
    induced_speed_mps: Divisor = 4.03
    # Half of drag ratio x air density x rotor solidity x disc area.
    drag_kg_per_m: Positive = 0.6 * 1.225 * 0.05 * 0.503 / 2


class FixedWing(_Table, frozen=True):
    """The constants c1 and c2 of Zeng and Zhang (2017)."""

    kind: Literal["fixed-wing"]
    drag_kg_per_m: Positive = 9.26e-4
    lift_w_mps: Positive = 2250.0


class PowerCurve(_Table, frozen=True):
    """The power that was measured in level flight at each of some speeds."""

    kind: Kind
    speeds_mps: Annotated[tuple[Speed, ...], Field(min_length=2, max_length=MAX_CURVE_POINTS)]
    power_w: Annotated[tuple[Positive, ...], Field(min_length=2, max_length=MAX_CURVE_POINTS)]


Airframe: TypeAlias = RotaryWing | FixedWing | PowerCurve


def _form_of(given: Any) -> str | None:
    """Which alternative is meant, so that an error speaks of that one."""
    if isinstance(given, pydantic.BaseModel):
        given = dict(given)
    if not isinstance(given, dict):
        return "one"
    if "speeds_mps" in given or "power_w" in given:
        return "each"
    kind = given.get("kind")
    return kind if isinstance(kind, str) else None


AirframeKey: TypeAlias = Annotated[
    Annotated[Kind, Tag("one")]
    | Annotated[RotaryWing, Tag("rotary-wing")]
    | Annotated[FixedWing, Tag("fixed-wing")]
    | Annotated[PowerCurve, Tag("each")],
    Discriminator(
        _form_of,
        custom_error_type="kind",
        custom_error_message="a table needs a kind, which is 'rotary-wing' or 'fixed-wing'",
    ),
]
NAMED: dict[str, Airframe] = {
    "rotary-wing": RotaryWing(kind="rotary-wing"),
    "fixed-wing": FixedWing(kind="fixed-wing"),
}
