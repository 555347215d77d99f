"""Many wished flights at once, as the simulation flies and schedules them in the mean world."""

from typing import NamedTuple, Self

import numpy as np

from baselines.forecast import Forecast, without
from uav_env import Plan, Scenario
from uav_env.base.arrays import Array
from uav_env.base.compiling import in_place
from uav_env.base.plane import to_points
from uav_env.core.controls import UNCLAIMED
from uav_env.core.observations import Present
from uav_env.core.rollout import RolloutSimulator
from uav_env.core.settings import Settings
from uav_env.model.channel.fading import Fading
from uav_env.model.constraints.autopilot.envelope import approach
from uav_env.model.network import Mobility
from uav_env.model.objectives import Objective
from uav_env.model.objectives.custom import CustomObjective
from uav_env.model.objectives.kinds import DELAY, SUM
from uav_env.model.rules import HEIGHT, RISE

DRAWS = 4  # of a random custom channel, for its mean


class Wishes(NamedTuple):
    """What is asked of the fleet in each slot. The last axis counts the flights."""

    places: Array  # (slots, uavs, flights): x + iy, which each UAV heads for
    heights_m: Array  # (slots, uavs, flights)
    powers: Array  # (slots, uavs, flights): as a fraction of the maximum
    priorities: Array  # (slots, users, flights): on the max-weight scheduler's weights
    claims: Array  # (slots, uavs, flights): a user who gets the whole slot, or `UNCLAIMED`

    @classmethod
    def of(cls, plans: list[Plan]) -> Self:
        """To fly as these plans do."""
        scenario = plans[0].scenario
        places = np.stack([plan.positions_m @ [1, 1j] for plan in plans], axis=-1)
        heights_m = np.stack([plan.heights_m for plan in plans], axis=-1)
        powers = np.stack([plan.power_w for plan in plans], axis=-1) / scenario.max_power_w
        priorities = np.ones((scenario.n_slots, scenario.n_users, len(plans)))
        return cls(
            places, heights_m, powers.clip(0, 1), priorities, np.full(places.shape, UNCLAIMED)
        )

    def take(self, flights: Array) -> "Wishes":
        return Wishes(*(each.take(flights, axis=-1) for each in self))

    def joined(self, other: "Wishes") -> "Wishes":
        return Wishes(*(np.concatenate(pair, axis=-1) for pair in zip(self, other, strict=True)))


