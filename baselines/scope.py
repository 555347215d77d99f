"""The scenario keys that each planner supports. It refuses any other by name, a new one too."""

from collections.abc import Callable
from typing import NamedTuple

from uav_env import InputError, Scenario
from uav_env.city.obstacles import obstacles_of
from uav_env.model.objectives.custom import CustomObjective

_PAPER = (
    *("users_m", "n_uavs", "period_s", "slot_s", "altitude_m", "start_m", "origin_deg"),
    *("max_speed_mps", "min_separation_m", "max_power_w", "noise_dbm", "reference_gain_db"),
)
_CHANNEL = ("channel", "rician_k_db", "blocked_loss_db")
_MOVING_USERS = ("user_speed_mps", "mobility", "tracks")
_DATA = ("bandwidth_hz", "data_bits", "band")
_RADIO = ("objective", "link", "path_loss_exponent")
_MAP = ("buildings", "no_fly_m")
_ENERGY_AND_HEIGHT = ("battery_j", "altitude_range_m")
# `max_climb_mps` is harmless here, as it counts only with an `altitude_range_m`.
_LEVEL_FLIGHT = (*_PAPER, *_CHANNEL, *_MOVING_USERS, *_DATA, "max_climb_mps")
_ANY_FLIGHT = (*_LEVEL_FLIGHT, *_RADIO, *_MAP, *_ENERGY_AND_HEIGHT, "end_m")


class Scope(NamedTuple):
    """A key that is in neither list is refused, unless it has its default."""

    keys: tuple[str, ...]  # at any value
    easy_keys: tuple[str, ...] = ()  # where `IS_EASY` holds


IS_EASY: dict[str, Callable[[Scenario], bool]] = {
    "objective": lambda scenario: scenario.objective != "fair-bits-per-joule",
    "link": lambda scenario: not scenario.model.network.shares_interfere,
    "end_m": lambda scenario: scenario.end_m == "anywhere",
    "buildings": lambda scenario: (
        obstacles_of(None, scenario.buildings, scenario.model.vehicle.altitude.limits_m) is None
    ),
    "mobility": lambda scenario: not scenario.model.network.mobility.is_used,
}
_CONVEX = Scope((*_LEVEL_FLIGHT, "end_m"), ("objective", "link", "buildings"))
_CONVEX_AND_CLOSED = Scope(_LEVEL_FLIGHT, ("objective", "link", "buildings", "end_m"))
SCOPES = {
    "bcd": _CONVEX,
    "bcd-full-power": _CONVEX,
    "orthogonal": _CONVEX,
    "circle-power": _CONVEX_AND_CLOSED,
    "static": _CONVEX_AND_CLOSED,
    "circle": Scope((*_LEVEL_FLIGHT, *_RADIO), ("buildings", "end_m")),
    "tour": Scope((*_LEVEL_FLIGHT, *_RADIO, *_MAP, "end_m")),
    "joint": Scope(_ANY_FLIGHT),
    "replan": Scope(_ANY_FLIGHT),
    "kmeans": Scope(_ANY_FLIGHT),
    "+online": Scope(_ANY_FLIGHT),
    "+lp": Scope(_ANY_FLIGHT),
    # A plan that never changes loses over half of its policy's score once users walk away.
    "+plan": Scope(tuple(key for key in _ANY_FLIGHT if key not in _MOVING_USERS), ("mobility",)),
    "bound": Scope(tuple(key for key in _ANY_FLIGHT if key != "rician_k_db")),
}
ANY_CHANNEL = ("joint", "replan")
PLAN_IS_FIXED = "it never changes its plan, so the policy alone follows moving users better"


def takes_channel(name: str) -> bool:
    """Whether a built-in agent plans on a channel of the researcher's own, if it is given one."""
    return name.partition("+")[0] in ANY_CHANNEL


def refused(name: str, scenario: Scenario, objective: CustomObjective | None = None) -> list[str]:
    """The keys of this problem that one of `SCOPES` does not support."""
    scope, found = SCOPES[name], []
    for key, field in type(scenario).model_fields.items():
        if key in scope.keys:
            continue
        is_custom = key == "objective" and objective is not None
        is_set = getattr(scenario, key) != field.default
        is_easy = key in scope.easy_keys and IS_EASY[key](scenario)
        if is_custom or (is_set and not is_easy):
            found.append(key)
    return found


def check(name: str, scenario: Scenario, objective: CustomObjective | None = None) -> None:
    """Raise, naming the keys, if one of `SCOPES` cannot plan for this problem."""
    if not (keys := refused(name, scenario, objective)):
        return
    words = {
        "objective": f"the objective {scenario.objective}"
        if objective is None
        else "an objective of your own",
        "link": "link=uplink on a shared band",
        "path_loss_exponent": "a path_loss_exponent other than 2",
        "buildings": "buildings that reach the UAVs' altitude",
    }
    cause = f"{name} cannot plan for {' or '.join(words.get(key, key) for key in keys)}"
    if name == "+plan" and scenario.model.network.mobility.is_used:
        cause += f": {PLAN_IS_FIXED}"
    elif not refused("joint", scenario):
        cause += ": joint and replan plan for every mission"
    raise InputError(cause)
