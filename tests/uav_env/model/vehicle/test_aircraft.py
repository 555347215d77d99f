"""An aircraft's equations against closed forms and published figures, and its refusals."""

import math

import numpy as np
import pytest

from uav_env import InputError, Links, Plan, Scenario, score

WING = {"airframe": "fixed-wing"}
CURVE = {"kind": "rotary-wing", "speeds_mps": [0, 10, 20, 50], "power_w": [300, 200, 260, 900]}
ZENG = WING | {
    "max_speed_mps": 100,
    "max_power_w": 0.01,
    "reference_gain_db": -50,
    "objective": "fair-bits-per-joule",
}


def lone(**keys):
    return Scenario(**{"users_m": [[0, 0]], "n_uavs": 1} | keys)


def flown(path, power_w=0.0, slot_s=1.0, **keys):
    """The score of one UAV that flies through places x + iy."""
    path = np.asarray(path, complex)
    scenario = lone(period_s=len(path) * slot_s, slot_s=slot_s, end_m="anywhere", **keys)
    positions_m, slots = np.stack([path.real, path.imag], axis=-1)[:, None], len(path)
    return score(Plan(scenario, positions_m, np.full((slots, 1), power_w), np.ones((slots, 1, 1))))


def test_zeng_and_zhangs_circle_has_their_power_and_bits_per_joule():
    turn_rad = 2 * math.asin(25.2 * 0.25 / (2 * 158))
    result = flown(158 * np.exp(1j * turn_rad * np.arange(1600)), 0.01, 0.25, **ZENG)
    assert result.slot_energies_j[5, 0] / 0.25 == pytest.approx(119.10, rel=5e-4)
    assert result.value == pytest.approx(68_560, rel=1e-3)


def test_zeng_and_zhangs_straight_flight_has_their_bits_per_joule():
    assert flown(np.linspace(1000j, 1000, 400), 0.01, **ZENG).value == pytest.approx(6300, rel=5e-3)


def test_a_wing_pays_for_turning_but_not_for_speeding_up_and_flies_on_in_the_last_slot():
    def straight_w(speed):
        return 9.26e-4 * speed**3 + 2250 / speed

    moves = [40, 48, 48 * np.exp(0.2j)]
    result = flown(np.cumsum([0, *moves]), slot_s=2, **WING)
    turning_w = 2250 / 24 * (24 * 0.2 / 2 / 9.8) ** 2
    expected_w = [straight_w(20), straight_w(24), straight_w(24) + turning_w, straight_w(24)]
    assert result.slot_energies_j[:, 0] == pytest.approx(2 * np.array(expected_w))


def test_a_rotor_pays_for_the_thrust_to_start_and_to_stop():
    result = flown([0, 12], slot_s=2, max_acceleration_mps2=3)
    thrust = math.hypot(1, 3 / 9.8)
    ratio = 6**2 / (2 * 4.03**2)
    moving_w = 79.86 * (1 + 3 * 36 / 120**2) + 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * 6**3
    moving_w += 88.63 * thrust * math.sqrt(math.hypot(thrust, ratio) - ratio)
    assert result.feasible
    assert result.slot_energies_j[:, 0] / 2 == pytest.approx(
        [moving_w, 79.86 + 88.63 * thrust**1.5]
    )


@pytest.mark.parametrize(
    ("keys", "moves", "violations"),
    [
        ({"max_acceleration_mps2": 3}, [3.0005, 6, 3], ()),
        ({"max_acceleration_mps2": 3}, [3.002, 3], ("acceleration",)),  # it starts at rest
        ({"max_acceleration_mps2": 3}, [3, 3.002], ("acceleration",)),  # and ends at rest
        ({"max_acceleration_mps2": 3}, [3, 3j], ("acceleration",)),
        (WING, [50, 45.0], ()),
        (WING, [50, 44.99], ("acceleration",)),
        (WING, [3, 2.9995], ()),
        (WING, [3, 2.998], ("stall",)),
        (WING | {"min_speed_mps": 15}, [0, 0], ("stall",)),
    ],
)
def test_the_limits_hold_to_a_millimetre(keys, moves, violations):
    result = flown(np.cumsum([0, *moves]), **keys)
    assert result.violations == violations and math.isfinite(result.energy_j)


def test_a_table_of_the_default_constants_changes_no_energy():
    path = np.cumsum([0, 30, 20j, 7, 0])
    same = flown(path, airframe={"kind": "rotary-wing"}).energy_j
    assert same == pytest.approx(flown(path).energy_j, rel=1e-12)
    wing = {"kind": "fixed-wing", "drag_kg_per_m": 0.002, "lift_w_mps": 1000}
    assert flown([0, 10], airframe=wing).energy_j == pytest.approx(2 * (2 + 100))


