"""Which sites a map makes room for, and which it points to."""

import numpy as np
import pytest

from uav_env.viewer.frame_layout import fit_layout
from uav_env.viewer.playback import Playback

USERS_M = [(0, 0), (200, 300), (300, -200)]


def shown(plan, in_use=(), live=False):
    playback = Playback(plan)
    layout = fit_layout([playback], [""], live=live)
    marks = playback.sites.marks(layout.view, layout.panels[0].map, in_use)
    return layout.view, marks, playback.sites.off_map_note(marks)


@pytest.mark.parametrize("live", [False, True])
def test_a_mast_2_km_off_is_on_the_map_and_one_20_km_off_is_pointed_to(hovering, live):
    def with_mast(at_m):
        masts = [{"at_m": at_m, "serves": False}]
        return shown(hovering(USERS_M, stations=masts, backhaul="direct"), live=live)

    view, marks, _ = with_mast([-2000, 0])
    assert view.side_m > 2300 and (marks[0].label, marks[0].arrow_deg) == ("mast", None)
    view, marks, note = with_mast([150, 20_050])
    assert view == shown(hovering(USERS_M), live=live)[0]
    assert (marks[0].label, marks[0].arrow_deg, note) == ("mast, 20 km away", 90, "")


def test_a_register_of_masts_leaves_the_users_readable(hovering):
    places_m = np.random.default_rng(0).uniform(-6000, 6000, (200, 2))
    farthest = int(np.hypot(*places_m.T).argmax())
    plan = hovering(USERS_M, stations=[{"at_m": at_m} for at_m in places_m.tolist()])
    view, marks, note = shown(plan, in_use={farthest})
    assert view.side_m < 2000
    assert [site for site, mark in marks.items() if mark.arrow_deg is not None] == [farthest]
    assert note == f"off the map: {201 - len(marks)} masts"


def test_among_many_masts_those_not_in_use_are_pale(hovering):
    plan = hovering(USERS_M, stations=[{"at_m": [10 * step, 0]} for step in range(20)])
    _, marks, _ = shown(plan, in_use={3})
    assert [site for site in range(20) if not marks[site].is_pale] == [3]


def test_pointers_in_one_direction_do_not_cover_each_other(hovering):
    _, marks, _ = shown(hovering(USERS_M, eavesdroppers_m=[[9000, 0], [20_000, 0]]))
    assert abs(marks[0].at - marks[1].at) > 20


def test_a_mast_that_does_nothing_is_not_drawn(hovering):
    plan = hovering(USERS_M, stations=[{"at_m": [900, 0], "serves": False}])
    assert shown(plan) == shown(hovering(USERS_M))
