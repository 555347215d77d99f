"""Buildings, zones and the links that they block, read back from a frame's pixels."""

import numpy as np
import pytest

from uav_env.viewer import Film, Viewer, canvas, city_picture, colours

USERS_M = (0, 0), (1000, 1000)


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def block(height_m, *edges_m):
    return {"height_m": height_m, "outline_m": box(*edges_m)}


def patch(film, place_m, radius=0, panel=0):
    """The pixels round a place, (pixels, 3)."""
    layout = film._renderer.layout(1.0)
    point = layout.view.to_map(np.array(place_m, float), layout.panels[panel].map).item()
    x, y = int(point.real), int(point.imag)
    pixels = film.frame(0)[y - radius : y + radius + 1, x - radius : x + radius + 1]
    return pixels.reshape(-1, 3).astype(int)


def has(pixels, colour):
    return (abs(pixels - colour).max(axis=-1) <= 12).any()


def is_red(pixels):
    return pixels[:, 0] > pixels[:, 2] + 12


@pytest.mark.parametrize("coverage", [False, True])
def test_taller_is_darker_and_an_obstacle_is_red(hovering, coverage):
    heights_m = 10, 50, 99.9, 100, 200  # and the UAV flies at 100
    blocks = [block(each, 200 * at, 700, 200 * at + 100, 800) for at, each in enumerate(heights_m)]
    film = Film(hovering(USERS_M, buildings=blocks), coverage=coverage)
    roofs = np.vstack([patch(film, (200 * at + 50, 750)) for at in range(5)])
    assert is_red(roofs).tolist() == [False, False, False, True, True]
    assert (np.diff(roofs.sum(axis=1))[[0, 1, 3]] < -60).all()


def test_a_tower_stands_on_its_podium_and_casts_its_shadow_to_the_south_east(hovering):
    blocks = [block(150, 400, 400, 600, 600), block(5, 300, 450, 500, 550)]
    film = Film(hovering(USERS_M, buildings=blocks))
    assert is_red(patch(film, (450, 500))).all() and not is_red(patch(film, (350, 500))).any()
    assert (patch(film, (500, 612)) == city_picture.STREET).all()
    assert (patch(film, (550, 388)) < np.array(city_picture.STREET) - 15).all()


def test_parts_that_touch_show_no_seam(hovering):
    halves = [box(300, 300, 503, 700), box(503, 300, 700, 700)]
    for key, shapes in (
        ("buildings", lambda outlines: [{"height_m": 30, "outline_m": each} for each in outlines]),
        ("no_fly_m", list),
    ):
        cut, whole = (
            Film(hovering(USERS_M, **{key: shapes(outlines)})).frame()
            for outlines in (halves, [box(300, 300, 700, 700)])
        )
        assert (cut == whole).all()


def test_a_zone_is_hatched_however_far_it_runs_and_its_bay_is_not(hovering):
    zone = [(300, 300), (9e7, 300), (9e7, 900), (700, 900), (700, 500), (300, 500)]
    film = Film(hovering(USERS_M, no_fly_m=[zone]))
    for place_m in ((400, 400), (1050, 700)):
        greens = patch(film, place_m, 6)[:, 1]
        assert greens.max() < colours.GROUND[1] - 5 and np.ptp(greens) > 40
    assert not is_red(patch(film, (500, 700), 6)).any()


def test_a_link_is_blocked_by_a_wall_that_it_does_not_clear(hovering):
    def link(height_m, **changes):  # which is 10 m up at the wall's near side
        plan = hovering(USERS_M, [(1000, 0)], buildings=[block(height_m, 100, -50, 120, 50)])
        pixels = patch(Film(plan.replace(**changes)), (500, 0), 9)
        return has(pixels, colours.INK), has(pixels, colours.BLOCKED)

    assert link(9) == (True, False)
    assert link(11) == (False, True)
    assert link(11, gains=np.full((10, 1, 2), 1e-10)) == (True, False)  # a custom channel


def test_a_forecast_shows_no_random_blockage(hovering):
    keys = {"channel": "high-rise", "buildings": [block(9, 400, 400, 500, 500)]}
    plan = hovering(USERS_M, [(1000, 0)], **keys)
    assert has(patch(Film(plan.replace(seed=0)), (500, 0), 9), colours.BLOCKED)
    assert not has(patch(Film(plan), (500, 0), 9), colours.BLOCKED)


def test_each_panel_has_its_own_map_and_the_key_has_the_heights(hovering, monkeypatch):
    written, text = [], canvas.Canvas.text

    def spy(self, words, *arguments, **keys):
        written.append(words)
        return text(self, words, *arguments, **keys)

    monkeypatch.setattr(canvas.Canvas, "text", spy)
    maps = [block(40, 400, 400, 600, 600)], [block(160, 400, 400, 600, 600)], None
    film = Film([hovering(USERS_M, buildings=each) for each in maps])
    roof, tower, ground = (patch(film, (500, 500), panel=panel) for panel in range(3))
    assert roof[0, 2] > roof[0, 0] + 30 and is_red(tower).all() and ground.min() > 220
    assert {"buildings:", "40 m", "obstacles:", "100", "160 m"} <= set(written)
    assert "no-fly zone" not in written


def test_a_city_is_drawn_once_for_all_frames_and_panels(hovering, monkeypatch):
    calls, raster = [], city_picture._raster
    monkeypatch.setattr(city_picture, "_raster", lambda *given: calls.append(1) or raster(*given))
    plan = hovering(USERS_M, buildings=[block(33, 100, 200, 300, 400)])
    film, viewer = Film([plan, plan], coverage=False), Viewer()
    for slot in range(3):
        film.frame(slot)
        viewer.render(plan, slot)
    assert len(calls) == 2  # the film's and the env's


def test_a_city_out_of_view_leaves_bare_streets(hovering):
    film = Film(hovering(USERS_M, buildings=[block(0, 5e4, 0, 6e4, 100)]))
    assert (patch(film, (500, 500), 50) == city_picture.STREET).all()


def test_a_zone_is_shown_only_if_it_reaches_the_allowed_altitudes(hovering):
    outline_m = [[100, 600], [500, 600], [500, 900], [100, 900]]
    none, above, met = (
        Film(hovering(USERS_M, no_fly_m=zones)).frame(0)
        for zones in (None, *([{"floor_m": x, "outline_m": outline_m}] for x in (500, 50)))
    )
    assert np.array_equal(none, above) and not np.array_equal(none, met)
