"""Whatever the actions, the env keeps an aircraft's limits, and corrects no more than it must."""

import cvxpy as cp
import gymnasium
import numpy as np
import pytest

from uav_env import InputError, Plan, Replay, Scenario, encode_action, fly, present, score

DIRECT, FLIGHT = "UAVNetwork-v0", "UAVNetworkFlight-v0"
LONE = {"users_m": [[300, 0], [-200, 250]], "n_uavs": 1, "start_m": [[0, 0]], "period_s": 40}
ROTOR = {"max_acceleration_mps2": 3, "max_speed_mps": 30}
WING = {"airframe": "fixed-wing", "min_speed_mps": 15}
CURVE = {"kind": "rotary-wing", "speeds_mps": [0, 10, 20, 50], "power_w": [300, 200, 260, 900]}
ZONE = [[120, -80], [220, -80], [220, 90], [120, 90]]
TOWER = {"height_m": 120, "outline_m": [[-150, 60], [-90, 60], [-90, 140], [-150, 140]]}
OPEN_SKY = {
    "rotor": ROTOR,
    "rotor, short slots": ROTOR | {"slot_s": 0.25, "period_s": 20},
    "rotor, far end": ROTOR | {"end_m": [[700, 500]]},
    "rotor, any end": ROTOR | {"end_m": "anywhere"},
    "rotor that cannot pay to hover": ROTOR | {"battery_j": 5800, "altitude_range_m": [50, 200]},
    "curve": {"airframe": CURVE, "battery_j": 9000, "max_power_w": 10},
    "wing": WING,
    "slow wing": {"airframe": "fixed-wing"},
    "wing with one speed": WING | {"max_speed_mps": 15, "end_m": [[200, 0]]},
    "wing on a battery": WING | {"battery_j": 5200, "objective": "fair-bits-per-joule"},
}
MAPS = {
    "rotor behind a zone": ROTOR | {"no_fly_m": [ZONE], "end_m": [[350, 0]], "battery_j": 8000},
    "rotor over a tower": ROTOR | {"buildings": [TOWER], "altitude_range_m": [60, 160]},
    "wing among both": WING | {"no_fly_m": [ZONE], "buildings": [TOWER]},
    "wing, any end": WING | {"no_fly_m": [ZONE], "end_m": "anywhere"},
}


def random_episodes(env_id, keys, episodes, hold):
    envs = gymnasium.make_vec(env_id, episodes, scenario=Scenario(**keys), record=True)
    envs.reset(seed=0)
    rng = np.random.default_rng(0)
    for slot in range(Scenario(**keys).n_slots):
        if slot % hold == 0:
            actions = rng.uniform(-1, 1, envs.action_space.shape).astype(np.float32)
        *_, info = envs.step(actions)
    return envs.plans(), info


@pytest.mark.parametrize("hold", [1, 12])
@pytest.mark.parametrize(
    "name", [*OPEN_SKY, *(pytest.param(name, marks=pytest.mark.slow) for name in MAPS)]
)
def test_a_lone_aircraft_keeps_every_limit_and_reaches_its_end(name, hold):
    for env_id in (DIRECT, FLIGHT):
        plans, info = random_episodes(env_id, LONE | (OPEN_SKY | MAPS)[name], 40, hold)
        results = [score(plan) for plan in plans]
        assert {result.violations for result in results} == {()}
        assert info["score"] == pytest.approx([result.value for result in results], rel=1e-8)
        assert info["energy_j"] == pytest.approx([result.energy_j for result in results], rel=1e-9)


@pytest.mark.parametrize("aircraft", [ROTOR, WING], ids=["rotor", "wing"])
def test_a_pair_seldom_clashes_and_the_env_knows_when(aircraft):
    keys = LONE | aircraft | {"n_uavs": 2, "start_m": [[0, 0], [200, 0]], "period_s": 60}
    for env_id, least in ((DIRECT, 0.8), (FLIGHT, 0.95)):
        plans, info = random_episodes(env_id, keys, 150, 12)
        violations = [score(plan).violations for plan in plans]
        assert set(violations) <= {(), ("separation",)}
        assert info["feasible"].tolist() == [not each for each in violations]
        assert info["feasible"].mean() >= least


def test_uavs_that_fly_head_on_turn_away_in_time():
    keys = LONE | ROTOR | {"n_uavs": 2, "start_m": [[0, 0], [900, 0]], "end_m": "anywhere"}
    env = gymnasium.make(DIRECT, **keys)
    env.reset(seed=0)
    for _ in range(40):
        *_, info = env.step([1, 0, 1, 0, 0, -1, 0, 1, 0, 0])
    assert info["feasible"] and info["separation_interventions"] > 0
    assert env.unwrapped.plan().positions_m[-1, 0, 0] > 600  # it got past


