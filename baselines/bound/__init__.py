"""A score that no feasible plan exceeds. docs/bound.md has the proof."""

import math

import numpy as np

from baselines import scope
from baselines.bound.backhaul import backhaul_cut
from baselines.bound.rings import snr_at
from uav_env import InputError, Scenario
from uav_env.model.keys import FRACTION_TOLERANCE, LENGTH_TOLERANCE_M
from uav_env.model.objectives.kinds import DATA, LEVEL
from uav_env.model.vehicle.rotary_wing import CRUISE_MPS, propulsion_w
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
            station that serves or another feature that the proof does not cover.
    """
    scenario = as_scenario(scenario)
    check(scenario)
    if seconds is not None and not (isinstance(seconds, int | float) and seconds >= 0):
        raise InputError(f"seconds must be a number, 0 or more, not {seconds!r}")
    if not (isinstance(effort, int | float) and effort > 0):
        raise InputError(f"effort must be a number above 0, not {effort!r}")
    if seconds is not None and effort != 1:
        raise InputError("give seconds or effort, not both: each says when to stop")
    best_rate = math.log1p(snr_at(scenario, np.zeros(()))) / math.log(2)
    is_fair = scenario.model.objective.shape == LEVEL
    needs = np.ones(scenario.n_users)
    if scenario.model.objective.shape == DATA:
        needs = np.minimum(needs, scenario.model.traffic.needed_rates / best_rate)
    bound = min(scenario.n_uavs, needs.sum()) / (scenario.n_users if is_fair else 1)
    if seconds != 0 and not scenario.model.network.mobility.is_used:
        from baselines.bound.relaxation import tightened  # late, as it loads Numba and a solver

        bound = tightened(bound, scenario, needs, seconds, effort)
    if scenario.model.ground.backhaul.is_used:
        carried = backhaul_cut(scenario) / best_rate
        bound = min(bound, carried / (scenario.n_users if is_fair else 1))
    # The scorer lets each share and power pass its limit a little, which is far above any rounding.
    allowance = (scenario.n_uavs + scenario.n_users + 3) * FRACTION_TOLERANCE
    return _as_score(scenario, float(bound * best_rate * (1 + allowance)), is_fair)


def check(scenario: Scenario, custom_channel: bool = False, custom_objective: bool = False) -> None:
    """Raise if no number bounds the scores. Nothing is proved of a function that is only called."""
    if custom_channel or custom_objective:
        what = "channel" if custom_channel else "objective"
        raise InputError(f"there is no bound for a custom {what}")
    keys = scope.refused("bound", scenario)
    if "rician_k_db" in keys:
        raise InputError("there is no bound with fading (rician_k_db): a faded gain has no maximum")
    if keys == ["stations"]:
        raise InputError("there is no bound with stations that serve")
    if keys:
        raise InputError(f"there is no bound with {' or '.join(keys)}")


def _as_score(scenario: Scenario, rate: float, is_fair: bool) -> float:
    """From a bound on the lowest rate, or on the sum. No mean is above the arithmetic one."""
    if scenario.model.objective.shape == DATA:
        return min(1.0, rate / float(scenario.model.traffic.needed_rates.sum()))
    rates = np.full(scenario.n_users, rate if is_fair else rate / scenario.n_users)
    fastest_mps = (scenario.max_move_m + LENGTH_TOLERANCE_M) / scenario.slot_s
    least_w = propulsion_w(min(CRUISE_MPS, fastest_mps))
    if (aircraft := scenario.model.vehicle.aircraft).is_used:
        least_w = aircraft.proved_least_w
    least_j = scenario.n_uavs * scenario.period_s * least_w
    return float(scenario.model.objective(rates, least_j))
