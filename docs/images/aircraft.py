"""Draw joint's flights for one mission: without inertia, with it, and by a fixed wing."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import baselines
import uav_env

AIRCRAFT = {
    "no inertia": {},
    "rotary wing, 3 m/s²": {"max_acceleration_mps2": 3},
    "fixed wing, 5 m/s², stall at 15 m/s": {"airframe": "fixed-wing", "min_speed_mps": 15},
}
base = uav_env.Scenario(
    users_m=[[-350, 250], [100, 400], [400, -100], [-150, -300]],
    n_uavs=1,
    start_m=[[0, 0]],
    period_s=120,
    max_speed_mps=30,
)

figure, panels = plt.subplots(
    1, 3, figsize=(9.6, 3.7), sharex=True, sharey=True, layout="constrained"
)
for axes, (name, keys) in zip(panels, AIRCRAFT.items(), strict=True):
    plan = baselines.solve(base.replace(**keys), "joint")
    path_m = plan.positions_m[:, 0]
    speeds_mps = np.linalg.norm(np.diff(path_m, axis=0), axis=1) / base.slot_s
    axes.plot(*path_m.T, color="0.7", linewidth=1, zorder=1)
    dots = axes.scatter(*path_m[:-1].T, c=speeds_mps, s=10, vmin=0, vmax=30, cmap="viridis")
    axes.plot(
        *np.transpose(base.users_m), "o", color="#d55e00", ms=10, fillstyle="none", label="user"
    )
    axes.plot(0, 0, "ks", ms=8, fillstyle="none", label="start and end")
    title = f"{name}\nmin rate {uav_env.score(plan).min_rate:.2f} bit/s/Hz"
    axes.set(title=title, xlabel="x (m)", aspect="equal")
    axes.title.set_fontsize(10)
panels[0].set_ylabel("y (m)")
figure.legend(
    *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
)
figure.colorbar(dots, ax=panels, label="speed (m/s)", shrink=0.7)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=150)
