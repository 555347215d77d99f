"""The problems on which the shipped generalist trains."""

from typing import Any

import numpy as np

from uav_env import Scenario
from uav_env.model.vehicle.rotary_wing import propulsion_w

FLEETS = {1: 16, 2: 50, 3: 13, 4: 9, 5: 5, 6: 3, 7: 2, 8: 2}  # each with its weight
OBJECTIVES = {
    "min-rate": 60,
    "data": 14,
    "fair-bits-per-joule": 18,
    "proportional-fair": 5,
    "sum-rate": 3,
}
OPENING = 0.05  # the part of training in which the other problems come in
NEAR_THE_PAPER = 0.3  # the share of problems with two UAVs and a few users, from then on
PLAIN_FLEETS = 0.3  # of the rest: they are the slowest to learn
AREAS = {"urban": 6, "suburban": 1, "dense-urban": 2, "high-rise": 1}
WORLDS = {"open": 76, "blockage": 14, "fading": 1, "walking": 7, "city": 2}


def everything(rng: np.random.Generator, progress: float) -> dict[str, Any]:
    """Any size, period, objective, end, battery and world, after a start near the paper's."""
    if rng.random() < max(1 - progress / OPENING, NEAR_THE_PAPER):
        worlds = [{}, {"channel": "urban"}] * 2 + [{"user_speed_mps": rng.uniform(3, 15)}]
        return {"n_users": int(rng.integers(5, 9)), **worlds[rng.integers(len(worlds))]}
    if rng.random() < PLAIN_FLEETS:
        n_uavs = int(rng.integers(3, 9))
        return {"n_uavs": n_uavs, "n_users": round(n_uavs * rng.uniform(3, 6.5))}
    n_uavs = _weighted(rng, FLEETS)
    load = _between(rng, 1, 14) if rng.random() < 0.15 else _between(rng, 2.5, 6.5)
    keys: dict[str, Any] = {
        "n_uavs": n_uavs,
        "n_users": min(round(load * max(n_uavs, 1.6)), 56),
        "layout": "hotspots" if rng.random() < 0.18 else "uniform",
        "area_m": _between(rng, 600, 4000) if rng.random() < 0.2 else 2000.0,
        "period_s": round(_between(rng, 25, 260)) if n_uavs == 1 or rng.random() < 0.25 else 90,
        "objective": _weighted(rng, OBJECTIVES),
    }
    if rng.random() < 0.1:
        keys["max_speed_mps"] = _between(rng, 10, 70)
        keys["altitude_m"] = _between(rng, 50, 200)
        keys["max_power_w"] = _between(rng, 0.01, 1)
    return _with_mission(rng, keys | _world(rng, keys))


def _world(rng: np.random.Generator, keys: dict[str, Any]) -> dict[str, Any]:
    world, found = _weighted(rng, WORLDS), dict[str, Any]()
    if world == "blockage":
        found["channel"] = _weighted(rng, AREAS)
    elif world == "fading":
        found["rician_k_db"] = rng.uniform(0, 15)
    elif world == "city":
        city = {"kind": "dense-urban", "side_m": 2000, "seed": 1000 + int(rng.integers(4))}
        found |= {"buildings": city, "area_m": 2000.0, "altitude_m": 100.0}
    if world == "walking" or rng.random() < 0.02:
        found["user_speed_mps"] = rng.uniform(1, 16)
        found["mobility"] = "gauss-markov" if rng.random() < 0.8 else "random-waypoint"
    if rng.random() < {"city": 0.5, "blockage": 0.08}.get(world, 0.02):
        altitude_m = (keys | found).get("altitude_m", 100.0)
        found["altitude_range_m"] = altitude_m * rng.uniform([0.5, 1.5], [1, 4])
    return found


def _with_mission(rng: np.random.Generator, keys: dict[str, Any]) -> dict[str, Any]:
    """Collecting data is mostly as papers pose it: an uplink, a band each, a battery, an end."""
    collects = keys["objective"] == "data" and rng.random() < 0.7
    per_joule = keys["objective"] == "fair-bits-per-joule"

    def sometimes(chance: float) -> bool:
        return rng.random() < (0.85 if collects else chance)

    keys["link"] = "uplink" if sometimes(0.04) else "downlink"
    keys["band"] = "separate" if sometimes(0.05) else "shared"
    is_steep = sometimes(0.6 if per_joule else 0.05)
    keys["path_loss_exponent"] = rng.uniform(2, 2.9) if is_steep else 2.0
    speed_mps = keys.get("max_speed_mps", 50.0)
    if sometimes(0.65 if per_joule else 0.12):
        affordable_mps = rng.uniform(11, 21) if per_joule else rng.uniform(14, 42)
        keys["battery_j"] = keys["period_s"] * (4 + propulsion_w(affordable_mps))
        speed_mps = min(speed_mps, affordable_mps)
    if "buildings" not in keys and sometimes(0.06):
        length_m = min(rng.uniform(0.3, 0.8) * speed_mps * keys["period_s"], keys["area_m"])
        abreast_m = _between(rng, 200, 600) * (np.arange(keys["n_uavs"]) - (keys["n_uavs"] - 1) / 2)
        for key, side in (("start_m", -0.5), ("end_m", 0.5)):
            keys[key] = [[side * length_m, north_m] for north_m in abreast_m]
    elif rng.random() < 0.06:
        keys["end_m"] = "anywhere"
    if keys["objective"] == "data":
        keys["n_users"] = min(round(keys["n_users"] * rng.uniform(1, 2)), 56)
        radio = keys.keys() & {"n_uavs", "altitude_m", "max_power_w", "path_loss_exponent"}
        bare = Scenario(users_m=np.zeros((keys["n_users"], 2)), **{key: keys[key] for key in radio})
        bits = rng.uniform(0.55, 1.2) * bare.rate_bound * keys["period_s"] * bare.bandwidth_hz
        keys["data_bits"] = bits * (1 + rng.uniform(0, 0.9) * rng.uniform(-1, 1, keys["n_users"]))
    return keys


def _weighted(rng: np.random.Generator, weights: dict[Any, int]) -> Any:
    chances = np.array([*weights.values()]) / sum(weights.values())
    return [*weights][rng.choice(len(weights), p=chances)]


def _between(rng: np.random.Generator, least: float, most: float) -> float:
    """Evenly in its logarithm."""
    return float(least * (most / least) ** rng.random())
