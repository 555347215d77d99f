"""The trajectory step (28). Its unknowns are shifts from the present flight, in altitudes."""

import itertools

import cvxpy as cp
import numpy as np
from scipy import sparse

from baselines.bcd.bounds import square_tangent, total_rate_tangent
from baselines.bcd.convex import Served, Step, rows_of
from uav_env import Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.model.constraints.separation import closest_offsets, least_gap_m


class Shifts:
    """The shift of each UAV in each slot. Places that must coincide share one unknown.

    That is how (28e), a pinned start, set ends and a speed of 0 hold exactly.
    """

    def __init__(self, scenario: Scenario) -> None:
        stops = np.arange(scenario.n_slots) * (scenario.max_speed_mps > 0)
        if scenario.end_m is None:
            stops[-1] = 0
        held = list(
            itertools.compress(
                stops[[0, -1]], (scenario.start_m, scenario.model.constraints.ends.places_m)
            )
        )
        stops = np.where(np.isin(stops, held), -1, stops - (0 in held))
        # (slots, uavs): which unknown point moves this place; negative if it is pinned
        self.points = stops[:, None] * scenario.n_uavs + np.arange(scenario.n_uavs)
        self.count = max(int(self.points.max()) + 1, 0)

    def along(self, vectors: Array, points: Array) -> sparse.csr_array:
        """The matrix that gives each row's sum of vector . shift, for `vectors` (rows, ..., 2)."""
        return rows_of(vectors, 2 * points[..., None] + np.arange(2), 2 * self.count)

    def of(self, points: Array) -> sparse.csr_array:
        """The matrix that gives the shifts of `points`: x, y, x, y and so on."""
        return self.along(np.tile(np.eye(2), (points.size, 1)), points.repeat(2))


def trajectory_step(plan: Plan) -> Step | None:
    """Problem (28) about the plan's flight; None if no UAV can be anywhere else."""
    scenario, links, shifts = plan.scenario, Served.of(plan), Shifts(plan.scenario)
    if not shifts.count:
        return None
    shift = cp.Variable(2 * shifts.count)
    snr = (
        scenario.model.channel.overhead_snr
        * plan.power_w[links.slot]
        / scenario.max_power_w
        * links.heard
    )
    total, total_cones = _total_rates(links, snr, shifts, shift)
    interference, interference_cones = _interference_rates(links, snr, shifts, shift)
    constraints = [*total_cones, *interference_cones, *_flight_limits(plan, shifts, shift)]

    def solution() -> Plan:
        moved = (shifts.of(shifts.points) @ shift.value).reshape(plan.positions_m.shape)
        positions_m = plan.positions_m + moved * scenario.altitude_m
        return plan.replace(positions_m=_within_speed(positions_m, scenario))

    return Step(total - interference, constraints, solution)


