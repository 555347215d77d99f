"""Draw the shipped baselines' learning curves. A run's own curve.csv reads the same way."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from agents.weights import checkpoint_path

figure, axes = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
for name, colour in {"mappo": "#009e73", "td3": "#d55e00", "dqn": "#0072b2"}.items():
    curve = np.genfromtxt(checkpoint_path(name).with_suffix(".csv"), delimiter=",", names=True)
    millions, rates = curve["steps"] / 1e6, curve["min_rate"]
    axes.plot(millions, rates, color=colour)
    axes.text(millions[-1] + 0.02, rates[-1], name.upper(), color=colour, va="center")
axes.set(xlabel="decisions (millions)", ylabel="validation min rate (bit/s/Hz)")
axes.set(xlim=(0, 2.2), ylim=(0, None))
axes.spines[["top", "right"]].set_visible(False)
axes.grid(axis="y", alpha=0.3)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=150)
