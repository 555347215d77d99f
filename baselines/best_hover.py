"""The rival of the papers on relays, secrecy and offloading: the best place to hover."""

import contextlib

import numpy as np
from scipy.optimize import minimize

from baselines import plain, scope
from baselines.forecast import without
from baselines.kmeans import cluster_centres, spread
from baselines.refine.flying import as_flown, followed
from baselines.scheduling.hindsight import rank, revised, scheduled
from baselines.scheduling.horizon import Allocation, Course, Horizon
from baselines.scheduling.mean_rates import first_allocation
from uav_env import InputError, Links, Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.base.plane import to_points
from uav_env.model.constraints import Battery, Ends
from uav_env.model.network import Mobility
from uav_env.model.objectives import Objective
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.kinds import DELAY
from uav_env.model.vehicle import Aircraft
from uav_env.scenario import with_objective
from uav_env.scenario.starts import outside

EAST, NORTH, POWER, HEIGHT = range(4)  # the columns of each UAV's spot
SAMPLES = 12  # slots by which a flight is judged during the search
DRAWS, FINALISTS = 60, 2  # of spots for the fleet, and those of them that are improved
EVALUATIONS = 30  # of each finalist, for each unknown
MOST_EVALUATIONS = 600
PULLS = 30  # of a spot that is out of reach, towards the middle of the way
LEAST_POWER = 1e-3  # of the maximum


def plan_best_hover(
    scenario: Scenario, *, seed: int = 0, objective: CustomObjective | None = None
) -> Plan:
    """Each UAV flies straight to one spot, hovers there at one power, and leaves in time to land.

    The spots and the powers are searched for the scenario's objective, with the best shares. If
    the start is free and the UAVs return to it, they start at their spots.
    """
    scenario, custom = with_objective(scenario, objective)
    scope.check("best-hover", scenario, custom)
    hovers, rng = _Hovers(scenario, custom), np.random.default_rng(seed)
    drawn = sorted(hovers.first_spots(rng, seed), key=hovers.cost)
    wishes = map(hovers.wished, [drawn[0], *map(hovers.improved, drawn[:FINALISTS])])
    flown = [plan for wish in wishes if (plan := _as_the_env_flies(wish))]
    plans = [scheduled(x.replace(objective=custom)) for x in flown or [plain.last_resort(scenario)]]
    return max(plans, key=rank).replace(notes={"seed": seed})


def _as_the_env_flies(wish: Plan) -> Plan | None:
    """If the UAVs get in each other's way at the end, the env's reserves are tried."""
    with contextlib.suppress(InputError):  # there is no way home from a start that we chose
        careful = wish.scenario.model.constraints.rules(assisted=True)
        return as_flown(wish) or as_flown(followed(wish, careful))
    return None


