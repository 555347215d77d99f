"""The problem as the kernels see it: lengths in altitudes, and powers in noise floors.

A flight is a float32 array (slots, uavs, columns) of east, north, power as a part of the maximum,
and height if the UAVs may climb.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from baselines.forecast import Forecast
from baselines.joint.gain_map import Terrain, terrain_of
from baselines.joint.targets import Target, target_of
from uav_env import Plan, Scenario, score
from uav_env.base.arrays import Array
from uav_env.model.channel.blockage.equations import AREAS
from uav_env.model.constraints.separation import least_gap_m
from uav_env.model.objectives.kinds import DATA
from uav_env.model.vehicle.rotary_wing import least_energy_j, propulsion_w, slot_energy_j

EAST, NORTH, POWER, HEIGHT = range(4)
# Below this range rates are linear in the SNR, and above it noise plays no part. So the best
# flight stays the same, and float32 is safe.
SNR_RANGE = (1e-4, 1e15)
FAINT = 0.4  # of the rate bound: above it, caution gains nothing under blockage
THRIFTY_MPS = 18.0  # about the speed that takes least energy for each metre
Ends: TypeAlias = tuple[bool, bool, bool]  # a site's `held` and `loop`


class Fuel(NamedTuple):
    """What turns a flight into energy, and how much of that there is."""

    counts: bool  # whether a battery or the target makes it matter
    unit_m: float
    span_s: float  # from the first slot to the last
    cruise_mps: float
    radio_w: float  # what full power takes from a UAV
    charges_j: Array  # (uavs,): for the moves, and infinite without a battery
    least_j: Array  # (uavs,): what the cheapest moves take
    other_j: float  # what the fleet spends before them, and in the last slot


class Site(NamedTuple):
    """A period, or the rest of one, on some grid of slots."""

    users: Array  # (slots, users, 2)
    had: Array  # (users,): data received before, in nats per hertz and slot still to come
    target: Target  # with a need in that unit too
    n_uavs: int
    ends: Array  # (2, uavs, 4): the first and last rows of a flight, where they are held
    held: tuple[bool, bool]  # whether the first places are given, and the last
    loop: bool  # whether flights end where they choose to start
    reach: float  # the longest move
    stride: float  # the longest that a UAV can afford to keep up
    heights: tuple[float, float, float]  # the lowest, the highest, and the most rise in a move
    gap: float  # the least separation
    passing_gap: float  # the least during a move; 0 if `gap` and `reach` see to that
    snr: float  # straight below a UAV
    exponent: float
    shared: bool  # whether UAVs interfere
    blockage: tuple[float, float, float]  # the S-curve's a and b, and a blocked link's gain
    is_steep: bool  # whether gains may fall so fast that steps need `radio.CAUTION`
    fuel: Fuel
    terrain: Terrain | None = None

    @property
    def columns(self) -> int:
        return HEIGHT + bool(self.heights[2])


def origin_m(scenario: Scenario) -> Array:
    return np.asarray(np.mean(scenario.users_m, axis=0))


def scaled(scenario: Scenario, places_m: Array) -> Array:
    """Places (..., 2) in the site's frame."""
    return np.asarray((places_m - origin_m(scenario)) / scenario.altitude_m)


def site_of(scenario: Scenario, target: Target | None = None, cautious: bool = False) -> Site:
    """The whole period, with users where they start. A lone slot counts as two.

    Blockage makes it steep on a mission, or if the planner is `cautious`.
    """
    users = scaled(scenario, np.array(scenario.users_m)).astype(np.float32)
    given_m = (
        scenario.start_m,
        scenario.start_m if scenario.end_m is None else scenario.model.constraints.ends.places_m,
    )
    ends, gap_m = np.ones((2, scenario.n_uavs, HEIGHT + 1)), scenario.min_separation_m
    for end, places_m in zip(ends, given_m, strict=True):
        if places_m is not None:
            end[:, :POWER] = scaled(scenario, np.array(places_m))
            gap_m = min(gap_m, least_gap_m(np.array(places_m)))  # it may be a hair under
    lowest, highest = (
        limit_m / scenario.altitude_m for limit_m in scenario.model.vehicle.altitude.limits_m
    )
    rise = scenario.max_climb_mps * scenario.slot_s / scenario.altitude_m
    area, reach = AREAS.get(scenario.channel), scenario.max_move_m / scenario.altitude_m
    site = Site(
        users=np.tile(users, (max(scenario.n_slots, 2), 1, 1)),
        had=np.zeros(scenario.n_users),
        target=target or target_of(scenario),
        n_uavs=scenario.n_uavs,
        ends=ends,
        held=(given_m[0] is not None, given_m[1] is not None),
        loop=scenario.start_m is None and scenario.end_m is None,
        reach=reach,
        stride=reach,
        heights=(lowest, highest, rise if lowest < highest else 0.0),
        gap=gap_m / scenario.altitude_m,
        passing_gap=gap_m / 2 / scenario.altitude_m
        if scenario.model.constraints.separation.may_cross
        else 0.0,
        snr=float(np.clip(scenario.model.channel.overhead_snr, *SNR_RANGE)),
        exponent=scenario.path_loss_exponent,
        shared=scenario.model.network.is_band_shared,
        blockage=(area.a, area.b, area.blocked_gain) if area else (0.0, 0.0, 1.0),
        is_steep=scenario.path_loss_exponent > 2
        or bool(area and (scenario.model.mission_keys or cautious)),
        fuel=Fuel(False, 1.0, 1.0, 0.0, 0.0, ends[0, :, 0].copy(), ends[0, :, 0].copy(), 0.0),
    )
    return accounted(site, scenario, np.zeros(scenario.n_users), np.zeros(scenario.n_uavs))


