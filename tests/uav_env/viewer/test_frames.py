"""What is in the picture, read back from its pixels."""

import numpy as np
import pytest

import uav_env
from uav_env import channel
from uav_env.viewer import Film, canvas
from uav_env.viewer.flight import Flight
from uav_env.viewer.maps import coverage_rates
from uav_env.viewer.stage import round_below

BLUE, ORANGE = canvas.UAV_COLOURS[:2]


def stage_of(film):
    return film._reel.stage(1.0)


def crop(frame, box):
    return frame[round(box.top) : round(box.bottom), round(box.left) : round(box.right)]


def where(pixels, colour):
    return np.abs(pixels.astype(int) - colour).max(axis=-1) <= 6


def around(film, place_m, radius=0, panel=0, slot=-1):
    stage = stage_of(film)
    point = stage.view.to_map(np.array(complex(*place_m)), stage.panels[panel].map).item()
    x, y = round(point.real), round(point.imag)
    return film.frame(slot)[y - radius : y + radius + 1, x - radius : x + radius + 1]


@pytest.fixture
def written(monkeypatch):
    words, text = [], canvas.Canvas.text

    def spy(self, these, *arguments, **keys):
        words.append(these)
        return text(self, these, *arguments, **keys)

    monkeypatch.setattr(canvas.Canvas, "text", spy)
    return words


def test_north_is_up_east_is_right_and_the_worst_user_is_ringed(hovering):
    film = Film(hovering([(0, 0), (1000, 1000)]))
    ground = crop(film.frame(), stage_of(film).panels[0].map)
    rows, columns = np.nonzero(where(ground, canvas.WORST))
    assert rows.max() < 0.2 * len(ground) and columns.min() > 0.8 * len(ground)


def test_a_served_user_takes_its_uav_s_colour_and_the_link_does_not(hovering):
    users_m = [(0, 600), (1000, 600), (500, 1000)]
    film = Film(hovering(users_m, [(0, 0), (1000, 0)], served=(0, 1)))
    for place_m, colour in zip(users_m, (BLUE, ORANGE, canvas.MUTED), strict=True):
        assert where(around(film, place_m), colour).all()
    assert where(around(film, (1000, 300), 1), canvas.INK).any()
    assert not where(around(film, (250, 500), 3), canvas.INK).any()


def test_the_halo_s_area_is_in_proportion_to_power(hovering):
    plan = hovering([(0, 0), (1000, 1000)], [(900, 100)], served=())
    silent, half, full = (
        around(Film(plan.replace(power_w=part * plan.power_w)), (900, 100), 30)
        for part in (0, 0.5, 1)
    )
    # Outside the UAV's own mark, which is under every halo.
    outside = np.hypot(*np.mgrid[-30:31, -30:31]) > 16
    half_area, full_area = (
        ((pixels != silent).any(axis=-1) & outside).sum() + np.pi * (16**2 - 11**2)
        for pixels in (half, full)
    )
    assert half_area / full_area == pytest.approx(0.5, abs=0.05)


def test_a_trail_shows_the_past_and_not_the_future(hovering):
    plan = hovering([(0, 500), (900, 500)], served=())
    film = Film(plan.replace(positions_m=[[(100 * slot, 0)] for slot in range(10)]))
    trail = canvas.tint(BLUE, 0.65)
    assert not where(around(film, (650, 0), 2, slot=3), trail).any()
    assert np.abs(around(film, (650, 0), 2).astype(int) - trail).max(axis=-1).min() < 25


def test_the_scale_bar_is_as_long_as_it_says(hovering, written):
    film = Film(hovering([(0, 0), (2000, 0), (0, 2000), (1500, 0)], [(1000, 1000)], served=()))
    ground = where(crop(film.frame(), stage_of(film).panels[0].map), canvas.MUTED)
    dots = np.flatnonzero(ground[-50:-25].any(axis=0))
    users_500_m_apart = np.split(dots, np.flatnonzero(np.diff(dots) > 1) + 1)[-2:]
    assert "500 m" in written
    gap = users_500_m_apart[1].mean() - users_500_m_apart[0].mean()
    assert ground[-13].sum() == pytest.approx(gap, abs=1.5)


