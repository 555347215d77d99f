"""Poisson packets: their law, the queue that they make, who may know them, and their file."""

import json

import gymnasium
import numpy as np
import pytest
from scipy import stats

import baselines
from uav_env import InputError, Plan, Replay, Scenario, fly, present, score
from uav_env.base import random_numbers
from uav_env.core.settings import CONTROLS
from uav_env.model.traffic.poisson import MANY, draw_packets, tables_of

FLIGHT, HOVER = "UAVNetworkFlight-v0", np.float32([0, 0, 1])
OVERHEAD_BPS = 1e6 * np.log2(1001)
LONE = {"users_m": [[0, 0]], "n_uavs": 1, "start_m": [[0, 0]], "objective": "delay"}
SITE = Scenario(
    users_m=[[0, 0], [300, 100], [-200, 50]],
    n_uavs=1,
    period_s=8,
    objective="delay",
    arrival_bps=[3e6, 0, 1e6],
    packet_bits=2.5e5,
)


def packets(means, slots, episodes):
    """(slots, users, episodes)."""
    streams = random_numbers.hashed(np.arange(episodes), random_numbers.Stream.ARRIVALS)
    drawn, total = np.zeros((slots, len(means), episodes)), np.zeros((len(means), episodes))
    for slot in range(slots):
        draw_packets(drawn[slot], total, streams, slot, 1.0, *tables_of(means))
    np.testing.assert_array_equal(total, drawn.sum(axis=0))
    return drawn


@pytest.mark.parametrize("mean", [0.01, 0.7, 12.5, 130.0, MANY - 1, MANY, 3e4, 1e9])
def test_the_packets_of_a_slot_have_poissons_law(mean):
    counts, law = packets((0.0, mean, 3.0), 40, 5000), stats.poisson(mean)
    assert not counts[:, 0].any()
    counts = counts[:, 1].ravel()
    assert (counts == counts.round()).all()
    edges = np.unique(law.ppf(np.r_[1e-4, 1e-3, np.linspace(0.02, 0.98, 25), 0.999]))
    found = np.bincount(np.searchsorted(edges, counts), minlength=len(edges) + 1)
    chances = np.diff(law.cdf(edges), prepend=0, append=1)
    assert stats.chisquare(found, chances * counts.size).pvalue > 1e-3
    assert abs(counts.mean() - mean) < 4 * np.sqrt(mean / counts.size)


@pytest.mark.parametrize("mean", [2.0, 5000.0])
def test_slots_users_and_episodes_are_independent(mean):
    counts = packets((mean, mean), 2, 20_000)
    rows = [*counts.reshape(4, -1), np.roll(counts[0, 0], 1)]
    assert abs(np.corrcoef(rows) - np.eye(5)).max() < 0.03


@pytest.mark.parametrize("load", [0.3, 0.7])
def test_one_user_below_a_uav_waits_as_the_slotted_queue_does(load):
    """With one packet served a slot, load^2 / (2 (1 - load)) packets are left after each."""
    keys = LONE | {"period_s": 2000, "arrival_bps": load * OVERHEAD_BPS}
    envs = gymnasium.make_vec(FLIGHT, 256, packet_bits=OVERHEAD_BPS, **keys)
    envs.reset(seed=0)
    actions = np.tile(HOVER, (256, 1))
    info = [envs.step(actions)[-1] for _ in range(2000)][-1]
    assert info["score"].mean() == pytest.approx(load / (2 * (1 - load)), rel=0.025)


def test_steady_bits_beyond_the_links_rate_pile_up():
    env = gymnasium.make(FLIGHT, **LONE, period_s=9, arrival_bps=4 * OVERHEAD_BPS / 3)
    env.reset(seed=0)
    info = [env.step(HOVER)[-1] for _ in range(9)][-1]
    assert info["undelivered_share"] == pytest.approx(1 / 4)
    assert info["score"] == info["worst_delay_s"] == pytest.approx((9 + 1) / 2 / 4)


def test_the_figures_so_far_leave_out_the_slot_that_is_yet_to_be_served():
    keys = LONE | {"period_s": 9, "arrival_bps": 2 * OVERHEAD_BPS, "info_every_step": True}
    env = gymnasium.make(FLIGHT, **keys)
    infos = [env.reset(seed=0)[1], *(env.step(HOVER)[-1] for _ in range(9))]
    assert [each["undelivered_share"] for each in infos] == pytest.approx([0] + [0.5] * 9)
    assert [each["score"] for each in infos[1:]] == pytest.approx(np.arange(2, 11) / 4)


