"""The backhaul in the simulation."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import in_place
from uav_env.base.plane import squared
from uav_env.model.network.backhaul.equations import backhaul_snr
from uav_env.model.rules import HEIGHT
from uav_env.model.state import RadioStep, State


class BackhaulStep(RadioStep):
    """It writes the `backhaul_rates`. `masts` has rows of x, y, height and SNR at 1 m."""

    def __init__(self, state: State, masts: Array, exponent: float) -> None:
        super().__init__(state)
        self._masts, self._exponent = masts, exponent

    def enter_slot(self) -> None:
        state, rates = self.state, self.state.backhaul_rates
        _one_plus_best_snr(rates, state.uavs, state.status, self._masts, self._exponent)
        np.log2(rates, rates)

    def observe(self, name: str) -> Array:
        return self.state.backhaul_rates


@in_place
def _one_plus_best_snr(
    ratios: Array, uavs: Array, status: Array, masts: Array, exponent: float
) -> None:
    n_uavs, episodes = uavs.shape
    ratios[:] = 1
    for mast in range(len(masts)):
        place, height_m = complex(masts[mast, 0], masts[mast, 1]), masts[mast, 2]
        for uav in range(n_uavs):
            for episode in range(episodes):
                above_m = status[HEIGHT, uav, episode] - height_m
                distance2 = squared(uavs[uav, episode] - place) + above_m * above_m
                ratio = 1 + backhaul_snr(distance2, masts[mast, 3], exponent)
                ratios[uav, episode] = max(ratios[uav, episode], ratio)
