"""Points of the plane as complex numbers."""

import math

import numpy as np

from uav_env.base.arrays import Array
from uav_env.base.compiling import compiled


def to_core(points: Array) -> Array:
    """(..., episodes, things, 2) floats as (..., things, episodes) complex numbers."""
    return np.array(points, dtype=float, order="C").view(complex)[..., 0].swapaxes(-1, -2).copy()


def to_points(places: Array) -> Array:
    """Complex numbers as [x, y] pairs on a new last axis."""
    return np.array(places, order="C")[..., None].view(float)


@compiled
def squared(vector: complex) -> float:
    return vector.real * vector.real + vector.imag * vector.imag


@compiled
def length(vector: complex) -> float:
    return math.sqrt(squared(vector))


@compiled
def closest_offset(before: complex, after: complex) -> complex:
    """The shortest offset of two UAVs, as it changes steadily from `before` to `after`."""
    change = after - before
    closing = -(before * change.conjugate()).real
    return before + change * min(max(closing / max(squared(change), 1e-300), 0.0), 1.0)


@compiled
def nearest_in_disc(point: complex, centre: complex, radius: float) -> complex:
    """Project a point onto a disc."""
    distance = length(point - centre)
    return point if distance <= radius else centre + (point - centre) * (radius / distance)


@compiled
def nearest_in_both(
    point: complex, centre: complex, radius: float, other: complex, other_radius: float
) -> complex:
    """Project onto two discs. If they do not meet, get as near to the other as the first allows."""
    candidate = nearest_in_disc(point, centre, radius)
    if length(candidate - other) <= other_radius:
        return candidate
    candidate = nearest_in_disc(point, other, other_radius)
    if length(candidate - centre) <= radius:
        return candidate
    gap = length(other - centre)
    if gap < 1e-9:  # one disc twice over, which only rounding has let get this far
        return nearest_in_disc(point, centre, min(radius, other_radius))
    if gap >= radius + other_radius:
        return nearest_in_disc(other, centre, radius)
    axis = (other - centre) * (1 / gap)
    along = (radius**2 + (gap - other_radius) * (gap + other_radius)) / (2 * gap)
    along = min(max(along, -radius), radius)
    side = ((point - centre) * axis.conjugate()).imag
    return centre + axis * complex(along, math.copysign(math.sqrt(radius**2 - along**2), side))
