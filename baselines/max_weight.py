"""The rule that papers on delay and age compare with: fly to the longest or oldest queue.

As in `model.flow`, an amount of 1 is what a slot carries at 1 bit/s/Hz. Places are complex numbers.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from baselines import scope
from baselines.kmeans import spread
from uav_env import Links, Scenario, encode_action, present
from uav_env.base.arrays import Array
from uav_env.base.plane import to_points
from uav_env.city.chasing import chase
from uav_env.core.max_weight import queue_weight
from uav_env.model.channel.buildings import BuildingShadows
from uav_env.model.constraints.autopilot.envelope import approach
from uav_env.model.traffic.route import AGE, UPDATE_PART
from uav_env.scenario.starts import outside

# These were tuned on random layouts of 4 to 10 users and 1 to 3 UAVs.
OVERHEAD_S = 3.0  # added to every job's time, so that a near and tiny job does not always win
FINISHING_OVERHEAD_S = 10.0  # the same, if only the time of the last bit counts
LIGHT_SLOTS = 2.0  # a UAV keeps up if all its users' queues, or a mean update, take less time
POWER_LEVELS = np.array([0.0, 0.1, 1.0])  # of the maximum

NOTHING = 1e-6  # an amount of data that is only an observation's rounding
DISTANCES, WAYPOINTS = 256, 16  # at which rates are tabulated, and sampled along a way


class MaxWeight:
    """Each UAV flies level to the user with the most weight for the time that its job would take.

    A user's weight is its queue or its age. Its job is to empty that queue or to bring one update,
    on the way there and then from overhead. No two UAVs have the same target. A ferry's load is a
    job too, at its best mast. A UAV that keeps up with its users stays between them, and
    one that can finish a mission on its way home turns home.

    The env's scheduler chooses who is served meanwhile.
    """

    env_id = "UAVNetworkFlight-v0"

    def reset(self, scenario: Scenario, seed: int) -> None:
        scope.check("max-weight", scenario)
        self._scenario, self._model = scenario, scenario.model
        self._access = _OpenSky(scenario)
        self._saves_energy = self._model.constraints.battery.is_used

    def act(self, observation: Array, info: dict[str, Any]) -> Array:
        scenario, model = self._scenario, self._model
        now = present(scenario, observation)
        buffers, route = model.flow.present_buffers(now), model.flow.route
        uavs, users, homes = (each @ [1, 1j] for each in (now.uavs_m, now.users_m, now.homes_m))
        if model.flow.has_queues:
            wanted = (buffers.waiting - route.user_cpu).clip(0)
            urgencies = queue_weight(wanted)
            weights = jobs = wanted + (model.flow.mean_arrivals(1)[0] - route.user_cpu).clip(0)
        else:
            wanted = (1 - buffers.updates[UPDATE_PART]) * route.update
            weights, jobs = buffers.updates[AGE] + 1, np.full(len(users), route.update)
            urgencies = weights**2 / wanted  # as in the env's scheduler
        most_m, loads = self._most_moves_m(now), buffers.aboard.sum(axis=1)
        goals = homes.copy() if model.objective.ends_early else uavs.copy()
        self._aim(goals, uavs + self._drifts(now), users, weights, jobs, loads, most_m)
        if model.objective.ends_early and model.constraints.ends.must_land:
            is_done = self._finishes_on_the_way(uavs, homes, users, wanted, loads, most_m)
            goals[is_done] = homes[is_done]
        power_w = self._power_w(now, urgencies, wanted)
        return encode_action(scenario, to_points(self._moves(uavs, goals, most_m)), power_w)

    def _backhaul_rates(self, places: Array) -> Array:
        snrs = self._model.ground.backhaul.snrs(to_points(places), self._scenario.altitude_m)
        return np.asarray(np.log2(1 + snrs.max(axis=-1)))

    def _most_moves_m(self, now: Any) -> Array:
        """The top speed, unless the battery could not keep that up or energy is the objective."""
        scenario, model, vehicle = self._scenario, self._model, self._model.vehicle
        if not self._saves_energy:
            return np.full(scenario.n_uavs, scenario.max_move_m)
        thrifty_mps = (
            vehicle.longest_range_mps if model.objective.ends_early else vehicle.cruise_mps
        )
        if model.objective.name == "energy":
            return np.full(scenario.n_uavs, thrifty_mps * scenario.slot_s)
        speeds_mps, power_w = vehicle.aircraft.steady_power
        lasting_w = now.charges_j / (scenario.period_s - now.slot * scenario.slot_s)
        lasting_mps = np.where(power_w <= lasting_w[:, None], speeds_mps, 0).max(axis=1)
        return np.asarray(np.maximum(lasting_mps, thrifty_mps) * scenario.slot_s)

    def _drifts(self, now: Any) -> Array:
        """How far each UAV would go while braking. To turn back for a job delays the finish."""
        aircraft = self._model.vehicle.aircraft
        if not (aircraft.has_inertia and self._model.objective.ends_early):
            return np.zeros(self._scenario.n_uavs)
        velocities = now.uav_velocities_mps @ [1, 1j]
        return np.asarray(velocities * abs(velocities) / (2 * aircraft.acceleration_mps2))

    def _aim(
        self,
        goals: Array,
        uavs: Array,
        users: Array,
        weights: Array,
        jobs: Array,
        loads: Array,
        most_m: Array,
    ) -> None:
        """Set the goals of the UAVs that have a job."""
        scenario, model, backhaul = self._scenario, self._model, self._model.ground.backhaul
        overhead_s = FINISHING_OVERHEAD_S if model.objective.ends_early else OVERHEAD_S
        ground_m = abs(users - uavs[:, None])
        job_slots = self._access.slots_for(jobs, ground_m, most_m[:, None])
        merits = np.where(jobs > NOTHING, weights, 0) / (job_slots * scenario.slot_s + overhead_s)
        # A user who is nearer to another UAV is rather left to that one.
        merits *= (ground_m.min(axis=0) + scenario.altitude_m) / (ground_m + scenario.altitude_m)
        spots = users
        if model.flow.route.relays:
            spots = self._relay_spots(users)
        if backhaul.ferries:
            masts = backhaul.best_masts_m(to_points(uavs)) @ [1, 1j]
            surplus = (loads - model.flow.route.uav_cpu).clip(0)
            trip_s = scenario.slot_s * self._slots_to_hand_on(surplus, uavs, masts, most_m)
            to_masts = np.where(surplus > NOTHING, surplus, 0) / (trip_s + overhead_s)
            merits, spots = np.c_[merits, np.diag(to_masts)], np.r_[spots, masts]
        load_of = np.sum if model.flow.has_queues else np.mean
        for uav, target in zip(*linear_sum_assignment(merits, maximize=True), strict=True):
            if merits[uav, target] == 0:
                continue
            goals[uav] = spots[target]
            own = np.flatnonzero(ground_m.argmin(axis=0) == uav)
            keeps_up = target in own and load_of(job_slots[uav, own]) < LIGHT_SLOTS
            if keeps_up and not model.objective.ends_early:
                goals[uav] = np.average(spots[own], weights=weights[own])

    def _slots_to_hand_on(self, loads: Array, uavs: Array, masts: Array, most_m: Array) -> Array:
        rates = self._backhaul_rates(np.linspace(uavs, masts, WAYPOINTS)).clip(NOTHING)
        trip_slots, mean_rates = abs(masts - uavs) / most_m.clip(NOTHING), rates.mean(axis=0)
        on_the_way = np.minimum(loads, trip_slots * mean_rates)
        return np.asarray(on_the_way / mean_rates + (loads - on_the_way) / rates[-1])

    def _relay_spots(self, users: Array) -> Array:
        """A relay stops short of its user, where the backhaul becomes the weaker link."""
        masts = self._model.ground.backhaul.best_masts_m(to_points(users)) @ [1, 1j]
        ways = np.linspace(users, masts, 2 * WAYPOINTS)
        rates = np.minimum(self._access.rates(abs(ways - users)), self._backhaul_rates(ways))
        return np.asarray(ways[rates.argmax(axis=0), np.arange(len(users))])

    def _finishes_on_the_way(
        self, uavs: Array, homes: Array, users: Array, wanted: Array, loads: Array, most_m: Array
    ) -> Array:
        """Which UAVs could deliver all that is left of their part while the fleet flies home."""
        model = self._model
        trip_slots = (abs(homes - uavs) / most_m.clip(NOTHING)).clip(NOTHING)
        slots = math.ceil(trip_slots.max()) + 1
        flown = np.linspace(0, slots - 1, min(slots, WAYPOINTS))[:, None] / trip_slots
        ways = uavs + (homes - uavs) * flown.clip(max=1)
        rates = self._access.rates(abs(ways[..., None] - users)).mean(axis=0)
        servers = rates.argmax(axis=0)
        needed_slots = np.bincount(servers, wanted / rates.max(axis=0), len(uavs))
        if model.network.is_band_shared:  # they had better take turns
            needed_slots[:] = needed_slots.sum()
        is_done = needed_slots <= slots
        backhaul_rates = self._backhaul_rates(ways) if model.ground.backhaul.is_used else None
        if (outflows := model.flow.outflows(backhaul_rates, len(ways))) is not None:
            carried = loads + np.bincount(servers, wanted, len(uavs))
            is_done &= carried <= slots * outflows.mean(axis=0)
        return np.asarray(is_done)

    def _moves(self, uavs: Array, goals: Array, most_m: Array) -> Array:
        """Towards the goals, round any obstacle."""
        scenario, vehicle = self._scenario, self._model.vehicle
        goals_m = spread(to_points(goals), scenario.min_separation_m)
        ahead = heading = goals_m @ [1, 1j] - uavs
        if (obstacles := self._model.constraints.obstacles) is not None:
            goals = outside(scenario, goals_m) @ [1, 1j]
            heights_m, rises_m = np.full(len(uavs), scenario.altitude_m), np.zeros(len(uavs))
            ahead = goals - uavs
            heading = chase(obstacles.airspace, uavs, heights_m, goals, rises_m, most_m.min())
        aircraft, ways = vehicle.aircraft, zip(ahead, most_m, strict=True)
        lengths_m = np.abs([approach(*way, aircraft.braking_m) for way in ways])
        if obstacles is not None:
            lengths_m = np.minimum(lengths_m, abs(heading))
        if self._saves_energy and (aircraft.is_fixed_wing or not aircraft.has_inertia):
            # To pass to and fro over the goal takes less power than to hover there.
            lengths_m = np.maximum(lengths_m, vehicle.cruise_mps * scenario.slot_s)
        return np.asarray(lengths_m * np.exp(1j * np.angle(heading)))

    def _power_w(self, now: Any, urgencies: Array, wanted: Array) -> Array:
        """On a shared band, one UAV at a time changes its power while that raises weight x rate."""
        scenario, network, n_uavs = self._scenario, self._model.network, self._scenario.n_uavs
        power_w = np.full(n_uavs, scenario.max_power_w)
        if not network.is_band_shared or network.n_servers == 1:
            return power_w
        gains = network.stations.gains_to(now.users_m, now.gains[None])[0]
        changers = np.r_[-1, np.arange(n_uavs).repeat(len(POWER_LEVELS))]
        changed = changers[:, None] == np.arange(n_uavs)
        levels_w = scenario.max_power_w * np.r_[0, np.tile(POWER_LEVELS, n_uavs)][:, None]
        stations_w = np.tile(network.station_power_w, (len(changed), 1))
        for _ in range(n_uavs):
            choices_w = np.c_[np.where(changed, levels_w, power_w), stations_w]
            rates = network.rates(gains, choices_w)
            if network.shares_interfere:
                shares = (rates * urgencies).argmax(axis=2)[..., None] == np.arange(len(wanted))
                rates = shares * network.rates(gains, choices_w, shares)
            worths = (urgencies * np.minimum(rates, wanted)).max(axis=2).sum(axis=1)
            if (best := worths.argmax()) == 0:  # the first choice changes nothing
                break
            power_w = choices_w[best, :n_uavs]
        return power_w


class _OpenSky:
    """The rate of a link without interference or buildings, by its length along the ground."""

    def __init__(self, scenario: Scenario) -> None:
        self._ground_m = scenario.altitude_m * np.r_[0, np.geomspace(0.01, 1e4, DISTANCES)]
        links = Links(scenario, np.zeros((1, 2)), to_points(self._ground_m + 0j))
        parts = (p for p in scenario.model.channel.parts if not isinstance(p, BuildingShadows))
        gains = np.ravel(math.prod(part.mean_gain_factor(links) for part in parts))
        self._rates = np.log2(1 + gains * scenario.max_power_w / scenario.noise_w).clip(NOTHING)
        areas = np.diff(self._ground_m) * (self._rates[1:] + self._rates[:-1]) / 2
        self._integrals = np.r_[0, areas.cumsum()]  # of the rate, from overhead to each length

    def rates(self, ground_m: Array) -> Array:
        return np.asarray(np.interp(ground_m, self._ground_m, self._rates))

    def slots_for(self, amounts: Array, ground_m: Array, move_m: Array) -> Array:
        """How long these amounts take, if the UAV flies straight to the user and then hovers."""
        move_m = move_m.clip(NOTHING)
        spare = np.interp(ground_m, self._ground_m, self._integrals) - amounts * move_m
        flown_m = ground_m - np.interp(spare, self._integrals, self._ground_m)
        return np.asarray((flown_m + (-spare).clip(0) / self._rates[0]) / move_m)
