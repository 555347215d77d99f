"""What is in the picture, read back from its pixels."""

import numpy as np
import pytest

import uav_env
from uav_env.model.channel.part import ChannelPart
from uav_env.viewer import Film, canvas, colours
from uav_env.viewer.coverage import coverage_rates
from uav_env.viewer.frames import Renderer
from uav_env.viewer.playback import Playback
from uav_env.viewer.scales import round_below

BLUE, ORANGE = colours.UAV_COLOURS[:2]


def layout_of(film):
    return film._renderer.layout(1.0)


def crop(frame, box):
    return frame[round(box.top) : round(box.bottom), round(box.left) : round(box.right)]


def where(pixels, colour):
    return np.abs(pixels.astype(int) - colour).max(axis=-1) <= 6


def around(film, place_m, radius=0, panel=0, slot=-1):
    layout = layout_of(film)
    point = layout.view.to_map(np.array(place_m, float), layout.panels[panel].map).item()
    x, y = round(point.real), round(point.imag)
    return film.frame(slot)[y - radius : y + radius + 1, x - radius : x + radius + 1]


def test_north_is_up_east_is_right_and_the_worst_user_is_ringed(hovering):
    film = Film(hovering([(0, 0), (1000, 1000)]))
    ground = crop(film.frame(), layout_of(film).panels[0].map)
    rows, columns = np.nonzero(where(ground, colours.WORST))
    assert rows.max() < 0.2 * len(ground) and columns.min() > 0.8 * len(ground)


def test_a_served_user_takes_its_uav_s_colour_and_the_link_does_not(hovering):
    users_m = [(0, 600), (1000, 600), (500, 1000)]
    film = Film(hovering(users_m, [(0, 0), (1000, 0)], served=(0, 1)))
    for place_m, colour in zip(users_m, (BLUE, ORANGE, colours.MUTED), strict=True):
        assert where(around(film, place_m), colour).all()
    assert where(around(film, (1000, 300), 1), colours.INK).any()
    assert not where(around(film, (250, 500), 3), colours.INK).any()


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
    ground = where(crop(film.frame(), layout_of(film).panels[0].map), colours.MUTED)
    dots = np.flatnonzero(ground[-50:-25].any(axis=0))
    users_500_m_apart = np.split(dots, np.flatnonzero(np.diff(dots) > 1) + 1)[-2:]
    assert "500 m" in written
    gap = users_500_m_apart[1].mean() - users_500_m_apart[0].mean()
    assert ground[-13].sum() == pytest.approx(gap, abs=1.5)


def test_the_score_so_far_grows_to_the_closed_form(hovering, written):
    film = Film(hovering([(0, 0)]))
    film.frame(4), film.frame(9)
    assert {f"{np.log2(1001) / 2:.3f}", "5 s", f"{np.log2(1001):.3f}", "10 s"} <= set(written)
    bars = layout_of(film).panels[0].bars
    length = where(crop(film.frame(4), bars)[round(bars.height / 2)], colours.WORST).sum()
    assert length / bars.width * layout_of(film).top_rate == pytest.approx(np.log2(1001) / 2, 0.02)


@pytest.mark.parametrize(
    "parts", [(1e-3, 0.2, 0.2, 0.2, 0.2), (0.01, 0.01, 0.01, 0.01, 0.96)], ids=["starved", "hog"]
)
def test_one_odd_user_does_not_set_the_bars_axis(hovering, parts):
    plan = hovering([(0, 0)] * 5)
    film = Film(plan.replace(shares=np.broadcast_to(parts, plan.shares.shape)))
    assert 0.3 < parts[2] * np.log2(1001) / layout_of(film).top_rate <= 1


def test_an_infeasible_plan_ends_on_zero_and_says_why(hovering, written):
    plan = hovering([(0, 0)])
    Film(plan.replace(power_w=2 * plan.power_w)).frame()
    assert {"infeasible: power", "0.000"} <= set(written)


