"""Which of a mission's keys each planner takes. It refuses the others by name."""

from uav_env import InputError, Scenario
from uav_env.objectives import OwnObjective

_LEVEL = ("battery_j", "altitude_range_m")  # they fly level, and count no energy
_OPEN = ("no_fly_m", "buildings")  # they cannot go round obstacles
_CONVEX = (*_LEVEL, *_OPEN, "objective", "link", "path_loss_exponent")  # as `refused` narrows them
LIMITS = {
    "bcd": _CONVEX,
    "bcd-full-power": _CONVEX,
    "orthogonal": _CONVEX,
    "circle-power": (*_CONVEX, "end_m"),
    "static": (*_CONVEX, "end_m"),
    "circle": (*_LEVEL, *_OPEN, "end_m"),
    "tour": _LEVEL,
}

ANY_CHANNEL = ("joint", "replan")


def takes_channel(name: str) -> bool:
    """Whether a built-in agent plans on a channel of the researcher's own, if it is given one."""
    return name.partition("+")[0] in ANY_CHANNEL


def refused(name: str, scenario: Scenario, objective: OwnObjective | None = None) -> list[str]:
    """The keys of this mission that a built-in agent cannot plan for."""
    is_hard = {
        "objective": objective is not None or scenario.objective == "fair-bits-per-joule",
        "link": scenario.shares_interfere,
        "path_loss_exponent": scenario.path_loss_exponent != 2,
        "end_m": scenario.set_ends_m is not None,
        "battery_j": scenario.battery_j is not None,
        "altitude_range_m": scenario.altitude_range_m is not None,
        "no_fly_m": scenario.no_fly_m is not None,
        "buildings": scenario.buildings is not None
        and scenario.buildings.heights_m.max() >= scenario.altitude_limits_m[0],
    }
    limits = LIMITS.get(name.partition("+")[0], ())
    return [key for key, hard in is_hard.items() if hard and key in limits]


def check(name: str, scenario: Scenario, objective: OwnObjective | None = None) -> None:
    """Raise, naming the keys, if the agent cannot plan for this mission."""
    words = {
        "objective": f"the objective {scenario.objective}"
        if objective is None
        else "an objective of your own",
        "link": "link=uplink on a shared band",
        "path_loss_exponent": "a path_loss_exponent other than 2",
        "buildings": "buildings that reach the UAVs' altitude",
    }
    if keys := refused(name, scenario, objective):
        raise InputError(
            f"{name} cannot plan for {' or '.join(words.get(key, key) for key in keys)}: "
            "joint and replan plan for every mission"
        )
