"""The model of one scenario: its parts, and what takes several of them to answer."""

import functools
import math

import numpy as np

from uav_env.base.formulas import Number
from uav_env.model.channel import Channel
from uav_env.model.channel.links import Links
from uav_env.model.channel.part import ChannelPart
from uav_env.model.constraints import Constraints
from uav_env.model.flight import Flight
from uav_env.model.keys import PaperKeys
from uav_env.model.network import Network
from uav_env.model.network.budget import GainsTo, LinkBudget
from uav_env.model.network.ground import Ground
from uav_env.model.objectives import Objective
from uav_env.model.part import Part
from uav_env.model.registry import PARTS
from uav_env.model.traffic import Traffic
from uav_env.model.traffic.flow import Flow
from uav_env.model.vehicle import Vehicle


class Model:
    """What the scorer, the simulation, the planners, the policies and the viewer ask."""

    def __init__(self, scenario: PaperKeys) -> None:
        self.scenario = scenario
        self.all_parts = [part(scenario) for part in PARTS]
        self.vehicle = Vehicle(scenario)
        of_channel = (part for part in self.all_parts if isinstance(part, ChannelPart))
        self.channel = Channel(scenario, [part for part in of_channel if part.is_used])
        self.network = Network(scenario)
        self.ground = Ground(scenario)
        self.traffic, self.flow = Traffic(scenario), Flow(scenario)
        self.objective = Objective(scenario)
        self.constraints = Constraints(scenario)

    @functools.cached_property
    def parts(self) -> list[Part]:
        """Those in use."""
        return [part for part in self.all_parts if part.is_used]

    def check(self) -> None:
        """Raise, with the figure, if it is proved that some UAV cannot fly the mission."""
        for part in self.parts:
            part.check()

    def violations(self, flight: Flight) -> tuple[str, ...]:
        """The names of the constraints that a flight breaks."""
        residuals = (each for part in self.parts for each in part.residuals(flight))
        return tuple(dict.fromkeys(each.name for each in residuals if each.is_violated))

    def link_budget(
        self, links: Links, gains: Number, gains_to: GainsTo | None = None
    ) -> LinkBudget:
        """The budget of some slots' `links`, on which the UAVs have these `gains` to the users.

        To other places they have the channel's mean gains, unless `gains_to` stands in for those.
        """
        budget = LinkBudget(self.network, gains)
        gains_to = gains_to or (lambda places_m: self.channel.mean_gains(links.towards(places_m)))
        for part in self.ground.parts:
            budget = part.amend(budget, links, gains_to)
        return budget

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
        return tuple(field.name for part in self.parts for field in part.fields_in_use)

    @property
    def is_certain(self) -> bool:
        """Whether nothing is left to chance, so that a planner knows the whole future."""
        is_random = self.channel.is_random or self.traffic.arrivals.is_poisson
        return not (is_random or self.network.mobility.is_used)

    @property
    def has_plain_links(self) -> bool:
        """Whether only the UAVs serve, and each link delivers its share times its rate at once."""
        return not (self.ground.parts or self.flow.is_used)

    def rate_bound(self, overhead_snr: float) -> float:
        """A max-min rate in bit/s/Hz that no plan passes without fading: (41), for any fleet.

        `overhead_snr` is that of a user straight below a UAV at `altitude_m`, at full power.
        A station that serves counts as if its user stood at its foot.
        """
        scenario, lowest_m = self.scenario, self.vehicle.altitude.limits_m[0]
        served = min(scenario.n_uavs, scenario.n_users) / scenario.n_users
        by_descent = (scenario.altitude_m / lowest_m) ** self.channel.path_loss.path_loss_exponent
        if not self.ground.stations.serving.size:
            return served * math.log1p(overhead_snr * by_descent) / math.log(2)
        uav_snrs = np.full(scenario.n_uavs, overhead_snr * by_descent)
        snrs = np.sort(np.r_[uav_snrs, self.network.station_foot_snrs])[-scenario.n_users :]
        return float(np.log2(1 + snrs).sum() / scenario.n_users)
