"""What `replan` does in flight for the parts that need the refiner."""

from baselines.forecast import Forecast
from baselines.joint.targets import Target
from baselines.refine.flying import as_flown
from baselines.refine.problem import Problem
from baselines.refine.programme import QUICK
from baselines.scheduling.online import forecast_m
from uav_env import Plan
from uav_env.core.observations import Present


def refined_ahead(plan: Plan, now: Present, forecast: Forecast, target: Target) -> Plan | None:
    """The plan with its future refined for where the users are going, and for their data so far.

    It is None if the env would not fly that within the limits.
    """
    users_m = forecast_m(plan.scenario, now)
    buffers = plan.scenario.model.flow.present_buffers(now)
    problem = Problem(forecast, target.worth, now.slot, users_m, now.rates, buffers)
    flown = as_flown(problem.improved(plan, QUICK, problem.first_radius_m))
    return flown and forecast.met(flown)
