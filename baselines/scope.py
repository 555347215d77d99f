"""The model's parts that each planner supports. It refuses any other by name, a new one too."""

from collections.abc import Callable
from typing import Any, TypeAlias

from uav_env import InputError, Scenario
from uav_env.city.obstacles import obstacles_of
from uav_env.model.channel.blockage import Blockage
from uav_env.model.channel.buildings import BuildingShadows
from uav_env.model.channel.fading import Fading
from uav_env.model.channel.part import ChannelPart
from uav_env.model.channel.path_loss import PathLoss
from uav_env.model.constraints import Autopilot, Battery, Ends, ObstacleAvoidance, Separation
from uav_env.model.keys import PaperKeys
from uav_env.model.model import Model
from uav_env.model.network import Mobility, Network
from uav_env.model.network.backhaul import Backhaul
from uav_env.model.network.eavesdroppers import Eavesdroppers
from uav_env.model.network.ground_loss import GroundLoss
from uav_env.model.network.jammers import Jammers
from uav_env.model.network.stations import Stations
from uav_env.model.objectives import EnergySpent, Objective
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.kinds import AGES, FINISH
from uav_env.model.part import Part
from uav_env.model.registry import PART_KEYS
from uav_env.model.traffic import Arrivals, Computing, Needs
from uav_env.model.traffic.flow import Flow
from uav_env.model.vehicle import Aircraft, AltitudeRange, Vehicle

# The supported classes of parts, each with the condition on which it is. The narrowest one counts.
Scope: TypeAlias = dict[type[Part], Callable[[Any], bool]]


def _always(part: Part) -> bool:
    return True


def _at_defaults(part: Part) -> bool:
    return not part.set_keys


def _below_the_uavs(shadows: BuildingShadows) -> bool:
    return obstacles_of(None, shadows.buildings, AltitudeRange(shadows.scenario).limits_m) is None


def _cannot_be_lucky(arrivals: Arrivals) -> bool:
    """Poisson packets may be so few that none of them waits."""
    return not (arrivals.is_poisson and arrivals.scenario.model.objective.lower_is_better)


GROUND_PARTS = (Stations, Backhaul, Jammers, Eavesdroppers)
TRAFFIC_PARTS = (Arrivals, Computing)
# `joint` searches without these, and then refines with them.
REFINED_PARTS = (Aircraft, *GROUND_PARTS, *TRAFFIC_PARTS)
_BASIC = (
    *(Vehicle, Separation, Ends, Network, Mobility, Needs, Objective, EnergySpent, Autopilot),
    Flow,  # which follows from other parts
    GroundLoss,  # which does nothing without a part of the ground network
)
# A planner that only asks the model for mean gains supports any `ChannelPart`.
_LEVEL_FLIGHT: Scope = dict.fromkeys((*_BASIC, ChannelPart, ObstacleAvoidance), _always)
_ANY_FLIGHT: Scope = _LEVEL_FLIGHT | dict.fromkeys(
    (Battery, AltitudeRange, *REFINED_PARTS), _always
)
_OPEN_SKY: Scope = {BuildingShadows: _below_the_uavs, ObstacleAvoidance: _at_defaults}
_NO_SET_ENDS: Scope = {Ends: lambda ends: ends.places_m is None}
# Algorithm 1's convex steps are written for free space, so it plans as if every link were clear.
_CONVEX: Scope = {
    **dict.fromkeys((*_BASIC, Blockage, Fading), _always),
    **_OPEN_SKY,
    PathLoss: _at_defaults,
    Network: lambda network: not network.shares_interfere,
    Objective: lambda objective: not (objective.counts_energy or objective.takes_outcome),
}
_BOUNDED = (
    PathLoss,
    Blockage,
    BuildingShadows,
    ObstacleAvoidance,
    Battery,
    AltitudeRange,
    Aircraft,
    *(Backhaul, Jammers, Eavesdroppers),  # which only lower rates
    Computing,
)