def test_the_reading_grows_to_the_closed_form(hovering, written):
    film = Film(hovering([(0, 0)]))
    film.frame(4), film.frame(9)
    assert {f"{np.log2(1001) / 2:.3f}", "5 s", f"{np.log2(1001):.3f}", "10 s"} <= set(written)
    bars = stage_of(film).panels[0].bars
    length = where(crop(film.frame(4), bars)[round(bars.height / 2)], canvas.WORST).sum()
    assert length / bars.width * stage_of(film).top_rate == pytest.approx(np.log2(1001) / 2, 0.02)


@pytest.mark.parametrize(
    "parts", [(1e-3, 0.2, 0.2, 0.2, 0.2), (0.01, 0.01, 0.01, 0.01, 0.96)], ids=["starved", "hog"]
)
def test_one_odd_user_does_not_set_the_bars_axis(hovering, parts):
    plan = hovering([(0, 0)] * 5)
    film = Film(plan.replace(shares=np.broadcast_to(parts, plan.shares.shape)))
    assert 0.3 < parts[2] * np.log2(1001) / stage_of(film).top_rate <= 1


def test_an_infeasible_plan_ends_on_zero_and_says_why(hovering, written):
    plan = hovering([(0, 0)])
    Film(plan.replace(power_w=2 * plan.power_w)).frame()
    assert {"infeasible: power", "0.000"} <= set(written)


def test_the_schedule_shows_who_served_whom_and_when(hovering):
    plan = hovering(uavs_m=[(0, 0), (1000, 0)], served=())
    shares = plan.shares.copy()
    shares[:5, 0, 0] = shares[5:, 1, 0] = shares[5:, 0, 1] = 1
    film = Film(plan.replace(shares=shares))
    strip = crop(film.frame(7), stage_of(film).panels[0].schedule)
    seen = strip[[50, -50]][:, [round(part * strip.shape[1]) for part in (0.25, 0.65, 0.9)]]
    ground = canvas.GROUND
    np.testing.assert_array_equal(seen, [[BLUE, ORANGE, ground], [ground, BLUE, ground]])


def test_a_rota_faster_than_the_pixels_is_averaged(hovering):
    plan = hovering(served=(), slots=1000)
    shares = plan.shares.copy()
    shares[::2, 0, 0] = shares[1::2, 0, 1] = 1
    np.testing.assert_allclose(Flight(plan.replace(shares=shares)).mean_shares(1000, 100), 0.5)


def test_a_blocked_link_is_dashed_and_its_user_hollow(hovering):
    forecast = hovering([(0, 3000), (2000, 0)], channel="high-rise")
    flown = forecast.replace(seed=0)
    assert channel.blocked(flown.links())[-1, 0, 0]
    for plan, is_blocked in ((forecast, False), (flown, True)):
        along = where(around(Film(plan), (0, 1500), 30), canvas.INK).any(axis=1)
        assert along.any() and along.all() != is_blocked
        assert where(around(Film(plan), (0, 3000)), canvas.PAPER).all() == is_blocked


def test_users_are_drawn_where_they_have_walked(hovering):
    plan = hovering([(0, 0), (1000, 0)], [(500, 800)], served=(), user_speed_mps=50)
    film = Film(plan.replace(tracks_m=[[(0, 0), (1000, 50 * slot)] for slot in range(10)]))
    assert where(around(film, (1000, 0), slot=0), canvas.MUTED).all()
    assert where(around(film, (1000, 450)), canvas.MUTED).all()
    assert not where(around(film, (1000, 0)), canvas.MUTED).any()


