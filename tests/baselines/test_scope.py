"""No planner ignores a key in silence: it lists the key's part, or refuses it by name."""

import re
from pathlib import Path

import pytest

import baselines
from baselines import scope
from baselines.heuristics import Hover
from baselines.registry import AGENTS, PAPER_SCHEMES
from uav_env import InputError, Scenario, fly, pinned, score
from uav_env.model.channel.part import ChannelPart
from uav_env.model.keys import PaperKeys
from uav_env.model.keys import key as declared
from uav_env.model.part import Part

SITE = {"users_m": [[0, 0], [400, 100]], "period_s": 8}
HUT = {"height_m": 150, "outline_m": [[0, 900], [9, 900], [9, 909]]}
SETTINGS = {  # another value for every key, at its hardest
    "users_m": [[0, 0]],
    "n_uavs": 3,
    "period_s": 3,
    "slot_s": 2,
    "altitude_m": 80,
    "max_speed_mps": 20,
    "min_separation_m": 30,
    "max_power_w": 1,
    "noise_dbm": -100,
    "reference_gain_db": -50,
    "start_m": [[0, 0], [200, 0]],
    "bandwidth_hz": 2e6,
    "channel": "urban",
    "rician_k_db": 5,
    "user_speed_mps": 3,
    "mobility": "random-waypoint",
    "tracks": [[0, 0, 0, 0], [0, 1, 400, 100], [9, 1, 400, 190]],
    "objective": "fair-bits-per-joule",
    "data_bits": 1e6,
    "link": "uplink",
    "band": "separate",
    "path_loss_exponent": 2.5,
    "end_m": [[500, 50], [100, 50]],
    "battery_j": 1800,
    "altitude_range_m": [60, 200],
    "max_climb_mps": 2,
    "buildings": [HUT],
    "blocked_loss_db": 10,
    "no_fly_m": [HUT["outline_m"]],
    "origin_deg": [9, 50],
    "airframe": "fixed-wing",
    "max_acceleration_mps2": 4,
    "stations": [{"at_m": [100, 0]}],
    "backhaul": "buffered",
    "jammers": [{"at_m": [200, 300], "power_w": 1}],
    "eavesdroppers_m": [[200, -600]],
    "ground_loss_exponent": 2.5,
    "arrival_bps": 4e6,
    "packet_bits": 2e6,
    "user_cpu_hz": 2e8,
    "uav_cpu_hz": 4e9,
    "cycles_per_bit": 500,
}
NEEDS = {
    "backhaul": {"stations": [{"at_m": [100, 0], "serves": False}]},
    "user_cpu_hz": {"link": "uplink", "uav_cpu_hz": 4e9},
    "uav_cpu_hz": {"link": "uplink"},
}
LEVEL = {"battery_j", "altitude_range_m", "airframe", "max_acceleration_mps2"}
CIRCLE = {
    *LEVEL,
    "buildings",
    "no_fly_m",
    "end_m",
    "stations",
    "backhaul",
    "jammers",
    "eavesdroppers_m",
}
TRAFFIC = {"arrival_bps", "packet_bits", "user_cpu_hz", "uav_cpu_hz"}
CONVEX = {*CIRCLE, *TRAFFIC, "objective", "link", "path_loss_exponent"}
REFUSED = {
    **dict.fromkeys(("bcd", "bcd-full-power", "orthogonal"), CONVEX - {"end_m"}),
    **dict.fromkeys(("circle-power", "static"), CONVEX),
    "circle": CIRCLE,
    "tour": LEVEL,
    "+plan": {"user_speed_mps", "tracks"},
    "best-hover": {"airframe"},
    "bound": {"rician_k_db", "stations"},
}


class Windy(Scenario):
    wind_mps: float = 0.0


class Rain(Part):
    rain_mm: float = declared(0.0, "A part that no planner has heard of.")


class Dish(ChannelPart):
    dish_m: float = declared(0.0, "A channel part that no planner has heard of.")