def surveyed(site: Site, forecast: Forecast, users_m: Array | None = None, **limit: int) -> Site:
    """With the terrain of users at these places, or where they start."""
    scenario = forecast.scenario
    users_m = np.array(scenario.users_m) if users_m is None else users_m
    return site._replace(
        terrain=terrain_of(forecast, origin_m(scenario), users_m, site.snr, **limit)
    )


def needs_caution(plan: Plan) -> bool:
    """Whether a plan for the paper's problem has had to lean on faint, mostly blocked links."""
    scenario = plan.scenario
    if scenario.channel == "los" or scenario.model.mission_keys or plan.objective is not None:
        return False
    return score(plan).min_rate < FAINT * scenario.rate_bound


def accounted(site: Site, scenario: Scenario, rates: Array, spent_j: Array) -> Site:
    """The site of a period's last slots, after each user had these `rates` and each UAV `spent_j`.

    A need in its target must still be in bit/s/Hz over the period.
    """
    moves, target = len(site.users) - 1, site.target
    to_nats = math.log(2) * max(site.snr / scenario.model.channel.overhead_snr, 1)
    stretch = max(scenario.n_slots, 2), len(site.users)
    if target.shape == DATA:
        target = target._replace(terms=target.terms * to_nats * stretch[0] / stretch[1])
    site = site._replace(had=rates * to_nats * stretch[0] / stretch[1], target=target)

    radio_w = scenario.max_power_w * (scenario.link == "downlink")
    last_j = float(slot_energy_j(0.0, 0.0, 0.0, scenario.slot_s))
    span_s, cruise_mps = moves * scenario.slot_s, scenario.model.vehicle.cruise_mps
    trips = (site.ends[1] - site.ends[0]) * scenario.altitude_m
    far_m = np.hypot(trips[:, EAST], trips[:, NORTH]) * all(site.held)
    rise_m = trips[:, HEIGHT] * (site.held[1] or site.loop)
    least_j = least_energy_j(far_m, rise_m, moves, scenario.slot_s, cruise_mps) - last_j
    charges_j = scenario.model.constraints.battery.capacity_j - spent_j - last_j
    counts = scenario.n_slots > 1 and (
        scenario.model.constraints.battery.is_used or target.thrift > 0
    )
    other_j = float((spent_j + last_j).sum())
    fuel = Fuel(
        counts, scenario.altitude_m, span_s, cruise_mps, radio_w, charges_j, least_j, other_j
    )
    if not counts:
        return site._replace(fuel=fuel)
    speeds_mps = np.linspace(cruise_mps, scenario.max_speed_mps, 200)
    afforded = span_s * propulsion_w(speeds_mps) <= charges_j.mean()
    if target.thrift:
        afforded &= speeds_mps <= THRIFTY_MPS / min(target.thrift, 1) ** (1 / 3)
    speed_mps = max(speeds_mps[afforded].max(initial=cruise_mps), 1.02 * far_m.max() / span_s)
    stride = min(float(speed_mps) * scenario.slot_s / scenario.altitude_m, site.reach)
    return site._replace(fuel=fuel, stride=stride)


def flight_of(plan: Plan, site: Site) -> Array:
    """A plan's last slots, as many as the site has."""
    scenario = plan.scenario
    parts = plan.power_w / scenario.max_power_w, plan.heights_m / scenario.altitude_m
    flight = np.dstack([scaled(scenario, plan.positions_m), *parts])[..., : site.columns]
    return flight[-len(site.users) :] if len(flight) > 1 else flight.repeat(2, axis=0)


def flown(plan: Plan, site: Site, flight: Array) -> Plan:
    """The plan with this flight in its last slots. What the site holds stays to the last bit."""
    scenario, flight = plan.scenario, flight[: plan.scenario.n_slots]
    positions_m, power_w, heights_m = map(
        np.array, (plan.positions_m, plan.power_w, plan.heights_m)
    )
    first = scenario.n_slots - len(flight)
    free = slice(first + site.held[0], scenario.n_slots - site.held[1])
    places_m = origin_m(scenario) + scenario.altitude_m * flight[..., :POWER]
    positions_m[free] = places_m[site.held[0] : len(flight) - site.held[1]]
    power_w[first:] = scenario.max_power_w * flight[..., POWER]
    if site.columns > HEIGHT:
        heights_m[first:] = scenario.altitude_m * flight[..., HEIGHT]
    return plan.replace(positions_m=positions_m, power_w=power_w, altitudes_m=heights_m)


def regridded(site: Site, slots: int) -> Site:
    """The same time span in another number of slots."""
    reach, stride, rise = (
        length * (len(site.users) - 1) / (slots - 1)
        for length in (site.reach, site.stride, site.heights[2])
    )
    users, heights = resampled(site.users[None], slots)[0], (*site.heights[:2], rise)
    return site._replace(users=users, reach=reach, stride=stride, heights=heights)


def resampled(series: Array, slots: int) -> Array:
    """Interpolate (count, slots, ., .) linearly to another number of slots."""
    at = np.linspace(0, series.shape[1] - 1, slots)
    before = np.minimum(at.astype(int), series.shape[1] - 2)
    part = (at - before).astype(series.dtype)[:, None, None]
    return np.ascontiguousarray(series[:, before] * (1 - part) + series[:, before + 1] * part)