def test_coverage_has_the_closed_forms_and_peaks_under_the_uav(hovering):
    alone = Flight(hovering())
    assert coverage_rates(alone, 0, np.array([[0.0, 0], [100, 0]])) == pytest.approx(
        np.log2([1001, 501])
    )
    pair = Flight(hovering(uavs_m=[(-100, 0), (100, 0)]))
    assert coverage_rates(pair, 0, np.zeros((1, 2))) == pytest.approx(np.log2(1 + 500 / 501))
    film = Film(hovering([(0, 0), (2000, 2000)], [(400, 1500)], served=()), coverage=True)
    east, west, north, south, far = (
        around(film, (400 + x, 1500 + y)).astype(int)
        for x, y in ((300, 0), (-300, 0), (0, 300), (0, -300), (1200, -900))
    )
    assert max(np.abs(east - side).max() for side in (west, north, south)) <= 4
    assert east.sum() < far.sum() - 50


def test_panels_share_one_scale_and_one_clock(hovering, written):
    short, long = hovering(slots=4), hovering([(0, 0), (1000, 0), (3000, 0)], slots=10)
    film = Film({"short": short, "long": long})
    assert len(film) == 10
    assert where(around(film, (3000, 0), panel=1), canvas.MUTED).all()
    np.testing.assert_array_equal(*(around(film, (1000, 0), 14, panel) for panel in (0, 1)))
    ended = stage_of(film).panels[0].bars
    np.testing.assert_array_equal(crop(film.frame(3), ended), crop(film.frame(9), ended))


def test_far_from_the_origin_the_picture_is_the_same(hovering):
    users_m, offset_m = np.array([(0, 0), (1024, 512)]), np.array([500_000, 4_000_000])
    near, far = (Film(hovering(users_m + shift, users_m[:1] + shift)) for shift in (0, offset_m))
    np.testing.assert_array_equal(near.frame(), far.frame())


@pytest.mark.parametrize(
    "keys",
    [
        {"users_m": [(5, 5)], "slots": 1},
        {"users_m": [(0, 0)] * 30, "uavs_m": [(0, 0)] * 12, "min_separation_m": 0},
        {"users_m": [(x, x % 7) for x in range(1500)], "slots": 2},
        {"noise_dbm": 50, "max_power_w": 1e-9, "reference_gain_db": -200},
        {"altitude_m": 0.1, "users_m": [(0, 0), (0.01, 0)]},
        {"uavs_m": [(1e25, -1e25)]},
    ],
)
@pytest.mark.parametrize("scale", [0.5, 1.37])
def test_awkward_plans_draw(hovering, keys, scale):
    labels = ["a\0b\n\ud800", "W" * 5000, "", "e\u0301" * 3 + "\u0301" * 500, "無人機"]
    film = Film(dict.fromkeys(labels, hovering(**keys)), coverage=True, scale=scale)
    frame = film.frame()
    assert frame.shape[0] % 2 == frame.shape[1] % 2 == 0
    assert where(frame, canvas.WORST).any()


@pytest.mark.parametrize("sight", ["protan", "deutan"])
def test_uav_colours_stay_apart_without_red_green_vision(sight):
    # Viénot, Brettel and Mollon (1999), on linear RGB.
    mix = {"protan": [0.1124, 0.8876, 0], "deutan": [0.2928, 0.7072, 0]}[sight]
    linear = (np.array(canvas.UAV_COLOURS) / 255) ** 2.2
    seen = 255 * np.column_stack([linear @ mix, linear[:, 2]]) ** (1 / 2.2)
    gaps = np.linalg.norm(seen[:, None] - seen, axis=-1)
    assert gaps[np.triu_indices(8, 1)].min() > 25


def test_rates_so_far_end_on_the_score(hovering):
    plan = hovering(uavs_m=[(0, 0), (700, 0)], served=(0, 1), channel="urban", rician_k_db=3)
    plan = plan.replace(seed=5)
    assert Flight(plan).rates_so_far[-1] == pytest.approx(uav_env.score(plan).user_rates, 1e-12)


@pytest.mark.parametrize(("amount", "round_one"), [(1, 1), (0.049, 0.02), (999, 500), (70, 50)])
def test_round_below(amount, round_one):
    assert round_below(amount) == pytest.approx(round_one)
