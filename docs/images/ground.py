"""Draw joint's flights for the three examples of the page on the ground network."""

from pathlib import Path

import baselines
import uav_env
from uav_env.viewer import Film

START_M = [[-150, 0], [150, 0]]
EXAMPLES = {  # each with the slot that is drawn
    "offloading": (
        uav_env.Scenario(
            users_m=[
                *[[-600, 500], [-150, -80], [-700, -300], [120, 100], [550, -450]],
                *[[0, 850], [800, 400], [60, -200], [-300, -750]],
            ],
            start_m=START_M,
            stations=[{"at_m": [0, 0], "power_w": 5}],
        ),
        73,
    ),
    "ferry": (
        uav_env.Scenario(
            users_m=[[0, 0], [200, 300], [300, -200]],
            n_uavs=1,
            start_m=[[0, 0]],
            period_s=120,
            link="uplink",
            stations=[{"at_m": [-2000, 0], "power_w": 0.1, "serves": False}],
            backhaul="buffered",
        ),
        56,
    ),
    "secrecy": (
        uav_env.Scenario(
            users_m=[[-600, 300], [-400, -400], [500, 400], [600, -300]],
            start_m=START_M,
            eavesdroppers_m=[[-350, 450], [300, -500]],
        ),
        -1,
    ),
}

for name, (scenario, slot) in EXAMPLES.items():
    film = Film({"joint": baselines.solve(scenario, "joint")})
    film.save(Path(__file__).with_name(f"{name}.png"), slot=slot)
