"""Draw joint's flight for five users who offload their tasks to two UAVs."""

from pathlib import Path

import baselines
import uav_env
from uav_env.viewer import Film

scenario = uav_env.Scenario(
    users_m=[[-700, 500], [-800, -300], [-100, 750], [750, 250], [450, -650]],
    start_m=[[-150, 0], [150, 0]],
    link="uplink",
    band="separate",
    objective="delay",
    arrival_bps=3e6,
    user_cpu_hz=2e8,
    uav_cpu_hz=4e9,
    cycles_per_bit=500,
)
film = Film({"joint": baselines.solve(scenario, "joint")})
film.save(Path(__file__).with_name("traffic.png"), slot=70)