def test_all_agents_and_ids_meet_the_same_arrivals_and_another_seed_has_others():
    met = [fly(baselines.make_agent(name), SITE, seed=5) for name in ("hover", "random")]
    for env_id in CONTROLS:
        env = gymnasium.make(env_id, scenario=met[0].scenario).unwrapped
        env.reset(seed=5)
        for _ in range(SITE.n_slots):
            env.step(env.action_space.sample())
        met.append(env.plan())
    for plan in met:
        np.testing.assert_array_equal(plan.arrivals_bits, met[0].arrivals_bits)
    other = fly(baselines.make_agent("hover"), SITE, seed=6)
    assert (other.arrivals_bits != met[0].arrivals_bits).any()
    assert score(fly(Replay(met[1]), SITE, seed=5)).value == pytest.approx(score(met[1]).value)


def test_an_agent_cannot_rehearse_the_arrivals_that_it_will_meet():
    class Peeking:
        env_id = FLIGHT

        def reset(self, scenario, seed):
            hover = baselines.make_agent("hover")
            self.rehearsals = [fly(hover, scenario, seed=each) for each in (5, seed)]

        def act(self, observation, info):
            return HOVER

    met = fly(agent := Peeking(), SITE, seed=5)
    assert all((each.arrivals_bits != met.arrivals_bits).any() for each in agent.rehearsals)


def test_an_observation_has_the_arrivals_up_to_its_own_slot():
    env = gymnasium.make(FLIGHT, scenario=SITE).unwrapped
    seen = [env.reset(seed=0)[0], *(env.step(-HOVER)[0] for _ in range(8))]  # in silence
    queues_bits = [present(env.scenario, each).queues_bits for each in seen[:-1]]
    np.testing.assert_allclose(queues_bits, env.plan().arrivals_bits.cumsum(axis=0), rtol=1e-6)


@pytest.fixture
def stored(tmp_path):
    """A flown plan, and a function that loads its file with some keys changed."""
    plan, path = fly(baselines.make_agent("random"), SITE), tmp_path / "plan.json"
    plan.save(path)
    document = json.loads(path.read_text())

    def load(**changes):
        path.write_text(json.dumps(document | changes))
        return Plan.load(path)

    return plan, load


def test_a_plan_keeps_its_arrivals_and_without_them_is_a_forecast(stored):
    plan, load = stored
    np.testing.assert_array_equal(load().arrivals_bits, plan.arrivals_bits)
    assert score(load()).value == score(plan).value and not load().is_forecast
    forecast, steady = load(arrivals_bits=None), plan.scenario.replace(packet_bits=None)
    assert forecast.is_forecast
    assert score(forecast).value == score(forecast.replace(scenario=steady)).value
    assert score(forecast).value != score(plan).value


@pytest.mark.parametrize(
    ("arrivals_bits", "cause"),
    [
        ([[3e5, 0, 0]] * 8, r"arrivals_bits\[0\]\[0\] is 300000, which is not a whole number"),
        ([[0, 0, -2.5e5]] * 8, r"arrivals_bits\[0\]\[2\] is -250000"),
        ([[0, 2.5e5, 0]] * 8, r"arrivals_bits\[0\]\[1\] is not 0, but that user's arrival_bps is"),
        ([[0, 0, None]] * 8, r"arrivals_bits\[0\]\[2\] is not a finite number"),
        ([[0, 0, 0]] * 7, r"arrivals_bits has shape \(7, 3\)"),
        ("many", "arrivals_bits must be numbers"),
    ],
)
def test_arrivals_that_could_not_have_come_are_refused(stored, arrivals_bits, cause):
    with pytest.raises(InputError, match=cause):
        stored[1](arrivals_bits=arrivals_bits)


def test_arrivals_need_packets_but_in_an_older_format_they_are_another_tools_note(stored):
    plan, load = stored
    for gone in ({"packet_bits": None}, {"arrival_bps": None, "objective": "min-rate"}):
        with pytest.raises(InputError, match="has arrivals_bits, but its scenario has no Poisson"):
            load(scenario=plan.scenario.to_dict() | gone)
    older = {"users_m": SITE.users_m, "n_uavs": 1, "period_s": 8}
    for version in (1, 2):
        loaded = load(format=version, scenario=older, arrivals_bits="theirs")
        assert loaded.arrivals_bits is None and loaded.notes["arrivals_bits"] == "theirs"