class _Hovers:
    """Spots are (uavs, 4): x and y in altitudes, and the logarithms of power and of height."""

    def __init__(self, scenario: Scenario, custom: CustomObjective | None) -> None:
        self._scenario, self._objective = scenario, Objective(scenario, custom)
        count = min(SAMPLES, scenario.n_slots)
        self._sampled = ((np.arange(count) + 0.5) * scenario.n_slots / count).astype(int)
        # The same period in the sampled slots, for the LP. It does not look at the flight's limits.
        unlimited = without(scenario, Aircraft, Ends, Battery, Mobility)
        self._brief = unlimited.replace(slot_s=scenario.period_s / count)
        self._buffers = self._brief.model.flow.first_buffers()
        self._columns = HEIGHT + 1 if scenario.model.vehicle.can_climb else HEIGHT
        # The fastest that the battery could keep up.
        speeds_mps, power_w = scenario.model.vehicle.aircraft.steady_power
        is_paid = power_w * scenario.period_s <= scenario.model.constraints.battery.capacity_j
        speed_mps = speeds_mps[is_paid].max(initial=scenario.model.vehicle.cruise_mps)
        self._move_m = float(speed_mps) * scenario.slot_s

    def first_spots(self, rng: np.random.Generator, seed: int) -> list[Array]:
        """Over the clusters of users, and at random between the users, masts and starts."""
        scenario, n_uavs = self._scenario, self._scenario.n_uavs
        users_m, ground = np.array(scenario.users_m), scenario.model.ground
        centres_m = np.resize(cluster_centres(users_m, n_uavs, seed), (n_uavs, 2))
        starts_m = plain.simplest_start_m(scenario)
        others_m = np.r_[users_m, starts_m]
        if ground.backhaul.is_used:
            others_m = np.r_[others_m, ground.backhaul.best_masts_m(users_m)]
        fleets_m = [starts_m, centres_m]
        for _ in range(DRAWS):
            own_m = (
                rng.permutation(centres_m) if rng.random() < 0.5 else rng.choice(users_m, n_uavs)
            )
            fleets_m.append(
                own_m + rng.random((n_uavs, 1)) * (rng.choice(others_m, n_uavs) - own_m)
            )
        return [np.c_[each / scenario.altitude_m, np.zeros((n_uavs, 2))] for each in fleets_m]

    def improved(self, spots: Array) -> Array:
        """By the simplex method of Nelder and Mead, which needs no gradient of the LP."""
        free = spots[:, : self._columns]

        def whole(numbers: Array) -> Array:
            return np.c_[numbers.reshape(free.shape), spots[:, self._columns :]]

        steps = np.tile([1.5, 1.5, -1.0, -0.5][: self._columns], len(free))
        options = {
            "initial_simplex": np.r_[free.reshape(1, -1), free.ravel() + np.diag(steps)],
            "maxfev": min(EVALUATIONS * free.size, MOST_EVALUATIONS),
            "adaptive": True,
        }
        found = minimize(
            lambda numbers: self.cost(whole(numbers)),
            free.ravel(),
            method="Nelder-Mead",
            options=options,
        )
        return whole(found.x)

    def cost(self, spots: Array) -> float:
        """Minus the score with the best shares, if each sampled slot stood for those around it."""
        scenario, plan, at = self._scenario, self.wished(spots), self._sampled
        users_m = np.array(scenario.users_m)
        altitudes_m = None if plan.altitudes_m is None else plan.altitudes_m[at]
        links = Links(scenario, plan.positions_m[at], users_m, altitudes_m=altitudes_m)
        links = links.towards(users_m)
        budget = scenario.model.link_budget(links, scenario.model.channel.mean_gains(links))
        course, nothing = Course.of(plan), np.zeros(scenario.n_users)
        traffic = self._buffers, self._brief.model.flow.mean_arrivals(len(at))
        horizon = Horizon(
            self._brief, self._objective, budget, nothing, course, *traffic, is_rough=True
        )
        if self._objective.shape == DELAY:
            idle = Allocation(plan.power_w[at], np.zeros(budget.gains.shape))
            return -horizon.value(revised(horizon, idle, rounds=1))
        return -horizon.value(first_allocation(horizon, plan.power_w[at]))

    def wished(self, spots: Array) -> Plan:
        """The flight to the spots and on to the ends, as if there were no inertia or obstacles."""
        scenario, model = self._scenario, self._scenario.model
        ends, altitude, slots = model.constraints.ends, model.vehicle.altitude, scenario.n_slots
        spots_m = spread(spots[:, :POWER] * scenario.altitude_m, scenario.min_separation_m)
        places = outside(scenario, spots_m) @ [1, 1j]
        starts = places if scenario.start_m is None else np.dot(scenario.start_m, [1, 1j])
        lasts = starts if ends.places_m is None else np.dot(ends.places_m, [1, 1j])
        if scenario.start_m is None:  # as near to the spots as the ends allow
            starts = _towards(lasts, places, self._move_m * (slots - 1))
        path = _there_and_on(starts, places, lasts if ends.must_land else None, self._move_m, slots)
        plan = plain.unscheduled(scenario, to_points(path))
        powers = np.exp(spots[:, POWER].clip(np.log(LEAST_POWER), 0))
        plan = plan.replace(power_w=plan.power_w * powers)
        if not altitude.is_used:
            return plan
        level_m = np.full(scenario.n_uavs, scenario.altitude_m)
        heights_m = (level_m * np.exp(spots[:, HEIGHT].clip(-20, 20))).clip(*altitude.limits_m)
        last_m = level_m if ends.must_land else None
        return plan.replace(
            altitudes_m=_there_and_on(level_m, heights_m, last_m, altitude.max_rise_m, slots)
        )


def _there_and_on(
    starts: Array, spots: Array, ends: Array | None, move_m: float, slots: int
) -> Array:
    """Paths (slots, uavs) of positions or of heights. A spot that is too far is flown towards."""
    flown_m = move_m * np.arange(slots)[:, None]
    if ends is None:
        return _towards(starts, spots, flown_m)
    for _ in range(PULLS):
        excess_m = abs(spots - starts) + abs(ends - spots) - flown_m[-1]
        if excess_m.max() < 1e-6:
            break
        spots = _towards(spots, (starts + ends) / 2, excess_m.clip(0) / 2)
    leaving = flown_m[::-1] < abs(ends - spots)
    return np.where(leaving, _towards(ends, spots, flown_m[::-1]), _towards(starts, spots, flown_m))


def _towards(origins: Array, goals: Array, lengths_m: Array | float) -> Array:
    offsets = goals - origins
    return np.asarray(origins + offsets * np.minimum(lengths_m / (abs(offsets) + 1e-100), 1))
