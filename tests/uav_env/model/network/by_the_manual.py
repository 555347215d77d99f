"""The manual's equations (52) to (61) in plain loops, and random problems to hold to them."""

import itertools
import math
from typing import NamedTuple

import gymnasium
import numpy as np
from hypothesis import strategies as st

from uav_env.core.settings import CONTROLS

RHO, NOISE_W, FULL_W, MBIT = 1e-6, 1e-14, 0.1, 1e6
WHAT_QUEUES_DATA = ("backhaul", "arrival_bps", "packet_bits", "uav_cpu_hz")


class Flow(NamedTuple):
    """A row for each slot. Data is in what a slot carries at 1 bit/s/Hz."""

    offered: np.ndarray  # for each user
    arrived: np.ndarray  # for each user
    backhaul: np.ndarray  # of each UAV
    backlog: np.ndarray  # of each user
    computed: np.ndarray  # by each UAV


def random_keys(seed):
    rng = np.random.default_rng(seed)

    def places(most):
        return rng.uniform(-600, 600, (rng.integers(1, most + 1), 2)).round().tolist()

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    keys = {
        "users_m": places(4),
        "n_uavs": one_of(1, 2, 3),
        "period_s": one_of(1, 2, 6, 9),
        "link": one_of("downlink", "uplink"),
        "band": one_of("shared", "separate"),
        "objective": one_of("min-rate", "sum-rate", "proportional-fair", "data"),
        "data_bits": one_of(1e6, 1e7),
        "ground_loss_exponent": one_of(2.4, 3.0),
        "path_loss_exponent": one_of(2.0, 2.0, 2.3),
        "jammers": one_of([], [{"at_m": at, "power_w": 0.1} for at in places(2)]),
        "eavesdroppers_m": one_of([], places(4)),
        "stations": [],
        "backhaul": None,
    }
    if rng.random() < 0.75:
        keys["backhaul"] = one_of(None, "direct", "buffered", "buffered")
        keys["stations"] = [
            {
                "at_m": at,
                "height_m": one_of(0, 25, 100),
                "power_w": one_of(0.001, 0.1, 5),
                "serves": one_of(True, False),
            }
            for at in places(4)
        ]
    return keys


def link_rates_by_the_manual(keys, uavs, powers_w, shares):
    """(servers, users) in one slot. Here a station that does not serve is a silent server."""
    is_down, is_shared = keys["link"] == "downlink", keys["band"] == "shared"
    servers = [tuple(at) for at in uavs]
    servers += [(*each["at_m"], each["height_m"]) for each in keys["stations"]]
    powers_w = [*powers_w]
    powers_w += [x["serves"] * (x["power_w"] if is_down else FULL_W) for x in keys["stations"]]

    def on_ground(one, other):
        return RHO / max(math.dist(one, other), 1) ** keys["ground_loss_exponent"]  # (52)

    def gain(server, at):
        if server < len(uavs):
            return RHO / math.dist(servers[server], (*at, 0)) ** keys["path_loss_exponent"]
        return on_ground(servers[server], (*at, 0))

    def noise_w(at):  # (53)
        return NOISE_W + sum(x["power_w"] * on_ground(x["at_m"], at) for x in keys["jammers"])

    def downlink_sinr(server, at):
        others = [j for j in range(len(servers)) if j != server and is_shared]
        heard_w = sum(powers_w[j] * gain(j, at) for j in others)
        return powers_w[server] * gain(server, at) / (heard_w + noise_w(at))

    def uplink_sinr(server, at):
        heard_w = NOISE_W + sum(x["power_w"] * gain(server, x["at_m"]) for x in keys["jammers"])
        for other, (user, place) in itertools.product(range(len(servers)), users):
            if other != server and is_shared:
                heard_w += shares[other][user] * powers_w[other] * gain(server, place)
        return powers_w[server] * gain(server, at) / heard_w

    users = list(enumerate(keys["users_m"]))
    rates = np.zeros((len(servers), len(users)))
    for server, (user, at) in itertools.product(range(len(servers)), users):
        own = downlink_sinr(server, at) if is_down else uplink_sinr(server, at)
        overheard = [
            downlink_sinr(server, spy)
            if is_down
            else powers_w[server] * on_ground(at, spy) / noise_w(spy)
            for spy in keys["eavesdroppers_m"]
        ]
        rates[server, user] = max(0, math.log2((1 + own) / (1 + max(overheard, default=0))))  # (54)
    return rates


def backhaul_rate_by_the_manual(keys, uav):  # (55)
    return max(
        math.log2(1 + each["power_w"] * RHO / NOISE_W / apart_m ** keys["path_loss_exponent"])
        for each in keys["stations"]
        for apart_m in [max(math.dist(uav, (*each["at_m"], each["height_m"])), 1)]
    )


