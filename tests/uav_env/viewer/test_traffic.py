"""Queues, ages, loads and the end of a mission, against flights that are worked out by hand."""

import gymnasium
import numpy as np
import pytest

import uav_env
from uav_env import score
from uav_env.viewer import Film, Viewer, canvas, colours, maps
from uav_env.viewer.playback import BUFFER, CHARGE, CPU, Playback

SLOT_BITS = 1e6 * np.log2(1001)  # to the user below a UAV
HOVER_J = 168.59  # in a slot, with the radio
EDGE = {"link": "uplink", "uav_cpu_hz": 4e9, "cycles_per_bit": 1000}  # 4 Mbit and 6.4 J a slot


def pixels_in(frame, box, colour):
    part = frame[round(box.top) : round(box.bottom), round(box.left) : round(box.right)]
    return np.abs(part.astype(int) - colour).max(axis=-1) <= 6


def panel_of(film):
    return film._renderer.layout(1.0).panels[0]


@pytest.fixture
def labelled(monkeypatch):
    words, label_sprite = [], maps.label_sprite

    def spy(these, *arguments):
        words.append(these)
        return label_sprite(these, *arguments)

    monkeypatch.setattr(maps, "label_sprite", spy)
    return words


def test_an_unserved_queue_grows_on_the_map_and_in_its_row(hovering, written, labelled):
    film = Film(hovering(objective="delay", arrival_bps=[1e6, 2e6]))
    frame, panel = film.frame(4), panel_of(film)
    assert {"0: 0.0 Mbit", "1: 10 Mbit"} <= set(labelled)
    # 2 + 4 + ... + 10 Mbit have waited a second each, and 15 Mbit have come.
    assert {"mean delay so far", "2.000", "s", "lower is better"} <= set(written)
    half, whole = (pixels_in(each, panel.map, colours.WAITING) for each in (frame, film.frame()))
    assert half.any(axis=1).sum() / whole.any(axis=1).sum() < 0.55
    assert np.nonzero(whole)[1].min() > 0.8 * panel.map.width

    served, unserved = np.split(
        pixels_in(film.frame(), panel.schedule, canvas.tint(colours.WAITING, 0.5)), 2
    )
    heights = unserved.sum(axis=0)[[round(panel.schedule.width * at) for at in (0.15, 0.45, 0.95)]]
    assert not served.any()
    assert heights / heights[-1] == pytest.approx([0.2, 0.5, 1], abs=0.02)


def test_the_worst_user_waits_longest_though_its_rate_is_the_highest(hovering):
    plan = hovering([(0, 0)] * 2, objective="delay", arrival_bps=[1e5, 9e6])
    plan = plan.replace(shares=np.full(plan.shares.shape, 0.5))
    assert score(plan).user_rates.argmax() == 1 == Playback(plan).worst(9)
    film = Film(plan)
    bars, axis = panel_of(film).bars, film._renderer.layout(1.0).bar_axes[0]
    length = pixels_in(film.frame(), bars, colours.WORST)[round(0.75 * bars.height)].sum()
    delay_s = 5.5 * (9e6 - SLOT_BITS / 2) / 9e6
    assert length / bars.width * axis.end == pytest.approx(delay_s, rel=0.02)


def test_ages_rise_until_an_update_arrives(hovering, written, labelled):
    plan = hovering(objective="age", packet_bits=1e6)
    Film(plan).frame(3)
    assert {"0: 1.0 s", "1: 4.0 s"} <= set(labelled)
    assert {"mean age so far", "1.750", "lower is better"} <= set(written)
    assert Playback(plan).worst(3) == 1


def test_a_uav_s_processor_shows_its_load_its_backlog_and_its_energy(hovering, labelled):
    plan = hovering([(0, 0)], objective="delay", data_bits=9e6, battery_j=5000, **EDGE)
    gauges = Playback(plan).gauges
    assert gauges[CPU][:4, 0] == pytest.approx([100, 100, 25, 0])
    assert gauges[BUFFER][:4, 0] == pytest.approx([5e6, 1e6, 0, 0])
    spent_j = 5000 - 1000 * gauges[CHARGE]
    assert spent_j == pytest.approx(score(plan).slot_energies_j.cumsum(axis=0))
    assert spent_j[2, 0] == pytest.approx(3 * (HOVER_J - 0.1) + 2.25 * 6.4, abs=0.03)
    Film(plan).frame(0)
    assert {"CPU 100%", "holds 5.0 Mbit", "0: 0.0 Mbit"} <= set(labelled)


