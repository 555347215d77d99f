"""The ground network in a frame, read back from its pixels."""

import numpy as np
import pytest

from uav_env.viewer import Film, Viewer, colours, maps
from uav_env.viewer.frame_layout import fit_layout
from uav_env.viewer.playback import Playback


def has(film, colour, place_m, slot=-1, radius=4):
    layout = film._renderer.layout(1.0)
    point = layout.view.to_map(np.array(place_m, float), layout.panels[0].map).item()
    x, y = round(point.real), round(point.imag)
    pixels = film.frame(slot)[y - radius : y + radius + 1, x - radius : x + radius + 1]
    return (np.abs(pixels.astype(int) - colour).max(axis=-1) <= 12).any()


def test_each_kind_of_site_has_its_own_mark(hovering):
    film = Film(
        hovering(
            stations=[{"at_m": [200, 400]}, {"at_m": [400, 400], "serves": False}],
            backhaul="direct",
            jammers=[{"at_m": [600, 400], "power_w": 1}],
            eavesdroppers_m=[[800, 400]],
        )
    )
    inks = colours.MAST, colours.BACKHAUL, colours.HAZARD, colours.EYE
    found = [[has(film, ink, (east_m, 400)) for ink in inks[1:]] for east_m in (400, 600, 800)]
    assert has(film, colours.MAST, (200, 400)) and (found == np.eye(3)).all()


@pytest.mark.parametrize("power_w", [1, 0])
def test_a_mast_s_link_user_and_turn_show_while_it_sends(hovering, power_w):
    plan = hovering(stations=[{"at_m": [1000, 600], "power_w": power_w}])
    shares = np.zeros((10, 1, 2))
    shares[:5, 0, 1] = 1
    film = Film(plan.replace(station_shares=shares))
    for place_m in ((1000, 300), (1000, 0)):
        assert has(film, colours.MAST, place_m, slot=4) == bool(power_w)
        assert not has(film, colours.MAST, place_m, slot=5)
    box = film._renderer.layout(1.0).panels[0].schedule
    row = film.frame()[round(box.bottom) - 9, round(box.left) : round(box.right)]
    assert (row == colours.MAST).all(axis=1).mean() == pytest.approx(power_w / 2, abs=0.02)


def test_the_backhaul_goes_to_the_best_mast_and_not_the_nearest(hovering):
    masts = [{"at_m": [0, 400], "power_w": 0.01}, {"at_m": [0, -600]}]
    film = Film(hovering(stations=masts, backhaul="direct"))
    assert has(film, colours.BACKHAUL, (0, -300)) and not has(film, colours.BACKHAUL, (0, 200))


def test_a_buffer_is_written_in_bits_and_its_axis_ignores_slots_not_yet_flown(
    hovering, monkeypatch
):
    words, label_sprite = [], maps.label_sprite
    monkeypatch.setattr(maps, "label_sprite", lambda *of: words.append(of[0]) or label_sprite(*of))
    # An SNR of 15 brings 4 Mbit in each slot.
    mast = {"at_m": [1000, 0], "height_m": 100, "power_w": 0.15, "serves": False}
    plan = hovering(served=(), slots=100, stations=[mast], backhaul="buffered")
    Viewer().render(plan, 2)
    assert "holds 12 Mbit" in words
    [[axis]] = fit_layout([Playback(plan, latest_slot=2)], [""], live=True).gauges
    assert (axis.title, axis.end) == ("buffer, Mbit", 20)