def test_the_weight_sets_the_cost_of_climbing():
    scenario = lone(
        period_s=3, airframe={"kind": "rotary-wing", "weight_n": 55}, altitude_range_m=[50, 200]
    )
    level = Plan(scenario, np.zeros((3, 1, 2)), np.zeros((3, 1)), np.zeros((3, 1, 1)))
    hop = level.replace(altitudes_m=[[100], [104], [100]])
    assert score(hop).energy_j - score(level).energy_j == pytest.approx(4 * 55)


def test_a_measured_curve_passes_through_its_points_in_any_order_and_stays_between_them():
    shuffled = CURVE | {key: CURVE[key][::-1] for key in ("speeds_mps", "power_w")}
    speeds = np.arange(51.0)
    for curve in (CURVE, shuffled):
        power_w = flown(np.cumsum([0, *speeds]), airframe=curve).slot_energies_j[:-1, 0]
        assert power_w[CURVE["speeds_mps"]] == pytest.approx(CURVE["power_w"])
        assert (np.diff(power_w[:11]) < 0).all() and (np.diff(power_w[10:]) > 0).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"min_speed_mps": 5}, "min_speed_mps is the stall speed of a fixed wing"),
        (WING | {"period_s": 1}, "two slots"),
        (WING | {"min_speed_mps": 60}, "stalls below 60 m/s.*max_speed_mps is 50"),
        (WING | {"min_speed_mps": 15, "period_s": 8}, "cannot turn round.*at least 83 m"),
        (WING | {"battery_j": 8000}, "needs at least 9001 J"),  # 90 s at 100 W
        (
            {"max_acceleration_mps2": 2, "period_s": 6, "start_m": [[0, 0]], "end_m": [[19, 0]]},
            "max_acceleration_mps2 .2. cover 18 m",  # 2 + 4 + 6 + 4 + 2
        ),
        ({"airframe": "glider"}, "airframe: must be 'rotary-wing' or 'fixed-wing'"),
        ({"airframe": {"lift_w_mps": 3}}, "airframe: a table needs a kind"),
        ({"airframe": {"kind": "rotary-wing", "lift_w_mps": 3}}, "unknown constant 'lift_w_mps'"),
        ({"airframe": {"kind": "fixed-wing", "weight": 3}}, "did you mean 'weight_n'"),
        ({"airframe": CURVE | {"battery_j": 9}}, "Scenario keys go outside the airframe"),
        ({"airframe": {"kind": "fixed-wing", "lift_w_mps": -3}}, "lift_w_mps: must be greater"),
        ({"airframe": CURVE | {"power_w": [1, 2]}}, "4 speeds_mps, but 2 power_w"),
        ({"airframe": CURVE | {"speeds_mps": [0, 9, 9, 50]}}, "9 m/s twice"),
        ({"airframe": CURVE, "max_speed_mps": 51}, "measured from 0 to 50 m/s.*0 to 51"),
        ({"airframe": CURVE | {"speeds_mps": [2, 9, 19, 50]}}, "from 2 to 50.*power in hover"),
        ({"max_acceleration_mps2": 0}, "max_acceleration_mps2"),
    ],
)
def test_a_mission_that_cannot_be_flown_is_refused_with_its_figure(keys, words):
    with pytest.raises(InputError, match=words):
        lone(**keys)


def test_the_least_energy_holds_for_a_curve_with_two_dips():
    """Half the time at 10 m/s and half at 30 m/s is cheaper than 20 m/s throughout."""
    curve = {"kind": "rotary-wing", "speeds_mps": [0, 10, 20, 30], "power_w": [200, 100, 400, 120]}
    keys = {"airframe": curve, "max_speed_mps": 30}
    mixed_j = flown(np.cumsum([0, *[10, 30] * 5]), **keys).energy_j
    least_j = lone(period_s=11, **keys).model.vehicle.cheapest_j(200.0)
    assert 0.99 * mixed_j < least_j <= mixed_j + 1e-6


def test_a_wing_with_one_speed_has_a_least_energy():
    keys = {"airframe": CURVE | {"kind": "fixed-wing"}, "min_speed_mps": 20, "max_speed_mps": 20}
    with pytest.raises(InputError, match=r"at least 2340[01] J"):
        lone(battery_j=23_000, **keys)


def test_links_take_altitudes_as_a_list_as_well_as_the_refiners_unknowns():
    links = Links(lone(), np.zeros((1, 2)), np.array([[30.0, 0]]), altitudes_m=[40])
    assert links.distance_m.tolist() == [[50]]
