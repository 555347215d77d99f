"""The power step (34). Powers are fractions of the maximum."""

import cvxpy as cp
import numpy as np

from baselines.bcd.bounds import interference_tangent
from baselines.bcd.convex import Served, Step, rows_of
from uav_env import Plan


def power_step(plan: Plan) -> Step | None:
    """Problem (34) about the plan's powers; None for a UAV alone on its band: full is best."""
    scenario, links = plan.scenario, Served.of(plan)
    if scenario.n_uavs == 1 or not scenario.model.network.is_band_shared:
        return None
    before = plan.power_w / scenario.max_power_w
    power = cp.Variable(before.size)
    columns = np.arange(before.size).reshape(before.shape)[links.slot]
    gains = scenario.model.channel.overhead_snr / (1 + (links.offsets**2).sum(axis=-1))
    interference, slopes = interference_tangent(gains * ~links.serving, before[links.slot])
    # Dividing by its present value keeps the logarithm's argument near 1.
    total = 1 + (gains * before[links.slot]).sum(axis=1)
    growth = rows_of(gains / total[:, None], columns, power.size) @ power + 1 / total
    constant = np.log(total) - interference + (slopes * before[links.slot]).sum(axis=1)
    user_rates = (
        links.average @ cp.log(growth)
        - (links.average @ rows_of(slopes, columns, power.size)) @ power
        + links.average @ constant
    )

    def solution() -> Plan:
        fractions = np.asarray(power.value).reshape(before.shape).clip(0, 1)
        return plan.replace(power_w=fractions * scenario.max_power_w)

    return Step(user_rates, [power >= 0, power <= 1], solution)