class Trials:
    """It flies `count` flights of a scenario whose start is set. The UAVs keep no reserves."""

    def __init__(self, forecast: Forecast, objective: CustomObjective | None, count: int) -> None:
        self.scenario = scenario = forecast.scenario
        self.count, self._forecast, self._custom = count, forecast, objective
        self._objective = Objective(scenario, objective)
        mean = _mean_world(scenario)
        settings = Settings.parse("flight", scenario=mean, objective=objective)
        self._simulator = simulator = RolloutSimulator(
            settings, count, np.random.default_rng(0), True, False
        )
        simulator.record = None  # `_log` is quicker
        if simulator.radio.shape == DELAY:
            simulator.radio.shape = SUM  # the best link first empties the queues soonest
        if simulator.finishing is not None:
            simulator.finishing.steers_home = scenario.model.constraints.ends.must_land
        self._needs_mean = forecast.channel is not None or mean.model.channel.is_random
        self._braking_m = scenario.model.vehicle.aircraft.braking_m
        state, slots = simulator.state, scenario.n_slots
        self._logged = state.uavs, state.heights_m, state.powers, state.server_shares
        self._log = [np.zeros((slots, *each.shape), each.dtype) for each in self._logged]
        self._expect_gains()

    @property
    def slot(self) -> int:
        """The first that the wishes can change."""
        return self._simulator.slot

    def catch_up(self, plan: Plan, now: Present, tracks_m: Array) -> None:
        """Fly a plan as far as the present, and take over what is observed there."""
        simulator, flown = self._simulator, Wishes.of([plan]).take(np.zeros(self.count, int))
        finishing = simulator.finishing
        steers_home = finishing is not None and finishing.steers_home
        if finishing is not None:
            finishing.steers_home = False  # the past is as it was
        while simulator.slot < now.slot:
            self._fly_slot(flown, keeps_log=True)
        if finishing is not None:
            finishing.steers_home = steers_home
        simulator.meet(now, tracks_m)

    def merits(self, wishes: Wishes) -> Array:
        """Higher is better. A flight that breaks a limit has minus infinity."""
        simulator, is_custom = self._simulator, self._custom is not None
        with simulator.running_ahead():
            landed = self._fly(wishes, keeps_log=is_custom)
            merits = np.zeros(self.count) if is_custom else -simulator.final_scores(landed)
        for flight in np.flatnonzero(landed & is_custom):
            merits[flight] = self._objective.merit_of(self._plan(int(flight)).outcome())
        return np.where(landed & np.isfinite(merits), merits, -np.inf)

    def plans(self, wishes: Wishes) -> list[Plan]:
        """As they are flown and scheduled. There may be fewer wishes than `count`."""
        if not (count := wishes.places.shape[-1]):
            return []
        with self._simulator.running_ahead():
            self._fly(wishes.take(np.arange(self.count) % count), keeps_log=True)
        return [self._plan(flight) for flight in range(count)]

    def _fly(self, wishes: Wishes, keeps_log: bool) -> Array:
        while not self._simulator.ended:
            self._fly_slot(wishes, keeps_log)
        return self._simulator.fleet.landed()

    def _fly_slot(self, wishes: Wishes, keeps_log: bool) -> None:
        simulator, state, radio = self._simulator, self._simulator.state, self._simulator.radio
        slot, rules = simulator.slot, state.rules
        fleet = state.moves, state.status, state.powers, radio.priorities, radio.claims, state.uavs
        _ask(*fleet, *wishes, slot, rules.max_move_m, rules.max_rise_m, self._braking_m)
        if keeps_log:
            self._log[0][slot], self._log[1][slot] = state.uavs, state.heights_m
        simulator.serve_and_fly(schedules_uavs=True)
        if keeps_log:
            self._log[2][slot], self._log[3][slot] = state.powers, state.server_shares
        if not simulator.ended:
            simulator.world.enter_slot()
            self._expect_gains()
            radio.enter_slot()

    def _expect_gains(self) -> None:
        """In place of any random or custom channel's."""
        if not self._needs_mean:
            return
        state = self._simulator.state
        fleets = to_points(state.uavs.T), state.heights_m.T, to_points(state.users[:, 0])
        gains = self._forecast.mean(*fleets, state.slot, DRAWS)
        state.gains[...] = gains.transpose(1, 2, 0) / state.overhead_gain

    def _plan(self, flight: int) -> Plan:
        scenario = self.scenario
        places, heights_m, powers, shares = (each[..., flight] for each in self._log)
        shares, station_shares = scenario.model.ground.stations.split(shares)
        others = {"altitudes_m": heights_m, "station_shares": station_shares}
        plan = Plan(
            scenario,
            to_points(places),
            powers * scenario.max_power_w,
            shares,
            objective=self._custom,
            **others,
        )
        return self._forecast.met(plan)


def _mean_world(scenario: Scenario) -> Scenario:
    """With still users, no fading and steady arrivals."""
    mean = without(scenario, Fading, Mobility)
    return mean.replace(packet_bits=None) if mean.model.traffic.arrivals.is_poisson else mean


@in_place
def _ask(
    moves: Array,
    status: Array,
    powers: Array,
    priorities: Array,
    claims: Array,
    uavs: Array,
    wished_places: Array,
    wished_heights_m: Array,
    wished_powers: Array,
    wished_priorities: Array,
    wished_claims: Array,
    slot: int,
    max_move_m: float,
    max_rise_m: float,
    braking_m: float,
) -> None:
    """Write one slot's wishes into the simulation. With inertia, a UAV brakes for a far place."""
    following, flights = min(slot + 1, len(wished_places) - 1), uavs.shape[1]
    for uav in range(len(uavs)):
        for each in range(flights):
            place, onward = wished_places[slot, uav, each], wished_places[following, uav, each]
            moves[uav, each] = onward - uavs[uav, each]
            if braking_m < np.inf:
                moves[uav, each] = (
                    onward - place + approach(place - uavs[uav, each], max_move_m, braking_m)
                )
            if max_rise_m:
                rise = (
                    wished_heights_m[following, uav, each] - status[HEIGHT, uav, each]
                ) / max_rise_m
                status[RISE, uav, each] = min(max(rise, -1.0), 1.0)
            powers[uav, each] = wished_powers[slot, uav, each]
            claims[uav, each] = wished_claims[slot, uav, each]
    for user in range(len(priorities)):
        for each in range(flights):
            priorities[user, each] = wished_priorities[slot, user, each]