@pytest.mark.parametrize("aircraft", [ROTOR, WING], ids=["rotor", "wing"])
def test_a_wish_becomes_the_nearest_velocity_that_is_allowed(aircraft):
    scenario = Scenario(**LONE | aircraft | {"end_m": "anywhere", "period_s": 90})
    stall, change = (15, 5) if aircraft is WING else (0, 3)
    top, env = scenario.max_speed_mps, gymnasium.make(FLIGHT, scenario=scenario)
    env.reset(seed=0)
    offsets = change * np.outer(np.linspace(0, 1, 60), np.exp(2j * np.pi * np.arange(240) / 240))
    rng, before = np.random.default_rng(0), None if stall else 0j
    for wish in (rng.uniform(-top, top, (12, 2)) @ [1, 1j] * rng.random(12)).repeat(5):
        observation, *_ = env.step(encode_action(scenario, [[wish.real, wish.imag]], [0.1]))
        velocity = (present(scenario, observation).uav_velocities_mps @ [1, 1j]).item()
        if before is None:  # the first action sets the heading
            assert velocity == pytest.approx(
                wish / abs(wish) * np.clip(abs(wish), 15, 50), abs=1e-4
            )
        else:
            tried = before + offsets
            allowed = tried[(abs(tried) >= stall) & (abs(tried) <= top)]
            assert abs(velocity - wish) <= abs(allowed - wish).min() + 1e-4
            assert abs(velocity - before) <= change + 1e-4
        before = velocity


def test_corrections_are_counted_under_their_limits():
    env = gymnasium.make(FLIGHT, **LONE | WING, end_m="anywhere", info_every_step=True)
    env.reset(seed=0)
    names = ("stall", "acceleration", "speed")
    counts = []
    for east in (0.1, 0.35, 0.9):  # 5, 17.5 and 45 m/s
        *_, info = env.step([east, 0, 1])
        counts.append([info[f"{name}_interventions"] for name in names])
    assert counts == [[1, 0, 0], [1, 0, 0], [1, 1, 0]]


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_that_comes_home_at_the_last_moment_is_flown_as_it_is(seed):
    """CVXPY pushes two places of a flight as far as the limits allow."""
    rng, slots = np.random.default_rng(seed), 40
    path = cp.Variable((slots, 2))
    moves = cp.vstack([np.zeros((1, 2)), cp.diff(path), np.zeros((1, 2))])
    limits = [cp.norm(moves, axis=1) <= 29.999, cp.norm(cp.diff(moves), axis=1) <= 2.9999]
    reach = rng.normal(size=2) @ path[12] + rng.normal(size=2) @ path[27]
    cp.Problem(cp.Maximize(reach), [*limits, path[0] == 0, path[-1] == 0]).solve("CLARABEL")
    scenario = Scenario(**LONE | ROTOR)
    plan = Plan(
        scenario, path.value[:, None], np.full((slots, 1), 0.1), np.full((slots, 1, 2), 0.5)
    )
    flown = fly(Replay(plan), scenario)
    assert not any(flown.notes["interventions"].values())
    np.testing.assert_allclose(flown.positions_m, plan.positions_m, atol=1e-3)


def test_a_waypoint_is_reached_without_overshooting():
    env = gymnasium.make("UAVNetworkWaypoint-v0", **LONE | ROTOR, end_m="anywhere")
    env.reset(seed=0)
    for _ in range(40):
        env.step([0, 2, 3])
    east_m = env.unwrapped.plan().positions_m[:, 0, 0]
    assert east_m.max() == pytest.approx(300) and east_m[20] == pytest.approx(300)


def test_a_battery_is_refused_only_below_the_figure_that_the_message_gives():
    keys = LONE | WING | {"period_s": 25}
    with pytest.raises(InputError, match=r"battery_j \(2600\) is too small") as refusal:
        gymnasium.make(FLIGHT, **keys, battery_j=2600).reset()
    needed_j = int(str(refusal.value).split()[-2])
    # The best steady circle of 24 moves, from the wing's equation, is one such flight.
    speeds = np.linspace(15, 5 / (2 * np.sin(np.pi / 24)), 200)
    turning_w = 2250 / speeds * (speeds * 2 * np.pi / 24 / 9.8) ** 2
    assert 2600 < needed_j <= (25 * (9.26e-4 * speeds**3 + 2250 / speeds) + 23 * turning_w).min()
    plans, _ = random_episodes(DIRECT, keys | {"battery_j": 1.001 * needed_j}, 4, 5)
    assert all(score(plan).feasible for plan in plans)


def test_a_wing_that_finds_no_way_round_is_refused_with_its_circle():
    with pytest.raises(InputError, match="tightest circle is 90 m across, and takes 19 s"):
        gymnasium.make(FLIGHT, **LONE | WING | {"period_s": 13}).reset()


@pytest.mark.parametrize("aircraft", [ROTOR, WING], ids=["rotor", "wing"])
def test_drawn_layouts_start_within_reach_of_set_ends(aircraft):
    keys = {"n_uavs": 1, "end_m": [[450, 0]], "period_s": 30, "battery_j": 5000}
    envs = gymnasium.make_vec(FLIGHT, 30, **aircraft, **keys)
    envs.reset(seed=0)
    for _ in range(30):
        *_, info = envs.step(np.zeros((30, 3), np.float32))
    assert info["feasible"].all()
