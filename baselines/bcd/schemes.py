"""The paper's schemes: where each one starts, and which blocks it optimises."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from baselines import plain, scope
from baselines.bcd.descent import Block, descend, scheduled
from baselines.bcd.power import power_step
from baselines.bcd.static import static_flight
from baselines.bcd.trajectory import trajectory_step
from baselines.forecast import without
from uav_env import Plan, Scenario, score
from uav_env.base.arrays import Array
from uav_env.model.channel import Blockage, BuildingShadows
from uav_env.model.channel.fading import Fading
from uav_env.model.network import Mobility
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.kinds import DATA, LEVEL

TRAJECTORY: dict[str, Block] = {"trajectory": trajectory_step}
POWER: dict[str, Block] = {"power": power_step}
# Below these, the solver's tolerances pass for convergence. Rates there scale with the SNR.
LEAST_SNR, LEAST_RATE = 1e-2, 1e-4


def circle_flight(scenario: Scenario) -> Array:
    """The paper's circles, or a flight near them if they meet on their way to set ends."""
    plan = plain.circles(scenario)
    if scenario.model.constraints.ends.places_m is not None and not score(plan).feasible:
        from baselines.joint.finish import feasible  # these compile kernels
        from baselines.joint.scaled import scale_problem

        plan = feasible(plan, scale_problem(scenario))
    return plan.positions_m


@dataclass(frozen=True)
class Scheme:
    """The blocks that are optimised besides the schedule, and the plan that they start from."""

    blocks: Mapping[str, Block]
    flight: Callable[[Scenario], Array] = circle_flight
    take_turns: bool = False  # (42) and (43): one UAV transmits in each slot


SCHEMES = {
    "bcd": Scheme(TRAJECTORY | POWER),
    "bcd-full-power": Scheme(TRAJECTORY),
    "circle": Scheme({}),
    "circle-power": Scheme(POWER),
    "static": Scheme(POWER, flight=static_flight),
    "orthogonal": Scheme(TRAJECTORY, take_turns=True),
}


def plan_scheme(scenario: Scenario, name: str, objective: CustomObjective | None = None) -> Plan:
    """Plan by one of `SCHEMES`, on the paper's channel and with the users where they start."""
    scope.check(name, scenario, objective)
    scheme, slots, uavs = SCHEMES[name], scenario.n_slots, scenario.n_uavs
    power_w = np.full((slots, uavs), scenario.max_power_w)
    if scheme.take_turns:
        power_w *= np.arange(slots)[:, None] % uavs == np.arange(uavs)
    bare = without(scenario, BuildingShadows)
    first = plain.unscheduled(without(bare, Blockage, Fading, Mobility), scheme.flight(bare))
    first = scheduled(first.replace(power_w=power_w, objective=objective))
    if not (boost_db := _boost_db(first) if scheme.blocks else 0):
        return descend(first, scheme.blocks).replace(scenario=scenario)
    noise_dbm = max(scenario.noise_dbm - boost_db, -200)  # past that, the gain must rise
    gain_db = scenario.reference_gain_db + boost_db - (scenario.noise_dbm - noise_dbm)
    boosted = first.scenario.replace(noise_dbm=noise_dbm, reference_gain_db=min(gain_db, 50))
    if (model := scenario.model).objective.shape == DATA:
        boost = boosted.model.channel.overhead_snr / model.channel.overhead_snr
        boosted = boosted.replace(data_bits=np.multiply(model.traffic.needs.data_bits or 0, boost))
    plan = descend(scheduled(first.replace(scenario=boosted)), scheme.blocks)
    plan = scheduled(plan.replace(scenario=first.scenario))
    return plan.replace(scenario=scenario, notes=plan.notes | {"boost_db": boost_db})


def _boost_db(first: Plan) -> int:
    """By how much a faint problem's SNR is raised for the descent."""
    rates, model = score(first).user_rates, first.scenario.model
    rate = (rates.min() if model.objective.shape == LEVEL else rates.mean()) or LEAST_RATE
    lack = max(LEAST_RATE / rate, LEAST_SNR / model.channel.overhead_snr, 1.0)
    return math.ceil(10 * math.log10(lack) - 1e-9)
