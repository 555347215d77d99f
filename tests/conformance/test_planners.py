"""Each planner plans for any part, or refuses it by a key's name. None ignores it."""

import pytest

import agents
import baselines
from baselines import scope
from baselines.bound import best_possible
from uav_env import InputError, Replay, fly, score

QUICK = ("tour", "kmeans", "+lp")


def is_sound(result):
    """Feasible, and better than a flight that fails."""
    return result.feasible and result.merit > result.objective.sign * result.objective.failure_score


def flown_by(name, scenario):
    hover = baselines.make_agent("hover")
    if name == "+lp":
        return baselines.reschedule(fly(hover, scenario))
    if name == "+online":
        return fly(baselines.looking_ahead(agents.load("generalist")), scenario)
    if name == "+plan":
        return fly(baselines.planned(hover, 1), scenario)
    return fly(baselines.make_agent(name), scenario)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
        for name in scope.SCOPES
        if name != "bound"
    ],
)
def test_a_planner_flies_within_the_limits_or_refuses_by_name(name, keys, scenario):
    if refused := scope.refused(name, scenario):
        assert set(refused) <= keys.keys()
        with pytest.raises(InputError, match=refused[0]):
            flown_by(name, scenario)
    else:
        assert is_sound(score(flown_by(name, scenario)))


def test_joint_plans_for_every_part_beats_hovering_and_keeps_its_score_through_step(scenario):
    plan = baselines.solve(scenario, "joint", effort=1)
    result = score(plan)
    assert is_sound(result)
    if scenario.model.is_certain:  # else the plan is a forecast
        assert score(fly(Replay(plan), scenario)).value == pytest.approx(result.value, rel=1e-4)
        hovering = score(flown_by("+lp", scenario))
        assert result.merit >= hovering.merit - 0.001 * hovering.value


@pytest.mark.slow
def test_the_bound_holds_or_refuses_by_name(keys, scenario):
    if refused := scope.refused("bound", scenario):
        assert set(refused) <= keys.keys()
        with pytest.raises(InputError, match="|".join(refused)):
            best_possible(scenario, seconds=0)
    else:
        best = score(flown_by("joint", scenario))
        assert best.merit <= best.objective.sign * best_possible(scenario, seconds=0)
