import subprocess
import sys

import numpy as np
import pytest

import baselines
from baselines.registry import AGENTS, PAPER_SCHEMES, Oracle
from baselines.scope import TRAFFIC_RULES
from baselines.timetable import add_timetable
from uav_env import InputError, Scenario, fly, pinned, score

SCENARIO = Scenario(users_m=[[-500, 0], [400, 300], [100, -600]], period_s=8)


def test_importing_loads_no_solver():
    heavy = {"casadi", "cvxpy", "numba", "scipy.optimize"}
    code = f"import sys, baselines; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("method", PAPER_SCHEMES)
def test_an_oracle_flies_the_plan_that_it_made(method):
    oracle = baselines.make_agent(method)
    flown = fly(oracle, SCENARIO)
    assert oracle.plan.notes["method"] == method
    assert score(flown).min_rate == pytest.approx(score(oracle.plan).min_rate, rel=1e-5)
    assert score(flown).feasible and not any(flown.notes["interventions"].values())


def test_an_oracle_given_a_free_start_plans_from_the_envs():
    oracle = Oracle("static")
    oracle.reset(SCENARIO, 0)
    assert np.array_equal(oracle.plan.positions_m[0], pinned(SCENARIO).start_m)


def test_online_keeps_the_planners_flight():
    flown = fly(baselines.make_agent("circle+online"), SCENARIO.replace(channel="urban"))
    assert flown.positions_m == pytest.approx(baselines.solve(SCENARIO, "circle").positions_m)
    assert score(flown).min_rate > 0


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in AGENTS if name not in TRAFFIC_RULES])
def test_every_named_agent_flies(name):
    assert score(fly(baselines.make_agent(name), SCENARIO)).min_rate > 0


def test_hover_stays_at_full_power():
    flown = fly(baselines.make_agent("hover"), SCENARIO)
    assert not np.ptp(flown.positions_m, axis=0).any()
    assert flown.power_w == pytest.approx(0.1)


def test_random_follows_its_seed():
    agent = baselines.make_agent("random")
    first, again, other = (fly(agent, SCENARIO, seed).positions_m for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_rescheduling_keeps_the_flight_and_the_world_and_gains():
    flown = fly(baselines.make_agent("hover"), SCENARIO.replace(channel="urban"), seed=4)
    better = baselines.reschedule(add_timetable(flown))
    assert np.array_equal(better.link_rates(), flown.link_rates())
    assert score(better).min_rate > score(flown).min_rate
    assert better.timetable is None and "rescheduled" not in flown.notes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: baselines.solve(SCENARIO, "bdc"), "did you mean 'bcd'"),
        (lambda: baselines.solve(SCENARIO, "hover"), "an agent but not a method"),
        (lambda: baselines.make_agent("hoover"), "did you mean 'hover'"),
        (lambda: baselines.make_agent("hover+online"), r"planner before \+online"),
        (lambda: baselines.solve(SCENARIO, "joint", seed=-1), "seed must be"),
        (lambda: Oracle("circel"), "did you mean 'circle'"),
    ],
)
def test_a_wrong_argument_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("option", ["effort", "threads"])
def test_an_option_of_joint_is_refused_by_another_method(option):
    with pytest.raises(InputError, match=f"{option} is for the method joint"):
        baselines.solve(SCENARIO, "static", **{option: 3})
