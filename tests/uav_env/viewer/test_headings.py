"""Aeroplanes and arrows, read back from the pixels, and the charge of other airframes."""

import numpy as np
import pytest

from uav_env.viewer import Film, Viewer, colours, sprites
from uav_env.viewer.canvas import darkened
from uav_env.viewer.frames import Renderer
from uav_env.viewer.playback import CHARGE, Playback

BLUE = colours.UAV_COLOURS[0]
ROTOR = {"max_acceleration_mps2": 50}  # enough for a wing to turn round in these short periods
WING = ROTOR | {"airframe": "fixed-wing"}
MEASURED_WING = ROTOR | {
    "airframe": {"kind": "fixed-wing", "speeds_mps": [10, 20, 50], "power_w": [200, 120, 260]},
    "min_speed_mps": 10,
}


@pytest.fixture
def flying(hovering):
    """(the heading of each 20 m move, or None to stay; scenario keys) -> a plan of one UAV."""

    def make(headings_deg, **keys):
        plan = hovering([(-900, -900), (900, 900)], served=(), slots=len(headings_deg) + 1, **keys)
        moves_m = [0 if each is None else 20 * 1j ** (each / 90) for each in headings_deg]
        path_m = np.cumsum([0, *moves_m])
        return plan.replace(positions_m=np.c_[path_m.real, path_m.imag][:, None])

    return make


def marked(plan, slot, colour, live=False):
    """The pixels of a colour near the UAV, as east + i north of it."""
    frame = Viewer().render(plan, slot) if live else Film(plan).frame(slot)
    layout = Renderer([Playback(plan)], [""], live=live).layout(1)
    uav = layout.view.to_map(plan.positions_m[slot], layout.panels[0].map).item()
    rows, columns = np.nonzero(np.abs(frame.astype(int) - colour).max(axis=-1) <= 12)
    offsets = (columns + 0.5 - uav.real) + 1j * (uav.imag - rows - 0.5)
    return offsets[abs(offsets) < 30]


def points_along(plan, slot, heading_deg, live=False):
    is_wing = plan.scenario.model.vehicle.aircraft.is_fixed_wing
    ahead = marked(plan, slot, BLUE if is_wing else darkened(BLUE), live) / 1j ** (heading_deg / 90)
    if not is_wing:
        return abs(np.angle(ahead.mean(), deg=True)) < 6
    # Far from the middle, the nose is ahead, and both wing tips are swept back.
    nose, left, right = (ahead[far] for far in (ahead.real > 12, ahead.imag > 12, ahead.imag < -12))
    if not (len(nose) and len(left) and len(right)):
        return False
    return abs(nose.imag).max() < 4 and max(left.real.max(), right.real.max()) < 2


@pytest.mark.parametrize("keys", [WING, MEASURED_WING, ROTOR])
def test_a_uav_points_along_its_next_move(flying, keys):
    headings_deg = [30, 90, 160, 250]
    plan = flying(headings_deg, **keys)
    for slot, heading_deg in enumerate(headings_deg):
        assert points_along(plan, slot, heading_deg)
        assert not points_along(plan, slot, -heading_deg)
        assert not points_along(plan, slot, heading_deg + 180)


def test_a_rotary_wing_has_no_arrow_at_rest_or_without_the_keys(flying):
    plan = flying([30, None, 30], **ROTOR)
    plan = plan.replace(positions_m=plan.positions_m + 1e-3 * np.arange(4)[:, None, None])
    has_arrow = [len(marked(plan, slot, darkened(BLUE))) > 10 for slot in range(4)]
    assert has_arrow == [True, False, True, False]
    assert len(marked(flying([30, 30]), 1, darkened(BLUE))) < 10


def test_a_fixed_wing_keeps_its_heading_at_the_end_and_if_a_plan_stops_it(flying):
    playback = Playback(flying([None, 30, None, 120], **WING))
    assert [playback.headings_deg(slot)[0] for slot in range(5)] == [None, 30, 30, 120, 120]


def test_an_aeroplane_s_number_stays_upright():
    east, other = (sprites.aeroplane(5, heading_deg, 2) for heading_deg in (0, 130))
    middle = east.get_rect().inflate(18 - east.get_width(), 18 - east.get_height())
    pixels = [
        (x, y) for x in range(middle.left, middle.right) for y in range(middle.top, middle.bottom)
    ]
    assert all(east.get_at(pixel) == other.get_at(pixel) for pixel in pixels)
    assert any(east.get_at(pixel)[:3] == colours.PAPER for pixel in pixels)


@pytest.mark.parametrize("keys", [WING, ROTOR])
def test_in_mid_episode_a_uav_points_along_its_last_move(flying, keys):
    so_far = flying([30, 120, None, None], **keys)  # as an env's plan is after three steps
    assert points_along(so_far, 2, 120, live=True)
    assert Playback(flying([None] * 4, **keys), latest_slot=0).headings_deg(0) == [None]


@pytest.mark.parametrize("keys", [WING, MEASURED_WING, ROTOR])
def test_the_charge_needs_no_later_slot_and_ends_on_the_energy_spent(flying, keys):
    whole = flying([0, 10, 20, 30], battery_j=5000, **keys)
    so_far = flying([0, 10, None, None], battery_j=5000, **keys)
    charges_kj = Playback(whole).gauges[CHARGE][:, 0]
    assert Playback(so_far, latest_slot=2).gauges[CHARGE][:3, 0] == pytest.approx(charges_kj[:3])
    assert charges_kj[-1] == pytest.approx(5 - whole.energies_j.sum() / 1000)
    assert (np.diff(charges_kj, prepend=5) < 0).all()


def test_the_legend_gains_a_row_only_for_headings(flying):
    plain, *others = (Film(flying([0, 90, 180], **keys)).frame() for keys in ({}, WING, ROTOR))
    for frame in others:
        assert len(frame) > len(plain) and frame[len(plain) :].std() > 0
