#!/usr/bin/env bash
# The commands that made the shipped weights. Each run's policy.safetensors and curve.csv are
# kept beside this file, under the run's name.
set -euo pipefail
shared="--seed 0 --learning-rate 7e-4 --entropy 0.003 --bfloat16 --validate-every 200000 --validation-episodes 1024"

uav-bench train $shared --out runs/ppo --clone-flights 8000 --clone-epochs 3 --steps 5000000 "$@"
uav-bench train $shared --out runs/ppo-urban --init runs/ppo --channel urban --steps 3000000 "$@"
uav-bench train $shared --out runs/ppo-mobile --init runs/ppo --user-speed-mps 10 --steps 3000000 "$@"

uav-bench train --out runs/generalist --algorithm generalist --seed 0 --steps 11000000 --learning-rate 2e-3 --validate-every 500000 --validation-episodes 512 "$@"

baseline="--seed 0 --hold 6 --validation-episodes 1024"
uav-bench train $baseline --out runs/dqn --algorithm dqn --learning-rate 3e-3 --steps 2000000 --validate-every 100000 "$@"
uav-bench train $baseline --out runs/td3 --algorithm td3 --steps 750000 --validate-every 50000 "$@"
uav-bench train $baseline --out runs/mappo --algorithm mappo --steps 1500000 --validate-every 100000 "$@"
