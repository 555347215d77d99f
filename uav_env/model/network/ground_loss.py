"""The path loss between two things that are not in the air."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.keys import key
from uav_env.model.part import Part

NEAREST_M = 1.0  # the reference distance: no gain is above the gain there


class GroundLoss(Part):
    """gain = reference_gain / distance ** exponent, with no blockage, fading or antenna."""

    ground_loss_exponent: float = key(
        3.0,
        "Path-loss exponent between two things that are not in the air: users, stations, jammers "
        "and eavesdroppers.",
        ge=1,
        le=8,
    )

    def gains(self, these_m: Array, those_m: Array, heights_m: Array | float = 0.0) -> Array:
        """(..., these, those), of places (these, 2) at `heights_m` and places (..., those, 2)."""
        east_m, north_m = (these_m[:, None, axis] - those_m[..., None, :, axis] for axis in (0, 1))
        distances_m = np.sqrt(east_m**2 + north_m**2 + np.reshape(heights_m, (-1, 1)) ** 2)
        loss = np.maximum(distances_m, NEAREST_M) ** self.ground_loss_exponent
        return np.asarray(self.scenario.reference_gain / loss)
