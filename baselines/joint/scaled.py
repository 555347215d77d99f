"""The scaled problem of the kernels: lengths in altitudes, and received powers over the noise.

A flight is a float32 array (slots, uavs, columns) of east, north, power as a part of the maximum,
and height if the UAVs may climb.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.forecast import Forecast
from baselines.joint.gain_map import GainMap, gain_map_of
from baselines.joint.targets import Target, target_of
from uav_env import Plan, Scenario, score
from uav_env.base.arrays import Array
from uav_env.model.constraints.separation import least_gap_m
from uav_env.model.flight import Flight
from uav_env.model.objectives.kinds import DATA
from uav_env.model.vehicle.rotary_wing import HOVER_W, least_energy_j, propulsion_w

EAST, NORTH, POWER, HEIGHT = range(4)
# Below this range rates are linear in the SNR, and above it noise plays no part. So the best
# flight stays the same, and float32 is safe.
SNR_RANGE = (1e-4, 1e15)
FAINT = 0.4  # of the rate bound: above it, caution gains nothing under blockage
MAX_RANGE_MPS = 18.0  # about the speed that takes least energy for each metre


class Ends(NamedTuple):
    """Which ends of the flights the planner may not choose freely."""

    first: bool  # whether the first positions are given
    last: bool  # and the last
    loop: bool  # whether flights end where they choose to start
    must_land: bool  # either of those two


class EnergyBudget(NamedTuple):
    """What turns a flight into energy, and how much of that there is."""

    counts: bool  # whether a battery or the target makes it matter
    unit_m: float
    span_s: float  # from the first slot to the last
    cruise_mps: float
    radio_w: float  # what full power takes from a UAV
    charges_j: Array  # (uavs,): for the moves, and infinite without a battery
    least_j: Array  # (uavs,): what the cheapest moves take
    other_j: float  # what the fleet spends before them, and in the last slot


class ScaledProblem(NamedTuple):
    """A period, or the rest of one, on some grid of slots."""

    users: Array  # (slots, users, 2)
    past_data: Array  # (users,): data received before, in nats per hertz and slot still to come
    target: Target  # with a need in that unit too
    n_uavs: int
    ends: Array  # (2, uavs, 4): the first and last rows of a flight, where they are held
    held: Ends
    reach: float  # the longest move
    stride: float  # the longest that a UAV can afford to keep up
    lowest: float  # of the heights
    highest: float
    max_rise: float  # in a move, and 0 in level flight
    gap: float  # the least separation
    passing_gap: float  # the least during a move; 0 if `gap` and `reach` see to that
    snr: float  # straight below a UAV
    exponent: float
    shared: bool  # whether UAVs interfere
    blockage: tuple[float, float, float]  # the S-curve's a and b, and a blocked link's gain
    is_steep: bool  # whether gains may fall so fast that steps need `gradients.CAUTION`
    energy: EnergyBudget
    gain_map: GainMap | None = None

    @property
    def columns(self) -> int:
        return HEIGHT + 1 if self.max_rise else HEIGHT

    @property
    def trips(self) -> Array:
        """How far each UAV must get over the ground, (uavs,)."""
        if not (self.held.first and self.held.last):
            return np.zeros(self.n_uavs)
        return np.linalg.norm((self.ends[1] - self.ends[0])[:, :POWER], axis=1)


def origin_m(scenario: Scenario) -> Array:
    """The origin of the scaled frame: the users' centre."""
    return np.asarray(np.mean(scenario.users_m, axis=0))


def scaled(scenario: Scenario, positions_m: Array) -> Array:
    """Positions (..., 2) in the scaled frame."""
    return np.asarray((positions_m - origin_m(scenario)) / scenario.altitude_m)


