"""The model of one scenario: its parts, and what takes several of them to answer."""

import functools
import math

from uav_env.model.channel import Channel
from uav_env.model.channel.part import ChannelPart
from uav_env.model.constraints import Constraints
from uav_env.model.flight import Flight
from uav_env.model.keys import PaperKeys
from uav_env.model.network import Network
from uav_env.model.objectives import Objective
from uav_env.model.registry import PARTS
from uav_env.model.traffic import Traffic
from uav_env.model.vehicle import Vehicle


class Model:
    """What the scorer, the simulation, the planners, the policies and the viewer ask."""

    def __init__(self, scenario: PaperKeys) -> None:
        self.scenario = scenario
        self.all_parts = [part(scenario) for part in PARTS]
        self.parts = [part for part in self.all_parts if part.is_used]

        self.vehicle = Vehicle(scenario)
        self.channel = Channel(scenario, [p for p in self.parts if isinstance(p, ChannelPart)])
        self.network = Network(scenario)
        self.traffic = Traffic(scenario)
        self.objective = Objective(scenario)
        self.constraints = Constraints(scenario)

    def check(self) -> None:
        """Raise, with the figure, if it is proved that some UAV cannot fly the mission."""
        for part in self.parts:
            part.check()

    def violations(self, flight: Flight) -> tuple[str, ...]:
        """The names of the constraints that a flight breaks."""
        residuals = (each for part in self.parts for each in part.residuals(flight))
        return tuple(dict.fromkeys(each.name for each in residuals if each.is_violated))

    def idle_keys(self) -> dict[str, str]:
        """The parts' keys that cannot change the score here, each with what it would need."""
        return {name: need for part in self.all_parts for name, need in part.idle_keys().items()}

    @functools.cached_property
    def mission_keys(self) -> tuple[str, ...]:
        """The keys that are set, and that pose another problem than the paper's."""
        return tuple(name for part in self.all_parts if part.is_mission for name in part.set_keys)

    @functools.cached_property
    def limits(self) -> tuple[str, ...]:
        """The names of the corrections that an env counts."""
        return tuple(name for part in self.parts for name in part.limits)

    @functools.cached_property
    def extra_fields(self) -> tuple[str, ...]:
        """The names of the fields that the parts append to the observation."""
        return tuple(field.name for part in self.parts for field in part.observation_fields)

    @property
    def is_certain(self) -> bool:
        """Whether nothing is left to chance, so that a planner knows the whole future."""
        return not (self.channel.is_random or self.network.mobility.is_used)

    def rate_bound(self, overhead_snr: float) -> float:
        """A max-min rate in bit/s/Hz that no plan passes without fading: (41), for any fleet.

        `overhead_snr` is that of a user straight below a UAV at `altitude_m`, at full power.
        """
        scenario, lowest_m = self.scenario, self.vehicle.altitude.limits_m[0]
        served = min(scenario.n_uavs, scenario.n_users) / scenario.n_users
        by_descent = (scenario.altitude_m / lowest_m) ** self.channel.path_loss.path_loss_exponent
        return served * math.log1p(overhead_snr * by_descent) / math.log(2)