SCOPES: dict[str, Scope] = {
    **dict.fromkeys(("bcd", "bcd-full-power", "orthogonal"), _CONVEX),
    **dict.fromkeys(("circle-power", "static"), _CONVEX | _NO_SET_ENDS),
    "circle": _LEVEL_FLIGHT | dict.fromkeys(TRAFFIC_PARTS, _always) | _OPEN_SKY | _NO_SET_ENDS,
    "tour": _LEVEL_FLIGHT | dict.fromkeys((*GROUND_PARTS, *TRAFFIC_PARTS), _always),
    "best-hover": _ANY_FLIGHT
    | {Aircraft: lambda aircraft: not aircraft.is_fixed_wing}
    # It judges a spot in a few long slots, which say nothing of ages or of when to leave.
    | {Objective: lambda objective: objective.shape not in (AGES, FINISH)},
    **dict.fromkeys(("joint", "replan", "kmeans", "+online", "+lp"), _ANY_FLIGHT),
    # A plan that never changes loses over half of its policy's score once users walk away.
    "+plan": _ANY_FLIGHT | {Mobility: _at_defaults},
    "bound": dict.fromkeys((*_BASIC, *_BOUNDED), _always)
    | {Stations: lambda stations: not stations.serving.size}
    | {Arrivals: _cannot_be_lucky},
}
# Rules that support any flight, but mean nothing without some traffic. Each has its test of the
# model, and the keys that would pass it.
TRAFFIC_RULES: dict[str, tuple[Callable[[Model], bool], str]] = {
    "max-weight": (
        lambda model: model.flow.has_queues or model.traffic.arrivals.has_updates,
        "queues or ages: set arrival_bps, or the objective delay, age, completion-time or energy",
    ),
    "local": (
        lambda model: bool(model.traffic.computing.user_cpu_hz),
        "user_cpu_hz above 0, as the users compute everything themselves",
    ),
}
TUNING_KEYS = ("max_climb_mps", "blocked_loss_db")  # never named: another key turns their part on
PLAN_IS_FIXED = "it never changes its plan, so with moving users, use the policy without +plan"


def needs_refiner(scenario: Scenario) -> bool:
    """Whether `joint`'s search alone cannot plan for a scenario."""
    return any(isinstance(part, REFINED_PARTS) for part in scenario.model.parts)


def takes_channel(name: str) -> bool:
    """Whether a built-in agent plans on a custom channel, if it is given one."""
    return name.partition("+")[0] in ("joint", "replan")


def refused(name: str, scenario: Scenario, objective: CustomObjective | None = None) -> list[str]:
    """The keys of this problem that one of `SCOPES` or `TRAFFIC_RULES` does not support."""
    scope, keys = _scope_of(name), []
    if objective is not None and not _takes_custom(name, Objective(scenario, objective)):
        keys.append("objective")
    for part in scenario.model.parts:
        if not _supports(scope, part):
            named = [key for key in part.set_keys if key not in TUNING_KEYS]
            keys += named or [type(part).__name__]
    for key, field in type(scenario).model_fields.items():  # a subclass may add keys of no part
        is_known = key in PART_KEYS or key in PaperKeys.model_fields
        if not is_known and getattr(scenario, key) != field.default:
            keys.append(key)
    return list(dict.fromkeys(keys))


def _scope_of(name: str) -> Scope:
    return _ANY_FLIGHT if name in TRAFFIC_RULES else SCOPES[name]


def _takes_custom(name: str, objective: Objective) -> bool:
    if name == "best-hover":
        return not objective.takes_outcome
    return _scope_of(name)[Objective] is _always


def _supports(scope: Scope, part: Part) -> bool:
    listed = [cls for cls in type(part).__mro__ if cls in scope]
    return bool(listed) and scope[listed[0]](part)


def check(name: str, scenario: Scenario, objective: CustomObjective | None = None) -> None:
    """Raise, naming the keys, if one of `SCOPES` or `TRAFFIC_RULES` cannot fly this problem."""
    if name in TRAFFIC_RULES:
        has_traffic, needs = TRAFFIC_RULES[name]
        if not has_traffic(scenario.model):
            raise InputError(f"{name} needs {needs}")
    if not (keys := refused(name, scenario, objective)):
        return
    words = {
        "objective": f"the objective {scenario.model.objective.name}",
        "link": "link=uplink on a shared band",
        "path_loss_exponent": "a path_loss_exponent other than 2",
        "buildings": "buildings that reach the UAVs' altitude",
    }
    if objective is not None:
        words["objective"] = "a custom objective"
    cause = f"{name} cannot plan for {' or '.join(words.get(key, key) for key in keys)}"
    if name == "+plan" and scenario.model.network.mobility.is_used:
        cause += f": {PLAN_IS_FIXED}"
    elif not refused("joint", scenario):
        cause += ": use joint or replan, which support every mission"
    raise InputError(cause)