def scale_problem(
    scenario: Scenario, target: Target | None = None, cautious: bool = False
) -> ScaledProblem:
    """The whole period, with users where they start. A lone slot counts as two.

    Blockage makes it steep on a mission, or if the planner is `cautious`.
    """
    model, unit_m = scenario.model, scenario.altitude_m
    channel, altitude, given = model.channel, model.vehicle.altitude, model.constraints.ends
    first_m = scenario.start_m
    last_m = first_m if given.end_m is None else given.places_m
    is_loop = first_m is None and given.end_m is None
    ends, gap_m = np.ones((2, scenario.n_uavs, HEIGHT + 1)), scenario.min_separation_m
    for end, positions_m in zip(ends, (first_m, last_m), strict=True):
        if positions_m is not None:
            end[:, :POWER] = scaled(scenario, np.array(positions_m))
            gap_m = min(gap_m, least_gap_m(np.array(positions_m)))  # it may be a hair under
    users = scaled(scenario, np.array(scenario.users_m)).astype(np.float32)
    (lowest_m, highest_m), exponent = altitude.limits_m, channel.path_loss.path_loss_exponent
    area = channel.blockage.area if channel.blockage.is_used else None
    problem = ScaledProblem(
        users=np.tile(users, (max(scenario.n_slots, 2), 1, 1)),
        past_data=np.zeros(scenario.n_users),
        target=target or target_of(scenario),
        n_uavs=scenario.n_uavs,
        ends=ends,
        held=Ends(first_m is not None, last_m is not None, is_loop, given.must_land),
        reach=scenario.max_move_m / unit_m,
        stride=scenario.max_move_m / unit_m,
        lowest=lowest_m / unit_m,
        highest=highest_m / unit_m,
        max_rise=altitude.max_rise_m / unit_m if lowest_m < highest_m else 0.0,
        gap=gap_m / unit_m,
        passing_gap=gap_m / 2 / unit_m if model.constraints.separation.may_cross else 0.0,
        snr=float(np.clip(channel.overhead_snr, *SNR_RANGE)),
        exponent=exponent,
        shared=model.network.is_band_shared,
        blockage=(area.a, area.b, area.blocked_gain) if area else (0.0, 0.0, 1.0),
        is_steep=exponent > 2 or bool(area and (model.mission_keys or cautious)),
        energy=EnergyBudget(
            False, 1.0, 1.0, 0.0, 0.0, np.empty(0), np.empty(0), 0.0
        ),  # set just below
    )
    return with_history(problem, scenario, np.zeros(scenario.n_users), np.zeros(scenario.n_uavs))


def with_gain_map(
    problem: ScaledProblem, forecast: Forecast, users_m: Array | None = None, **limit: int
) -> ScaledProblem:
    """The problem with the gain map of users at these positions, or where they start."""
    scenario = forecast.scenario
    users_m = np.array(scenario.users_m) if users_m is None else users_m
    gain_map = gain_map_of(forecast, origin_m(scenario), users_m, problem.snr, **limit)
    return problem._replace(gain_map=gain_map)


def needs_caution(plan: Plan) -> bool:
    """Whether a plan for the paper's problem has had to lean on faint, mostly blocked links."""
    scenario, model = plan.scenario, plan.scenario.model
    if not model.channel.blockage.is_used or model.mission_keys or plan.objective is not None:
        return False
    return score(plan).min_rate < FAINT * scenario.rate_bound


