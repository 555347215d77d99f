"""Train Stable-Baselines3's PPO, unmodified, to shorten the delay. Lower is better.

This short run only shows the calls. With 600,000 steps, PPO reaches about 10 s.
For the age of information, use objective="age" and packet_bits=6e6 in place of arrival_bps.
"""

from stable_baselines3 import PPO

import agents
import baselines
import uav_env
from uav_env.sb3 import UAVNetworkVecEnv

scenario = uav_env.Scenario(
    users_m=[[24, 901], [-712, 897], [-376, -153], [655, -182], [99, -945], [507, 76]],
    start_m=[[-150, 3], [150, 3]],
    objective="delay",
    arrival_bps=1.2e6,
)
envs = UAVNetworkVecEnv("UAVNetworkFlight-v0", num_envs=32, scenario=scenario)
model = PPO("MlpPolicy", envs, gamma=1.0, n_steps=90, batch_size=720, seed=0, device="cpu")
model.learn(5_760)  # the rewards are higher for a shorter delay

rivals = {name: baselines.make_agent(name) for name in ("hover", "random", "max-weight")}
for name, agent in ({"PPO": agents.from_sb3(model)} | rivals).items():
    print(f"{name}: {uav_env.score(uav_env.fly(agent, scenario, seed=1000)).value:.1f} s")