def test_the_schedule_shows_who_served_whom_and_when(hovering):
    plan = hovering(uavs_m=[(0, 0), (1000, 0)], served=())
    shares = plan.shares.copy()
    shares[:5, 0, 0] = shares[5:, 1, 0] = shares[5:, 0, 1] = 1
    film = Film(plan.replace(shares=shares))
    strip = crop(film.frame(7), layout_of(film).panels[0].schedule)
    seen = strip[[50, -50]][:, [round(part * strip.shape[1]) for part in (0.25, 0.65, 0.9)]]
    ground = colours.GROUND
    np.testing.assert_array_equal(seen, [[BLUE, ORANGE, ground], [ground, BLUE, ground]])


def test_a_rota_faster_than_the_pixels_is_averaged(hovering):
    plan = hovering(served=(), slots=1000)
    shares = plan.shares.copy()
    shares[::2, 0, 0] = shares[1::2, 0, 1] = 1
    np.testing.assert_allclose(Playback(plan.replace(shares=shares)).mean_shares(1000, 100), 0.5)


def test_a_blocked_link_is_dashed_and_its_user_hollow(hovering):
    forecast = hovering([(0, 3000), (2000, 0)], channel="high-rise")
    flown = forecast.replace(seed=0)
    assert flown.scenario.model.channel.blocked(flown.links())[-1, 0, 0]
    for plan, is_blocked in ((forecast, False), (flown, True)):
        along = where(around(Film(plan), (0, 1500), 30), colours.INK).any(axis=1)
        assert along.any() and along.all() != is_blocked
        assert where(around(Film(plan), (0, 3000)), colours.PAPER).all() == is_blocked


def test_users_are_drawn_where_they_have_walked(hovering):
    plan = hovering([(0, 0), (1000, 0)], [(500, 800)], served=(), user_speed_mps=50)
    film = Film(plan.replace(tracks_m=[[(0, 0), (1000, 50 * slot)] for slot in range(10)]))
    assert where(around(film, (1000, 0), slot=0), colours.MUTED).all()
    assert where(around(film, (1000, 450)), colours.MUTED).all()
    assert not where(around(film, (1000, 0)), colours.MUTED).any()


def test_coverage_has_the_closed_forms_and_peaks_under_the_uav(hovering):
    alone = Playback(hovering())
    assert coverage_rates(alone, 0, np.array([[0.0, 0], [100, 0]])) == pytest.approx(
        np.log2([1001, 501])
    )
    pair = Playback(hovering(uavs_m=[(-100, 0), (100, 0)]))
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
    assert where(around(film, (3000, 0), panel=1), colours.MUTED).all()
    np.testing.assert_array_equal(*(around(film, (1000, 0), 14, panel) for panel in (0, 1)))
    ended = layout_of(film).panels[0].bars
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
    assert where(frame, colours.WORST).any()


@pytest.mark.parametrize("sight", ["protan", "deutan"])
def test_uav_colours_stay_apart_without_red_green_vision(sight):
    # Viénot, Brettel and Mollon (1999), on linear RGB.
    mix = {"protan": [0.1124, 0.8876, 0], "deutan": [0.2928, 0.7072, 0]}[sight]
    linear = (np.array(colours.UAV_COLOURS) / 255) ** 2.2
    seen = 255 * np.column_stack([linear @ mix, linear[:, 2]]) ** (1 / 2.2)
    gaps = np.linalg.norm(seen[:, None] - seen, axis=-1)
    assert gaps[np.triu_indices(8, 1)].min() > 25


def test_rates_so_far_end_on_the_score(hovering):
    plan = hovering(uavs_m=[(0, 0), (700, 0)], served=(0, 1), channel="urban", rician_k_db=3)
    plan = plan.replace(seed=5)
    assert Playback(plan).rates_so_far[-1] == pytest.approx(uav_env.score(plan).user_rates, 1e-12)


@pytest.mark.parametrize(("amount", "round_one"), [(1, 1), (0.049, 0.02), (999, 500), (70, 50)])
def test_round_below(amount, round_one):
    assert round_below(amount) == pytest.approx(round_one)


OVERHEAD = np.log2(1001)  # the rate 100 m below a UAV