def with_history(
    problem: ScaledProblem, scenario: Scenario, rates: Array, past_j: Array
) -> ScaledProblem:
    """The problem of a period's last slots, after users got these `rates` and UAVs spent `past_j`.

    A need in its target must still be in bit/s/Hz over the period.
    """
    model, slot_s, unit_m = scenario.model, scenario.slot_s, scenario.altitude_m
    all_slots, slots_left, target = max(scenario.n_slots, 2), len(problem.users), problem.target
    to_nats = math.log(2) * max(problem.snr / model.channel.overhead_snr, 1)
    if target.shape == DATA:
        target = target._replace(terms=target.terms * to_nats * all_slots / slots_left)
    problem = problem._replace(past_data=rates * to_nats * all_slots / slots_left, target=target)

    battery, moves, hover_j = model.constraints.battery, slots_left - 1, HOVER_W * slot_s
    span_s, cruise_mps, far_m = moves * slot_s, model.vehicle.cruise_mps, problem.trips * unit_m
    first, last = problem.ends[..., HEIGHT]
    rise_m = (last - first) * unit_m if problem.held.must_land else 0.0
    energy = EnergyBudget(
        counts=scenario.n_slots > 1 and (battery.is_used or target.energy_weight > 0),
        unit_m=unit_m,
        span_s=span_s,
        cruise_mps=cruise_mps,
        radio_w=model.vehicle.radio_w,
        charges_j=battery.capacity_j - past_j - hover_j,
        least_j=least_energy_j(far_m, rise_m, moves, slot_s, cruise_mps) - hover_j,
        other_j=float((past_j + hover_j).sum()),
    )
    if not energy.counts:
        return problem._replace(energy=energy)
    speeds_mps = np.linspace(cruise_mps, scenario.max_speed_mps, 200)
    afforded = span_s * propulsion_w(speeds_mps) <= energy.charges_j.mean()
    if target.energy_weight:
        afforded &= speeds_mps <= MAX_RANGE_MPS / min(target.energy_weight, 1) ** (1 / 3)
    speed_mps = max(speeds_mps[afforded].max(initial=cruise_mps), 1.02 * far_m.max() / span_s)
    stride = min(float(speed_mps) * slot_s / unit_m, problem.reach)
    return problem._replace(energy=energy, stride=stride)


def spent_j(scenario: Scenario, positions_m: Array, powers: Array) -> Array:
    """Each UAV's energy, for x, y and height (slots, ..., uavs, 3) and parts of full power."""
    power_w, no_shares = powers * scenario.max_power_w, np.empty(0)
    flight = Flight(positions_m[..., :2], positions_m[..., 2], power_w, no_shares)
    return np.asarray(scenario.model.vehicle.energies_j(flight).sum(axis=0))


def flight_of(plan: Plan, problem: ScaledProblem) -> Array:
    """A plan's last slots, as many as the problem has, as a scaled flight."""
    scenario = plan.scenario
    parts = plan.power_w / scenario.max_power_w, plan.heights_m / scenario.altitude_m
    flight = np.dstack([scaled(scenario, plan.positions_m), *parts])[..., : problem.columns]
    return flight[-len(problem.users) :] if len(flight) > 1 else flight.repeat(2, axis=0)


def flown(plan: Plan, problem: ScaledProblem, flight: Array) -> Plan:
    """The plan with this flight in its last slots. Ends that are held stay exactly as they are."""
    scenario, flight = plan.scenario, flight[: plan.scenario.n_slots]
    positions_m, power_w = plan.positions_m.copy(), plan.power_w.copy()
    heights_m, first = plan.heights_m.copy(), scenario.n_slots - len(flight)
    free = slice(1 if problem.held.first else 0, -1 if problem.held.last else None)
    positions_m[first:][free] = origin_m(scenario) + scenario.altitude_m * flight[free, :, :POWER]
    power_w[first:] = scenario.max_power_w * flight[..., POWER]
    if problem.columns > HEIGHT:
        heights_m[first:] = scenario.altitude_m * flight[..., HEIGHT]
    return plan.replace(positions_m=positions_m, power_w=power_w, altitudes_m=heights_m)


def regridded(problem: ScaledProblem, slots: int) -> ScaledProblem:
    """The same time span in another number of slots."""
    reach, stride, rise = (
        length * (len(problem.users) - 1) / (slots - 1)
        for length in (problem.reach, problem.stride, problem.max_rise)
    )
    users = resampled(problem.users[None], slots)[0]
    return problem._replace(users=users, reach=reach, stride=stride, max_rise=rise)


def resampled(series: Array, slots: int) -> Array:
    """Interpolate (count, slots, ., .) linearly to another number of slots."""
    at = np.linspace(0, series.shape[1] - 1, slots)
    before = np.minimum(at.astype(int), series.shape[1] - 2)
    part = (at - before).astype(series.dtype)[:, None, None]
    return np.ascontiguousarray(series[:, before] * (1 - part) + series[:, before + 1] * part)