def use(name, scenario):
    """What the planner of this name makes of a scenario: a plan, or the bound."""
    if name == "bound":
        return baselines.upper_bound(scenario, seconds=0)
    if name == "+lp":
        return baselines.reschedule(fly(Hover(), scenario))
    if name == "+online":
        import agents

        return fly(baselines.looking_ahead(agents.load("ppo")), scenario)
    agent = baselines.planned(Hover(), 1) if name == "+plan" else baselines.make_agent(name)
    return fly(agent, scenario)


def test_every_key_and_planner_is_walked():
    assert PaperKeys.model_fields.keys() <= SETTINGS.keys() <= Scenario.model_fields.keys()
    scoped = scope.SCOPES.keys() | scope.TRAFFIC_RULES.keys()
    assert set(AGENTS) - scoped == {"hover", "random"}  # which plan nothing
    for each in scope.SCOPES.values():  # so a listed part gains no key unnoticed
        walked = {*SETTINGS, "min_speed_mps"}  # which cannot be set without an airframe
        assert all(part.keys.keys() <= walked for part in each)


@pytest.mark.parametrize("name", scope.SCOPES)
def test_a_key_that_is_not_supported_is_refused_by_name(name):
    scenarios = {
        key: pinned(Scenario(**SITE | NEEDS.get(key, {}) | {key: SETTINGS[key]}))
        for key in SETTINGS
    }
    refused = {key for key, scenario in scenarios.items() if scope.refused(name, scenario)}
    assert refused == REFUSED.get(name, set())
    for key in refused:
        with pytest.raises(InputError, match=key):
            use(name, scenarios[key])


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in scope.SCOPES if name != "bound"])
def test_a_key_that_is_supported_gets_a_feasible_flight_within_the_bound(name):
    for key in SETTINGS.keys() - REFUSED.get(name, set()):
        scenario = Scenario(**SITE | NEEDS.get(key, {}) | {key: SETTINGS[key]})
        result = score(use(name, scenario))
        assert result.feasible, key
        assert key in REFUSED["bound"] or result.value <= use("bound", scenario), key


@pytest.mark.parametrize("name", scope.SCOPES)
def test_a_new_key_is_refused_until_it_is_listed(name):
    assert not scope.refused(name, Windy(**SITE))
    with pytest.raises(InputError, match="wind_mps"):
        use(name, Windy(**SITE, wind_mps=5))


@pytest.mark.parametrize("name", scope.SCOPES)
def test_a_new_part_is_refused_unless_it_is_of_the_channel_and_that_is_a_black_box(name):
    def refused(part, **keys):
        scenario = Scenario(**SITE)
        scenario.model.parts.append(part(scenario.model_copy(update=keys)))
        return scope.refused(name, scenario)

    has_formulas = name == "bound" or name in set(PAPER_SCHEMES) - {"circle"}
    assert refused(Rain, rain_mm=3) == ["rain_mm"]
    assert refused(Rain, rain_mm=0) == ["Rain"]  # in use, though no key of its own says so
    assert refused(Dish, dish_m=1) == (["dish_m"] if has_formulas else [])


def test_the_manuals_table_lists_what_each_planner_refuses():
    page = (Path(__file__).parents[2] / "docs/planners.md").read_text(encoding="utf-8")
    table = page.split("| planner or suffix | what it refuses |\n|---|---|\n")[1].split("\n\n")[0]
    listed = {}
    for row in table.splitlines():
        _, planners, cell, _ = row.split("|")
        keys = set(re.findall(r"`(\w+)", cell))
        if "bcd" in keys:  # "Everything that `bcd` refuses"
            keys = keys - {"bcd"} | listed["bcd"]
        listed |= dict.fromkeys(re.findall(r"`(.+?)`", planners), keys)
    assert listed.keys() == scope.SCOPES.keys() - {"bound"}
    settings = SETTINGS | {"antenna_beamwidth_deg": 60}
    scenarios = {
        key: pinned(Scenario(**SITE | NEEDS.get(key, {}) | {key: settings[key]}))
        for key in settings
    }
    cases = [*scenarios.items(), ("objective", Scenario(**SITE, objective="age", packet_bits=1e6))]
    for name, keys in listed.items():
        assert keys == {key for key, each in cases if scope.refused(name, each)}, name