def total_less_energy(rates, energy_j):
    return rates.sum() - energy_j / 1000


@pytest.mark.parametrize(
    ("objective", "label", "halfway", "whole"),
    [
        ("sum-rate", "sum rate", f"{OVERHEAD / 2:.3f}", f"{OVERHEAD:.3f}"),
        ("data", "share of the data", f"{OVERHEAD / 16:.3f}", "1.000"),
        ("fair-bits-per-joule", "fair bits per joule", *[f"{1e6 * OVERHEAD / 168.59:,.0f}"] * 2),
        (total_less_energy, "total_less_energy", "4.141", "8.281"),
    ],
)
def test_the_heading_goes_by_the_objective(hovering, written, objective, label, halfway, whole):
    if callable(objective):
        plan = hovering([(0, 0)]).replace(objective=objective)
    else:
        plan = hovering([(0, 0)], objective=objective, data_bits=8e7)
    Film(plan).frame(4)
    assert {f"{label} so far", halfway} <= set(written) and label not in written
    Film(plan).frame(9)
    assert {label, whole} <= set(written)
    assert ("bit/J" in written) == (objective == "fair-bits-per-joule")


def test_a_custom_objective_with_no_value_yet_shows_none(hovering, written):
    plan = hovering().replace(objective=lambda rates, energy_j: np.log(rates).sum())
    Film(plan).frame(3)
    assert {"own objective so far", "-"} <= set(written)


@pytest.mark.parametrize(
    ("objective", "marked"), [("sum-rate", False), ("proportional-fair", True)]
)
def test_the_worst_user_is_marked_only_if_it_matters(hovering, objective, marked):
    assert where(Film(hovering(objective=objective)).frame(), colours.WORST).any() == marked


def test_what_a_user_needs_shrinks_on_the_map_and_in_its_bar(hovering):
    bits = 8e6 * OVERHEAD  # which takes eight slots of the ten
    plan = hovering([(0, 0), (1000, 0)], [(0, 0)], objective="data", data_bits=[bits, bits / 2])
    gains = np.full(plan.shares.shape, 1e-10)  # as if overhead, with the UAV out of the way
    film = Film(plan.replace(positions_m=np.full((10, 1, 2), 500), gains=gains))
    layout = layout_of(film)
    bars, (title, end) = layout.panels[0].bars, layout.bar_axes[0]
    assert title == "Mbit so far"
    unserved = where(around(film, (1000, 0), 10), colours.NEED).sum()
    for slot, left in ((1, 0.75), (5, 0.25), (8, 0)):
        arc = where(around(film, (0, 0), 10, slot=slot), colours.NEED).sum()
        assert arc / unserved == pytest.approx(left, abs=0.08)
        rows = crop(film.frame(slot), bars)[[round(bars.height * part) for part in (0.25, 0.75)]]
        lengths = where(rows, canvas.tint(colours.NEED, 0.3)).sum(axis=1)
        assert lengths / bars.width * end == pytest.approx([left * bits / 1e6, bits / 2e6], abs=1)


def test_an_end_is_in_view_from_the_first_frame(hovering):
    plan = hovering([(0, 0)], end_m=[(3000, 0)], max_speed_mps=400)
    for live in (False, True):
        renderer = Renderer([Playback(plan)], [""], live=live)
        ground = crop(renderer.draw(0), renderer.layout(1).panels[0].map)
        assert where(ground[:, round(0.8 * len(ground)) :], BLUE).sum() > 50


