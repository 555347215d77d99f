"""A score that no feasible plan betters. docs/bound.md has the proofs."""

from baselines import scope
from baselines.bound.lower import least_score
from baselines.bound.upper import most_score
from uav_env import InputError, Scenario
from uav_env.scenario import ScenarioLike, as_scenario


def upper_bound(
    scenario: ScenarioLike, seconds: float | None = None, *, effort: float = 1
) -> float:
    """Compute a proved upper bound on `score(plan).value`, over all feasible plans.

    The bound holds in every random realisation of the channel. It starts from the simple bound,
    in which every user is served from directly overhead without interference. It is then
    tightened for a fixed amount of work, so the result does not depend on the machine's speed or
    load. With moving users, the result is the simple bound.

    Args:
        scenario: A `Scenario`, a dictionary of its keys, or the path of a scenario file.
        seconds: Stop after this much time, instead of after a fixed amount of work. With 0, the
            result is the simple bound.
        effort: Multiplies the amount of work. At 1, the work takes at most about 10 s on one
            core. It cannot be combined with `seconds`.

    Returns:
        The bound, in the unit of the scenario's objective (bit/s/Hz for the min rate).

    Raises:
        InputError: An argument is invalid, or the scenario has fading, a directional antenna, a
            station that serves or another feature that the proof does not cover. Or lower is
            better for its objective, which then has a `lower_bound`.
    """
    scenario = as_scenario(scenario)
    if scenario.model.objective.lower_is_better:
        name = scenario.model.objective.name
        raise InputError(f"lower is better for the objective {name}: use baselines.lower_bound")
    return best_possible(scenario, seconds, effort=effort)


def lower_bound(
    scenario: ScenarioLike, seconds: float | None = None, *, effort: float = 1
) -> float:
    """Compute a proved lower bound on `score(plan).value`, where lower is better.

    It is for the objectives `delay`, `age`, `completion-time` and `energy`, and holds in every
    random realisation of the channel. It starts from a formula, in which each link is as short as
    the UAV's start, end and speed allow, and has no interference. For all but `age`, it is then
    tightened for a fixed amount of work. The bounds on delay and age let a UAV be near all its
    users at once, so they are often far below the optimum.

    Args:
        scenario: A `Scenario`, a dictionary of its keys, or the path of a scenario file.
        seconds: Stop after about this much time, instead of after a fixed amount of work. With 0,
            the result is the formula's.
        effort: Multiplies the amount of work. At 1, the work takes at most about 10 s on one
            core. It cannot be combined with `seconds`.

    Returns:
        The bound, in seconds, or in joules for `energy`.

    Raises:
        InputError: An argument is invalid, or the scenario has Poisson packets, fading or another
            feature that the proof does not cover. Or higher is better for its objective, which
            then has an `upper_bound`.
    """
    scenario = as_scenario(scenario)
    if not scenario.model.objective.lower_is_better:
        name = scenario.model.objective.name
        raise InputError(f"higher is better for the objective {name}: use baselines.upper_bound")
    return best_possible(scenario, seconds, effort=effort)


def best_possible(
    scenario: ScenarioLike, seconds: float | None = None, *, effort: float = 1
) -> float:
    """`lower_bound` if lower is better for the scenario's objective, and else `upper_bound`."""
    scenario = as_scenario(scenario)
    check(scenario)
    if seconds is not None and not (isinstance(seconds, int | float) and seconds >= 0):
        raise InputError(f"seconds must be a number, 0 or more, not {seconds!r}")
    if not (isinstance(effort, int | float) and effort > 0):
        raise InputError(f"effort must be a number above 0, not {effort!r}")
    if seconds is not None and effort != 1:
        raise InputError("give seconds or effort, not both: each says when to stop")
    bound = least_score if scenario.model.objective.lower_is_better else most_score
    return bound(scenario, seconds, effort)


def check(scenario: Scenario, custom_channel: bool = False, custom_objective: bool = False) -> None:
    """Raise if no number bounds the scores. Nothing is proved of a function that is only called."""
    if custom_channel or custom_objective:
        what = "channel" if custom_channel else "objective"
        raise InputError(f"there is no bound for a custom {what}")
    keys = scope.refused("bound", scenario)
    if "rician_k_db" in keys:
        raise InputError("there is no bound with fading (rician_k_db): a faded gain has no maximum")
    if "arrival_bps" in keys:
        raise InputError(
            "there is no bound on the delay with Poisson packets (packet_bits): so few may arrive "
            "that none waits"
        )
    if keys == ["stations"]:
        raise InputError("there is no bound with stations that serve")
    if keys:
        raise InputError(f"there is no bound with {' or '.join(keys)}")
