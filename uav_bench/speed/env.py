"""Steps a second of each face of the env, against Gymnasium's classic control in the same run."""

import importlib.util
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import gymnasium

from uav_bench.speed.section import Section
from uav_env.core.settings import CONTROLS

BATCH = 1024
STEPS = 90  # one episode of ours, so that every lap pays for a reset
DIRECT, FLIGHT = "UAVNetwork-v0", "UAVNetworkFlight-v0"
URBAN = {"channel": "urban", "user_speed_mps": 10}

Lap = Callable[[], int]
"""Plays STEPS steps, with the resets that fall due, and returns the env steps taken."""


class Entry(NamedTuple):
    name: str
    make: Callable[[], Lap]


def measure(quick: bool) -> list[Section]:
    """The single envs against Pendulum, and the batches against the native vector CartPole."""
    rounds, seconds = (1, 0.0) if quick else (7, 0.12)
    began = time.process_time()
    for env_id in CONTROLS:
        single(env_id)()
    warm_up_s = time.process_time() - began
    method = (
        "2 UAVs, 6 users and 90 slots unless stated; random actions drawn beforehand; resets "
        f"included; CPU time, the best of {rounds} interleaved rounds."
    )
    return [
        _race("Single envs", list(_singles(quick)), rounds, seconds, method),
        _race(f"Batches of {BATCH} envs", list(_batches(quick)), rounds, seconds, method),
        Section(
            "The env's start-up",
            ("what", "CPU s"),
            [("the first episode of every id", warm_up_s)],
            "It compiles the kernels, or loads them from the cache that an earlier run left.",
        ),
    ]


def _singles(quick: bool) -> Iterator[Entry]:
    for env_id in ("Pendulum-v1", *CONTROLS):
        yield Entry(env_id, partial(single, env_id))
    yield Entry(f"{DIRECT}, urban, walking users", partial(single, DIRECT, **URBAN))
    if not quick:
        large = partial(single, DIRECT, n_uavs=8, n_users=100)
        yield Entry(f"{DIRECT}, 8 UAVs, 100 users", large)
        if importlib.util.find_spec("pettingzoo"):
            yield Entry(f"{DIRECT}, PettingZoo", _parallel)


def _batches(quick: bool) -> Iterator[Entry]:
    for env_id in ("CartPole-v1", *CONTROLS):
        yield Entry(env_id, partial(vector, env_id))
    if not quick:
        yield Entry(f"{DIRECT}, urban, walking users", partial(vector, DIRECT, **URBAN))
        if importlib.util.find_spec("stable_baselines3"):
            yield Entry(f"{DIRECT}, SB3 VecEnv", _sb3)


def _race(title: str, entries: list[Entry], rounds: int, seconds: float, note: str) -> Section:
    best = best_speeds([entry.make for entry in entries], rounds, seconds)
    rows: list[tuple[str | int | float, ...]] = [
        (entry.name, speed, speed / best[0]) for entry, speed in zip(entries, best, strict=True)
    ]
    return Section(title, ("env", "steps/s", f"times {entries[0].name}"), rows, note)


def best_speeds(makers: Sequence[Callable[[], Lap]], rounds: int, seconds: float) -> list[float]:
    """The laps take turns, so that a busy spell of the machine does not fall on just one."""
    laps = [make() for make in makers]
    for lap in laps:
        lap()
    timings = [[_steps_per_s(lap, seconds) for lap in laps] for _ in range(rounds)]
    return [max(column) for column in zip(*timings, strict=True)]


def _steps_per_s(lap: Lap, seconds: float) -> float:
    began, steps = time.process_time(), lap()
    while (spent_s := time.process_time() - began) <= seconds:
        steps += lap()
    return steps / spent_s


def single(env_id: str, **arguments: Any) -> Lap:
    env = gymnasium.make(env_id, **arguments)
    env.reset(seed=0)
    actions = _samples(env.action_space)

    def lap() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return STEPS

    return lap


def _parallel() -> Lap:
    from uav_env.multi_agent import parallel_env

    env = parallel_env(DIRECT)
    actions = _samples(gymnasium.spaces.Dict(list(env.action_spaces.items())))

    def lap() -> int:
        env.reset()
        for action in actions:
            env.step(action)
        return STEPS

    return lap


def vector(env_id: str, **arguments: Any) -> Lap:
    if env_id in CONTROLS:  # so that a call which only resets is not counted as steps
        arguments["autoreset_mode"] = gymnasium.vector.AutoresetMode.SAME_STEP
    envs = gymnasium.make_vec(env_id, BATCH, "vector_entry_point", **arguments)
    envs.reset(seed=0)
    return _autoresetting(envs.step, envs.action_space)


def _sb3() -> Lap:
    from uav_env.sb3 import UAVNetworkVecEnv

    envs = UAVNetworkVecEnv(DIRECT, BATCH)
    envs.reset()
    return _autoresetting(envs.step, gymnasium.vector.utils.batch_space(envs.action_space, BATCH))


def _autoresetting(step: Callable[[Any], Any], space: gymnasium.Space[Any]) -> Lap:
    actions = _samples(space)

    def lap() -> int:
        for action in actions:
            step(action)
        return STEPS * BATCH

    return lap


def _samples(space: gymnasium.Space[Any]) -> list[Any]:
    space.seed(0)
    return [space.sample() for _ in range(STEPS)]