def test_gauges_show_each_uav_s_charge_and_height(hovering, written):
    plan = hovering(uavs_m=[(0, 0), (500, 500)], battery_j=4000, altitude_range_m=(50, 200))
    heights_m = np.c_[np.full(10, 100), 100 + 10 * np.minimum(range(10), range(9, -1, -1))]
    film = Film(plan.replace(altitudes_m=heights_m))
    frame, layout = film.frame(4), layout_of(film)
    # Five slots of 168.59 W, and 40 m of climbing at 20 J each.
    amounts = (4 - 0.843, 4 - 0.843 - 0.8), (100, 140)
    assert {"3.2", "2.4", "100", "140"} <= set(written)
    for (_, now), axis, both in zip(
        layout.panels[0].gauges, layout.gauges[0], amounts, strict=True
    ):
        for colour, amount in zip((BLUE, ORANGE), both, strict=True):
            level = np.flatnonzero(where(crop(frame, now), colour).sum(axis=1) > 30).mean() + 0.5
            assert 1 - level / now.height == pytest.approx(amount / axis.end, abs=0.02)
    early, late = (where(around(film, (500, 500), 24, slot=each)[38:], ORANGE) for each in (0, 9))
    assert late.sum() / early.sum() == pytest.approx((4 - 1.686 - 0.8) / (4 - 0.169), abs=0.1)


def test_blockage_is_drawn_at_the_height_that_was_flown(hovering):
    users_m = [(x, 0) for x in range(0, 2000, 100)]
    level = hovering(users_m, channel="urban", altitude_range_m=(100, 900)).replace(seed=1)
    high = level.replace(altitudes_m=np.full((10, 1), 900))
    np.testing.assert_array_equal(
        Playback(high).blocked(3), high.scenario.model.channel.blocked(high.links())[3]
    )
    assert Playback(high).blocked(3).sum() < Playback(level).blocked(3).sum()


@pytest.mark.parametrize(
    ("keys", "sinr"),
    [
        ({}, 1000 / (1 + 100)),
        ({"band": "separate"}, 1000),
        ({"link": "uplink"}, 1000 / (1 + 20)),  # from the other UAV's user, 700 m away
        ({"band": "separate", "path_loss_exponent": 3}, 10),
        ({"band": "separate", "altitude_range_m": (50, 100)}, 4000),
    ],
)
def test_coverage_follows_the_mission_s_physics(hovering, keys, sinr):
    plan = hovering([(-50, 0), (700, 0)], [(0, 0), (300, 0)], served=(0, 1), **keys)
    plan = plan.replace(
        altitudes_m=np.full((10, 2), plan.scenario.model.vehicle.altitude.limits_m[0])
    )
    assert coverage_rates(Playback(plan), 0, np.zeros((1, 2))) == pytest.approx(np.log2(1 + sinr))


def test_coverage_shows_a_channel_part_that_the_viewer_does_not_know(hovering, monkeypatch):
    class OnlyEastwards(ChannelPart):
        def gain_factor(self, links):
            return links.users_m[..., None, :, 0] > links.uavs_m[..., :, None, 0]

    plan = hovering([(0, 0), (2000, 2000)], [(1000, 1000)], served=())
    channel = plan.scenario.model.channel
    monkeypatch.setattr(channel, "parts", [*channel.parts, OnlyEastwards(plan.scenario)])
    film = Film(plan, coverage=True)
    assert where(around(film, (700, 1000)), colours.GROUND).all()
    assert not where(around(film, (1300, 1000)), colours.GROUND).any()


def test_a_full_legend_stays_clear_of_the_clock(hovering):
    keys = {"end_m": [(0, 0)], "data_bits": 1e6, "link": "uplink", "channel": "urban"}
    plan = hovering(**keys, user_speed_mps=1)
    plan = plan.replace(seed=0, tracks_m=plan.links().users_m)
    footer = crop(Film(plan).frame(), layout_of(Film(plan)).footer)
    assert where(footer[:, -50:-36], colours.PAPER).all()


def test_any_missions_draw_side_by_side(draw_mission):
    plans = [uav_env.fly(Drifter(), draw_mission(seed)) for seed in range(12)]
    plans[0] = plans[0].replace(scenario=plans[0].scenario.replace(data_bits=1e30, battery_j=1e30))
    film = Film(plans, coverage=True, scale=0.5)
    assert (film.frame(0) != film.frame()).any()


class Drifter:
    env_id = "UAVNetworkFlight-v0"

    def reset(self, scenario, seed):
        self.size = scenario.n_uavs * (3 + (scenario.model.vehicle.can_climb))

    def act(self, observation, info):
        return np.full(self.size, 0.5, np.float32)
