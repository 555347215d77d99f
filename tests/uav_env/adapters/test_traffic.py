"""What the adapters and wrappers show of queues and ages."""

import gymnasium
import numpy as np
import pytest

from uav_env import HoldAction, MapObservation, present
from uav_env.core.observations import extra_columns
from uav_env.mixed import MixedVectorEnv
from uav_env.multi_agent import parallel_env
from uav_env.sb3 import UAVNetworkVecEnv
from uav_env.team_batch import TeamVecEnv

FLIGHT, HOVER = "UAVNetworkFlight-v0", np.float32([0, 0, 1])
SITE = {"users_m": [[0, 50], [900, 50], [100, 50]], "start_m": [[0, 0], [900, 0]], "period_s": 6}
EDGE = {"objective": "delay", "arrival_bps": [3e7, 2e7, 1e7], "link": "uplink", "uav_cpu_hz": 1e9}
AGE = {"objective": "age", "packet_bits": 5e7}


def test_every_adapter_reports_the_undelivered_share_and_the_worst_delay():
    keys, both = SITE | EDGE, np.tile(HOVER, 2)
    single, team = (
        HoldAction(gymnasium.make(FLIGHT, **keys), 6),
        parallel_env(FLIGHT, hold=6, **keys),
    )
    batches = UAVNetworkVecEnv(FLIGHT, 1, hold=6, **keys), TeamVecEnv(FLIGHT, 1, hold=6, **keys)
    mixed = MixedVectorEnv([keys], 1)
    for env in (single, team, *batches, mixed):
        env.reset()
    known = single.step(both)[-1]
    assert known["undelivered_share"] == pytest.approx(1 - 2e6 / 6e7)  # all that two UAVs compute
    infos = [team.step(dict.fromkeys(team.agents, HOVER))[-1]["uav_1"]]
    infos += [each.step(both[None])[-1][0] for each in batches]
    infos.append([mixed.step(both[None]) for _ in range(6)][-1][-1])
    for name in ("score", "undelivered_share", "worst_delay_s"):
        assert [np.ravel(each[name])[0] for each in infos] == pytest.approx([known[name]] * 4)


@pytest.mark.parametrize(
    ("keys", "fields"), [(EDGE, ["queues"]), (AGE, ["ages", "update_ages", "update_parts"])]
)
def test_a_uav_sees_only_the_queues_and_ages_of_the_users_that_it_senses(keys, fields):
    team = parallel_env(FLIGHT, sensing_radius_m=300, **SITE, **keys)
    batch = TeamVecEnv(FLIGHT, 1, sensing_radius_m=300, **SITE, **keys)
    team.reset(), batch.reset()
    seen = team.step(dict.fromkeys(team.agents, HOVER))[0]
    np.testing.assert_array_equal(batch.step(np.tile(HOVER, (1, 2)))[0][0], list(seen.values()))
    columns = extra_columns(2, 3, team.scenario.model.extra_fields)
    for name in fields:
        truth = team.state()[columns[name]]
        assert truth[:2].all()
        np.testing.assert_array_equal(seen["uav_0"][columns[name]], truth * [1, 0, 1])
        np.testing.assert_array_equal(seen["uav_1"][columns[name]], truth * [0, 1, 0])
    if "loads" in columns:
        loads = team.state()[columns["loads"]]
        assert loads.all() and seen["uav_1"][columns["loads"]].tolist() == [loads[1], 0]


@pytest.mark.parametrize(
    ("keys", "field"), [(EDGE, "queues_bits"), (AGE | {"packet_bits": 8e6}, "ages_s")]
)
def test_the_map_shows_the_queues_or_the_ages(keys, field):
    site = {"users_m": [[-50, 0], [0, 0], [50, 0]], "n_uavs": 1, "start_m": [[0, 0]]}
    env = MapObservation(gymnasium.make(FLIGHT, **site, **keys))
    env.reset(seed=0)
    last = [env.step(HOVER)[0] for _ in range(4)][-1]
    amounts = getattr(present(env.unwrapped.scenario, last["vector"]), field)
    assert amounts.min() < amounts.max()
    assert last["map_0"][3, 30, [25, 30, 35]] == pytest.approx(255 * amounts / amounts.max(), abs=1)


def test_a_custom_reward_is_given_the_backlog_and_the_ages():
    seen = []

    def watching(transition):
        seen.append((transition.backlog_bits[0].tolist(), transition.ages_s[0].tolist()))
        return transition.score

    for keys in (EDGE, AGE):
        env = gymnasium.make(FLIGHT, **SITE, **keys, reward=watching)
        env.reset(seed=0)
        env.step(np.tile(-HOVER, 2))  # in silence
    assert seen == [([3e7, 2e7, 1e7], [0, 0, 0]), ([0, 0, 0], [1, 1, 1])]
