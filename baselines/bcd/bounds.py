"""The first-order bounds that make the trajectory and power problems convex.

Each function returns a tangent: the value at the expansion point, and the slopes there.
Lengths are in altitudes, received powers in units of the noise, and rates in nats.
"""

import numpy as np

from uav_env.base.arrays import Array


def total_rate_tangent(overhead_snr: Array, ground2: Array) -> tuple[Array, Array]:
    """(23) to (25): below log(1 + all that a user receives), which is convex in `ground2`.

    The UAVs' SNRs straight below them and their squared ground distances are (..., uavs).
    """
    received = overhead_snr / (1 + ground2)
    total = received.sum(axis=-1)
    return np.log1p(total), -received / (1 + ground2) / (1 + total[..., None])


def square_tangent(offsets: Array) -> tuple[Array, Array]:
    """(26) and (27): below the squared length of `offsets`, (..., 2)."""
    return (offsets**2).sum(axis=-1), 2 * offsets


def interference_tangent(cross_gains: Array, power: Array) -> tuple[Array, Array]:
    """(32) and (33): above log(1 + interference), which is concave in `power`, (..., uavs)."""
    interference = (cross_gains * power).sum(axis=-1)
    return np.log1p(interference), cross_gains / (1 + interference[..., None])
