"""Three UAVs as PettingZoo agents, each sensing only what is within 800 m."""

import numpy as np

import uav_env
from uav_env.multi_agent import parallel_env

UAVS, USERS = 3, 9


def act(observation):
    """Head for a sensed user that is near and lags, or else stay. The scheduler serves."""
    seen = uav_env.unpack(observation[: -UAVS - USERS], UAVS, USERS)  # centred on this UAV
    sensed = observation[-USERS:] == 1
    costs = np.where(sensed, 4 * seen.rates + np.linalg.norm(seen.users, axis=1), np.inf)
    return np.array([costs.argmin() if sensed.any() else USERS, USERS, 3])


env = parallel_env("UAVNetworkWaypoint-v0", sensing_radius_m=800, n_uavs=UAVS, n_users=USERS)
observations, infos = env.reset(seed=0)
while env.agents:
    actions = {agent: act(observations[agent]) for agent in env.agents}
    observations, rewards, terminations, truncations, infos = env.step(actions)
print(f"max-min rate: {infos['uav_0']['min_rate']:.3f} bit/s/Hz")