def _total_rates(
    links: Served, snr: Array, shifts: Shifts, shift: cp.Variable
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Each user's mean of the bound (23).

    A squared distance grows by gradient . shift + |shift|^2, so one cone a place serves all links.
    """
    points = shifts.points[links.slot]
    ground2, gradients = square_tangent(links.offsets)
    value, slopes = total_rate_tangent(snr, ground2)
    linear = links.average @ shifts.along(slopes[..., None] * gradients, points)
    quadratic = links.average @ rows_of(slopes, points, shifts.count)
    shift2 = cp.Variable(shifts.count)
    cone = _product_cone(shift2, np.ones(shifts.count), shift[0::2], shift[1::2])
    return links.average @ value + linear @ shift + quadratic @ shift2, [cone]


def _interference_rates(
    links: Served, snr: Array, shifts: Shifts, shift: cp.Variable
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Each user's mean of log(1 + interference), with the slacks (28c) at their upper limits.

    Let noise plus interference be 1/relief of its present value, of which the noise makes up the
    part w and interferer j the part w_j, and let H^2 + S_j grow by the factor g_j. Then
    1/relief >= w + sum_j w_j/g_j. Multiplied by relief^2 this is convex, and every term is near 1.
    """
    ground2, gradients = square_tangent(links.offsets)
    received = snr * ~links.own / (1 + ground2)
    link, uav = np.nonzero(received)
    if not len(link):
        return cp.Constant(0), []
    floor = 1 + received.sum(axis=1)
    slopes = gradients[link, uav] / (1 + ground2[link, uav, None])
    growth = shifts.along(slopes, shifts.points[links.slot[link], uav]) @ shift + 1
    relief, terms = cp.Variable(len(floor)), cp.Variable(len(link))
    parts = rows_of(received[link, uav] / floor[link], link, len(floor)).T
    cones = [
        _product_cone(terms, growth, relief[link]),
        _product_cone(relief - parts @ terms, np.ones(len(floor)), relief / np.sqrt(floor)),
    ]
    return links.average @ np.log(floor) - links.average @ cp.log(relief), cones


def _flight_limits(plan: Plan, shifts: Shifts, shift: cp.Variable) -> list[cp.Constraint]:
    """Speed (28d) and separation (28f), wherever an unknown plays a part."""
    scenario, points = plan.scenario, shifts.points
    places = plan.positions_m / scenario.altitude_m
    limits: list[cp.Constraint] = []
    if (moving := points[1:] != points[:-1]).any():
        change = shifts.of(points[1:][moving]) - shifts.of(points[:-1][moving])
        moves = change @ shift + np.diff(places, axis=0)[moving].ravel()
        reach = np.full(moving.sum(), scenario.max_move_m / scenario.altitude_m)
        limits.append(cp.SOC(cp.Constant(reach), cp.reshape(moves, (2, len(reach)), order="F")))
    if scenario.n_uavs > 1 and scenario.min_separation_m > 0:
        _, slots = np.unique(points[:, 0], return_index=True)
        free = slots[points[slots, 0] >= 0, None]
        one, other = np.triu_indices(scenario.n_uavs, 1)
        gap2, gradients = square_tangent((places[free, one] - places[free, other]).reshape(-1, 2))
        change = shifts.along(gradients, points[free, one].ravel())
        change -= shifts.along(gradients, points[free, other].ravel())
        least = scenario.min_separation_m / scenario.altitude_m
        for held_m in filter(
            None, (scenario.start_m, scenario.model.constraints.ends.places_m)
        ):  # maybe a hair closer
            least = min(least, least_gap_m(np.array(held_m)) / scenario.altitude_m)
        limits.append(change @ shift >= least**2 - gap2)
        if scenario.model.constraints.separation.may_cross and scenario.n_slots > 1:
            limits += _passing_limits(places, least / 2, shifts, shift)
    return limits


def _passing_limits(
    places: Array, least: float, shifts: Shifts, shift: cp.Variable
) -> list[cp.Constraint]:
    """Separation during each move, which the paper leaves out.

    A pair's offset must begin and end the move beyond a line that is `least` from 0, and square to
    where the pair is closest now. Then it is beyond that line all the way.
    """
    one, other = np.triu_indices(places.shape[1], 1)
    offsets = places[:, one] - places[:, other]
    closest = closest_offsets(offsets[:-1], offsets[1:]).reshape(-1, 2)
    gaps = np.linalg.norm(closest, axis=1)
    normals = closest / gaps[:, None].clip(1e-300)
    limits = []
    for slots in (slice(None, -1), slice(1, None)):
        change = shifts.along(normals, shifts.points[slots, one].ravel())
        change -= shifts.along(normals, shifts.points[slots, other].ravel())
        present = (normals * offsets[slots].reshape(-1, 2)).sum(axis=1)
        limits.append(change @ shift >= np.minimum(least, gaps) - present)
    return limits


def _product_cone(
    one: cp.Expression, other: cp.Expression | Array, *roots: cp.Expression
) -> cp.Constraint:
    """Element by element, one x other >= the sum of the roots' squares, with both factors >= 0."""
    return cp.SOC((one + other) / 2, cp.vstack([(one - other) / 2, *roots]))


def _within_speed(positions_m: Array, scenario: Scenario) -> Array:
    """Shrink away the solver's rounding, which a replay at full speed could never make up."""
    anchors_m, direct_m = positions_m[0], 0.0
    if scenario.model.constraints.ends.places_m is not None:
        anchors_m = np.linspace(positions_m[0], positions_m[-1], len(positions_m))
        direct_m = np.linalg.norm(anchors_m[1] - anchors_m[0], axis=-1)
    longest_m = np.linalg.norm(np.diff(positions_m, axis=0), axis=-1).max(axis=0, initial=0)
    is_fast = longest_m > np.maximum(scenario.max_move_m, direct_m)
    room_m = np.maximum(scenario.max_move_m - direct_m, 0)
    scale = np.divide(room_m, longest_m - direct_m, out=np.ones_like(longest_m), where=is_fast)
    return np.asarray(anchors_m + (positions_m - anchors_m) * scale[:, None])