def flow_by_the_manual(keys, plan):
    n_uavs, n_users, slot_s = keys["n_uavs"], len(keys["users_m"]), keys.get("slot_s", 1)
    has_queues = keys["objective"] in ("data", "delay", "completion-time", "energy")
    waiting = np.full(n_users, np.inf)
    if keys.get("arrival_bps") or has_queues:
        waiting = np.full(n_users, keys["data_bits"] or 0) / (MBIT * slot_s)
    if keys["objective"] == "data" and not any(map(keys.get, WHAT_QUEUES_DATA)):
        waiting[:] = np.inf  # the rates then count the bits that nobody needs, too
    user_cpu, uav_cpu = (
        (keys.get(key) or 0) / keys.get("cycles_per_bit", 1000) / MBIT
        for key in ("user_cpu_hz", "uav_cpu_hz")
    )
    stores = uav_cpu or (keys["backhaul"] == "buffered" and keys["link"] == "uplink")
    fetched, aboard, rows = np.zeros(n_uavs), np.zeros((n_uavs, n_users)), []
    for slot, places in enumerate(plan.positions_m):
        uavs = np.c_[places, plan.heights_m[slot]]
        shares = [*plan.shares[slot], *(plan.station_shares[slot] if keys["stations"] else ())]
        sent = shares * link_rates_by_the_manual(keys, uavs, plan.power_w[slot], shares)
        offered = sent.sum(axis=0)
        waiting = waiting + arrivals_by_the_manual(keys, plan)[slot] / (MBIT * slot_s)
        local = np.minimum(waiting, user_cpu)  # (58)
        waiting = waiting - local
        sent *= np.minimum(1, waiting / offered.clip(1e-200))
        through, computed = sent.copy(), np.zeros(n_uavs)
        rooms = [backhaul_rate_by_the_manual(keys, at) if keys["backhaul"] else 0 for at in uavs]
        for uav, room in enumerate(rooms):  # (56) and (59)
            if stores:
                aboard[uav] += sent[uav]
                held = aboard[uav].sum()
                computed[uav] = min(held, uav_cpu)
                through[uav] = aboard[uav] * min(1, (room + uav_cpu) / max(held, 1e-200))
                aboard[uav] -= through[uav]
            elif keys["backhaul"]:
                room += fetched[uav] if keys["backhaul"] == "buffered" else 0
                through[uav] = sent[uav] = sent[uav] * min(1, room / max(sent[uav].sum(), 1e-200))
                fetched[uav] = max(room - sent[uav].sum(), 0)
        waiting = (waiting - sent.sum(axis=0)).clip(0)
        arrived, backlog = local + through.sum(axis=0), waiting + aboard.sum(axis=0)
        rows.append((offered, arrived, rooms, backlog, computed))
    return Flow(*map(np.array, zip(*rows, strict=True)))


def arrivals_by_the_manual(keys, plan):
    """In bits, (slots, users). Only the plan knows what chance dealt."""
    if keys.get("arrival_bps") and keys.get("packet_bits"):
        return plan.arrivals_bits
    steady_bits = np.multiply(keys.get("arrival_bps") or 0, keys.get("slot_s", 1))
    return np.full((len(plan.shares), len(keys["users_m"])), steady_bits)


def ages_by_the_manual(packets):
    """(61): one user's age after each slot, in slots, from the packets that each delivered."""
    ages, part, taken_in, newest = [], 0.0, 0, 0
    for slot, more in enumerate(packets):
        if part <= 1e-6:
            taken_in = slot
        part += more
        if part >= 1 - 1e-6:
            part, newest = 0.0, taken_in
        ages.append(slot + 1 - newest)
    return ages


def random_episode(keys, env_id, seed, stillness=0.0, **arguments):
    """Its plan, its rewards' sum, its last info, and every observation."""
    env = gymnasium.make(env_id, **keys, **arguments).unwrapped
    observations, rewards, rng = [env.reset(seed=seed)[0]], 0.0, np.random.default_rng(seed)
    env.action_space.seed(seed)
    for _ in range(env.scenario.n_slots):
        action = env.action_space.sample()
        if action.dtype == np.float32 and rng.random() < stillness:
            action.reshape(keys["n_uavs"], -1)[:, :2] = 0
        observation, reward, *_, info = env.step(action)
        observations.append(observation)
        rewards += reward
    return env.plan(), rewards, info, observations


ANY_EPISODE = st.integers(0, 10**6), st.sampled_from(sorted(CONTROLS))