@pytest.mark.parametrize(("objective", "unit"), [("completion-time", 1), ("energy", HOVER_J)])
def test_nothing_is_sent_or_spent_after_the_finish(hovering, written, objective, unit):
    keys = {"objective": objective, "data_bits": [3.5 * SLOT_BITS, 0], "battery_j": 5000}
    plan = hovering(**keys)
    playback, film = Playback(plan), Film(plan)
    slots_paid = np.minimum(np.arange(1, 11), 4)
    assert [playback.score_so_far(slot) for slot in range(10)] == pytest.approx(
        slots_paid * unit, rel=1e-4
    )
    assert playback.gauges[CHARGE][:, 0] == pytest.approx(5 - slots_paid * HOVER_J / 1000, 1e-4)
    assert playback.worst(2) is None

    panel = panel_of(film)
    assert not pixels_in(film.frame(2), panel.map, colours.DONE).any()
    written.clear()
    frame = film.frame(7)
    assert {"finished at 4 s", playback.score_name} <= set(written)
    line = np.nonzero(pixels_in(frame, panel.schedule, colours.DONE))[1].mean()
    served = np.nonzero(pixels_in(frame, panel.schedule, colours.UAV_COLOURS[0]))[1].max()
    assert np.array([line, served]) / panel.schedule.width == pytest.approx(0.4, abs=0.02)


def test_an_unfinished_mission_says_what_is_left(hovering, written):
    Film(hovering(objective="completion-time", data_bits=[3e6, 1e6])).frame()
    assert {"not finished: 25% of the data is left", "12.500"} <= set(written)


def test_a_growing_plan_is_not_finished_where_it_happens_to_stand(hovering):
    plan = hovering([(0, 0)], objective="energy", data_bits=1e6, battery_j=5000)
    away = plan.replace(positions_m=[[(0, 0)]] + [[(10, 0)]] * 9)
    playback = Playback(away, latest_slot=5)
    assert not playback.news(5)
    assert np.diff(playback.gauges[CHARGE][1:6, 0]) == pytest.approx(-HOVER_J / 1000, rel=1e-4)
    back = plan.replace(positions_m=[[(0, 0)]] + [[(10, 0)]] * 3 + [[(0, 0)]] * 6)
    assert Playback(back, latest_slot=5).news(5) == "finished at 5 s"


def test_a_custom_objective_runs_its_own_way(hovering, written):
    def peak_s(outcome):
        return outcome.ages_s.max()

    plan = hovering(packet_bits=1e6)
    film = Film(plan.replace(objective=uav_env.minimise(peak_s)))
    film.frame(3)
    assert {"peak_s, known at the end", "-", "lower is better"} <= set(written)
    film.frame()
    assert {"peak_s", "10.000"} <= set(written)
    Film(plan.replace(objective=peak_s)).frame()
    assert "higher is better" in written

    cost = hovering().replace(objective=uav_env.minimise(lambda rates, energy_j: energy_j))
    assert Playback(cost).score_so_far(2) == pytest.approx(3 * HOVER_J, rel=1e-4)


@pytest.mark.parametrize(
    "keys", [{"objective": "delay", "arrival_bps": 3e6}, {"objective": "age", "packet_bits": 1e9}]
)
def test_a_live_frame_knows_nothing_of_the_slots_to_come(hovering, keys):
    """In a longer period, more would arrive and ages would grow further."""

    def scales(slots):
        renderer = Viewer()._renderer(hovering(slots=slots, **keys), 2)
        return renderer.layout(1).waiting_axes, renderer.layout(1).bar_axes

    assert scales(10) == scales(500)
    env = gymnasium.make("UAVNetworkFlight-v0", render_mode="rgb_array", period_s=6, **keys)
    env.reset(seed=0)
    env.render()
    playback = env.unwrapped._viewer._playback
    assert not playback.waiting.amounts.any() and playback.score_so_far(0) == 0


def test_a_live_episode_shows_the_queues_that_its_whole_plan_has():
    keys = {"objective": "delay", "arrival_bps": 4e6, "packet_bits": 2e6, "battery_j": 5000}
    keys |= EDGE | {"stations": [{"at_m": [0, 900]}], "altitude_range_m": (50, 200)}
    env = gymnasium.make("UAVNetworkFlight-v0", render_mode="rgb_array", period_s=6, **keys)
    env.reset(seed=1)
    env.action_space.seed(0)
    shapes, queues_bits = {env.render().shape}, []
    for slot in range(6):
        env.step(env.action_space.sample())
        shapes.add(env.render().shape)
        queues_bits.append(env.unwrapped._viewer._playback.waiting.amounts[slot])
    plan = env.unwrapped.plan()
    assert np.array(queues_bits) == pytest.approx(plan.delivery().waiting * plan.scenario.slot_bits)
    assert np.any(queues_bits) and len(shapes) == 1


def test_traffic_draws_beside_other_plans_and_for_a_crowd(hovering):
    crowd_m = np.random.default_rng(0).uniform(0, 2000, (400, 2))
    plans = [
        hovering(),
        hovering(crowd_m, objective="age", packet_bits=1e6),
        hovering(slots=900, objective="delay", data_bits=1e7, arrival_bps=1e5, **EDGE),
    ]
    film = Film(plans, coverage=True, scale=0.5)
    assert (film.frame(0) != film.frame()).any()
