"""No simulator of an agent's own meets the walks, blockage and fading that it is scored on."""

import copy
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import gymnasium
import numpy as np
import pytest

from uav_env import Scenario, fly, pinned
from uav_env.multi_agent import parallel_env
from uav_env.sb3 import UAVNetworkVecEnv

FLIGHT = "UAVNetworkFlight-v0"
KEYS = {"users_m": [[0, 0], [500, 0]], "period_s": 3, "user_speed_mps": 10, "rician_k_db": 3}
SCENARIO = pinned(Scenario(**KEYS))


class Agent:
    """Hovers, and calls `simulate(scenario, seed)` at its reset and in every slot."""

    env_id = FLIGHT

    def __init__(self, simulate=lambda *_: None):
        self.simulate, self.met = simulate, []

    def reset(self, scenario, seed):
        self.told = scenario, seed
        self.met.append(self.simulate(*self.told))

    def act(self, observation, info):
        self.met.append(self.simulate(*self.told))
        return np.zeros(6)


def by_fly(scenario, seed=0):
    return fly(Agent(), scenario, seed).seed


def by_env(seed=0, options=None, **arguments):
    env = gymnasium.make(FLIGHT, **arguments)
    env.reset(seed=seed, options=options)
    return env.unwrapped._simulation.world.seeds[0]


def by_batch(scenario, _):
    envs = gymnasium.make_vec(FLIGHT, 2, scenario=scenario)
    envs.reset(seed=0)
    return envs._simulation.world.seeds[0]


def by_sb3(scenario, _):
    envs = UAVNetworkVecEnv(FLIGHT, 2, scenario=scenario)
    envs.seed(0)
    envs.reset()
    return envs._simulation.world.seeds[0]


def by_team(scenario, _):
    team = parallel_env(FLIGHT, scenario=scenario)
    team.reset(seed=0)
    return team._simulation.world.seeds[0]


def by_thread(scenario, _):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(by_env, scenario=scenario.replace(n_uavs=2), slot_s=1).result()


@pytest.mark.parametrize(
    "simulate",
    [
        lambda scenario, _: by_fly(scenario),
        lambda scenario, _: by_env(scenario=scenario),
        lambda scenario, _: by_env(n_users=2, options={"scenario": scenario}),
        lambda scenario, _: by_env(scenario=scenario.to_dict()),
        lambda *_: by_env(**KEYS),
        *(by_batch, by_sb3, by_team, by_thread),
    ],
)
def test_the_scored_seed_gives_an_agent_another_world_and_always_the_same(simulate):
    scored = fly(agent := Agent(simulate), SCENARIO).seed
    assert (
        scored == by_fly(SCENARIO) == simulate(SCENARIO, 0)
    )  # outside an agent, this is that world
    assert len(set(agent.met)) == 1 and scored not in agent.met


def test_no_seed_that_an_agent_tries_gives_the_world_of_any_scored_one():
    agent = Agent(lambda scenario, seed: {by_fly(scenario, each) for each in [seed, *range(4)]})
    scored = {fly(agent, SCENARIO, seed).seed for seed in range(4)}
    assert not scored & set().union(*agent.met)
    assert len(agent.met[0]) == 5


def test_an_agents_own_seed_gives_the_world_that_it_gives_anywhere():
    scored = fly(agent := Agent(by_fly), SCENARIO).seed
    assert set(agent.met) == {by_fly(SCENARIO, agent.told[1])} != {scored}


def test_the_walks_and_the_fades_are_others():
    scored = fly(agent := Agent(lambda scenario, _: fly(Agent(), scenario)), SCENARIO)
    assert (agent.met[0].tracks_m[1:] != scored.tracks_m[1:]).all()
    assert (agent.met[0].link_rates()[0] != scored.link_rates()[0]).all()


def test_an_agent_within_an_agent_is_kept_from_its_own_future_too():
    inner = Agent(lambda scenario, _: by_fly(scenario))
    outer = Agent(lambda scenario, _: fly(inner, scenario).seed)
    assert len({fly(outer, SCENARIO).seed, *outer.met, *inner.met}) == 3


def test_a_process_that_an_agent_starts_meets_another_world():
    sent = Agent(lambda scenario, _: pickle.dumps(scenario))
    scored = fly(sent, SCENARIO).seed
    code = (
        "import pickle, sys, baselines, uav_env\n"
        "print(uav_env.fly(baselines.make_agent('hover'), pickle.load(sys.stdin.buffer)).seed)"
    )
    assert int(subprocess.check_output([sys.executable, "-c", code], input=sent.met[0])) != scored


def test_flights_side_by_side_are_each_scored_in_the_published_world():
    acting, done = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as thread:
        slow = thread.submit(fly, Agent(lambda *_: (acting.set(), done.wait(60))), SCENARIO)
        acting.wait(60)
        meanwhile = by_fly(SCENARIO)
        done.set()
    assert slow.result().seed == meanwhile == by_fly(SCENARIO)


def test_after_a_flight_or_its_failure_all_is_as_before():
    scored = by_fly(SCENARIO)
    with pytest.raises(ZeroDivisionError):
        fly(agent := Agent(lambda *_: 1 / 0), SCENARIO)
    kept = agent.told[0]
    assert by_fly(kept) == by_fly(copy.deepcopy(kept)) == by_fly(SCENARIO) == scored
    assert (kept, hash(kept)) == (SCENARIO, hash(SCENARIO))
