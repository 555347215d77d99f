"""Train stock PPO on one site. This budget is a taste: 600,000 steps reach about 3 bit/s/Hz."""

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

site = {"users_m": [[-640, 520], [-180, 790], [710, 430], [560, -680]]}
envs = make_vec_env("uav_env:UAVNetworkFlight-v0", 8, seed=0, env_kwargs={"scenario": site})
model = PPO("MlpPolicy", envs, gamma=1.0, n_steps=90, batch_size=180, seed=0, device="cpu")
model.learn(7_200)
print(f"max-min rate: {evaluate_policy(model, envs)[0]:.3f} bit/s/Hz")  # the return is the score
