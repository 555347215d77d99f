"""The joint planner: prices stand in for the schedule, and flight and power improve together."""

from baselines import plain
from baselines.forecast import Forecast
from baselines.joint.finish import best_plan
from baselines.joint.own import best_stand_in
from baselines.joint.search import Effort, best_flights
from baselines.joint.site import flight_of, needs_caution, site_of, surveyed
from baselines.joint.targets import Target
from uav_env import InputError, Plan, Scenario, score
from uav_env.arrays import Array
from uav_env.channel import Channel
from uav_env.objectives import OwnObjective, with_objective

__all__ = ["plan_joint"]

EFFORTS = {
    1: Effort(islands=1, generations=5, last_steps=400, stitches=20),
    2: Effort(islands=2, generations=16, last_steps=1600, stitches=100),
    3: Effort(islands=6, generations=32, last_steps=4000, stitches=400),
    4: Effort(islands=16, generations=64, last_steps=10_000, stitches=1600),
}


def plan_joint(
    scenario: Scenario,
    *,
    seed: int = 0,
    effort: int = 2,
    threads: int = 1,
    objective: str | OwnObjective | None = None,
    channel: str | Channel | None = None,
) -> Plan:
    """A feasible plan, the same for one seed however many `threads` share the work.

    Each step of `effort`, from 1 to 4, takes about four times as long. The plan is a forecast:
    on the expected channel, with users where they start. `objective`, a name or a function, stands
    in for the scenario's, and so does `channel`.
    """
    if effort not in EFFORTS:
        raise InputError(f"effort must be 1, 2, 3 or 4, not {effort!r}")
    if threads < 1:
        raise InputError(f"threads must be at least 1, not {threads!r}")
    if seed < 0:
        raise InputError(f"seed cannot be negative, got {seed!r}")
    scenario, own = with_objective(scenario, objective)
    forecast = Forecast.of(scenario, channel)
    scenario, chosen = forecast.scenario, EFFORTS[effort]
    circles = plain.circles(scenario).replace(objective=own)
    terrain = surveyed(site_of(scenario), forecast).terrain

    def search(
        target: Target | None, known: Plan, cautious: bool = own is not None
    ) -> tuple[Plan, Array]:
        site = site_of(scenario, target, cautious)._replace(terrain=terrain)
        pool = best_flights(site, seed, chosen, threads, flight_of(known, site))
        plan = best_plan(circles, site, forecast, pool, seed, chosen.stitches)
        return plan, pool.prices[0, : scenario.n_users]

    plan = search(None, circles)[0] if own is None else best_stand_in(search, circles, forecast)
    if terrain is None and needs_caution(plan):
        again, _ = search(None, plan, cautious=True)
        plan = max(plan, again, key=lambda each: score(each).value)
    notes = {"method": "joint", "seed": seed, "effort": effort}
    return plan.replace(notes=notes | {"forecast": True} if forecast.is_random else notes)
