"""The trajectory step (28). Its unknowns are shifts from the present flight, in altitudes."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from baselines.bcd.bounds import square_tangent, total_rate_tangent
from baselines.bcd.convex import Served, Step, rows_of
from uav_env import Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.model.constraints.separation import closest_offsets, least_gap_m


class Shifts:
    """The shift of each UAV in each slot. Positions that must coincide share one unknown.

    That is how (28e), a pinned start, set ends and a speed of 0 hold exactly.
    """

    def __init__(self, scenario: Scenario) -> None:
        ends, can_move = scenario.model.constraints.ends, scenario.max_speed_mps > 0
        stops = np.arange(scenario.n_slots) if can_move else np.zeros(scenario.n_slots, int)
        if ends.end_m is None:
            stops[-1] = 0
        given_m = {0: scenario.start_m, -1: ends.places_m}
        held = [stops[slot] for slot, positions_m in given_m.items() if positions_m]
        stops = np.where(np.isin(stops, held), -1, stops - (0 in held))
        # (slots, uavs): which unknown point moves this position; negative if it is pinned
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
    power_w = plan.power_w[links.slot] * links.heard
    snr = scenario.model.channel.overhead_snr * power_w / scenario.max_power_w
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

    A squared distance grows by gradient . shift + |shift|^2, so all links share a point's cone.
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

    Let the disturbance (noise plus interference) be 1/relief of its present value, of which noise
    is the part w and interferer j the part w_j. Let H^2 + S_j grow by the factor g_j. Then
    1/relief >= w + sum_j w_j/g_j. Multiplied by relief^2 this is convex, and every term is near 1.
    """
    ground2, gradients = square_tangent(links.offsets)
    received = snr * ~links.serving / (1 + ground2)
    link, uav = np.nonzero(received)
    if not len(link):
        return cp.Constant(0), []
    disturbance = 1 + received.sum(axis=1)
    slopes = gradients[link, uav] / (1 + ground2[link, uav, None])
    growth = shifts.along(slopes, shifts.points[links.slot[link], uav]) @ shift + 1
    relief, terms = cp.Variable(len(disturbance)), cp.Variable(len(link))
    parts = rows_of(received[link, uav] / disturbance[link], link, len(disturbance)).T
    ones = np.ones(len(disturbance))
    cones = [
        _product_cone(terms, growth, relief[link]),
        _product_cone(relief - parts @ terms, ones, relief / np.sqrt(disturbance)),
    ]
    return links.average @ np.log(disturbance) - links.average @ cp.log(relief), cones


def _flight_limits(plan: Plan, shifts: Shifts, shift: cp.Variable) -> list[cp.Constraint]:
    """Speed (28d) and separation (28f), wherever an unknown plays a part."""
    scenario, points = plan.scenario, shifts.points
    positions = plan.positions_m / scenario.altitude_m
    limits: list[cp.Constraint] = []
    if (moving := points[1:] != points[:-1]).any():
        change = shifts.of(points[1:][moving]) - shifts.of(points[:-1][moving])
        moves = change @ shift + np.diff(positions, axis=0)[moving].ravel()
        reach = np.full(moving.sum(), scenario.max_move_m / scenario.altitude_m)
        limits.append(cp.SOC(cp.Constant(reach), cp.reshape(moves, (2, len(reach)), order="F")))
    if scenario.n_uavs > 1 and scenario.min_separation_m > 0:
        _, slots = np.unique(points[:, 0], return_index=True)
        free = slots[points[slots, 0] >= 0, None]
        one, other = np.triu_indices(scenario.n_uavs, 1)
        offsets = positions[free, one] - positions[free, other]
        gap2, gradients = square_tangent(offsets.reshape(-1, 2))
        change = shifts.along(gradients, points[free, one].ravel())
        change -= shifts.along(gradients, points[free, other].ravel())
        least = scenario.min_separation_m / scenario.altitude_m
        ends_m = scenario.model.constraints.ends.places_m
        for held_m in filter(None, (scenario.start_m, ends_m)):  # maybe a hair closer
            least = min(least, least_gap_m(np.array(held_m)) / scenario.altitude_m)
        limits.append(change @ shift >= least**2 - gap2)
        if scenario.model.constraints.separation.may_cross and scenario.n_slots > 1:
            limits += _passing_limits(positions, least / 2, shifts, shift)
    return limits


def _passing_limits(
    positions: Array, least: float, shifts: Shifts, shift: cp.Variable
) -> list[cp.Constraint]:
    """Separation during each move, which the paper leaves out.

    A pair's offset must begin and end the move beyond a line that is `least` from 0, and square to
    where the pair is closest now. Then it is beyond that line all the way.
    """
    one, other = np.triu_indices(positions.shape[1], 1)
    offsets = positions[:, one] - positions[:, other]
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
