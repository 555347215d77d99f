"""The parts of the ground network together."""

from functools import cached_property

from uav_env.base.errors import InputError
from uav_env.model.keys import PaperKeys
from uav_env.model.network.backhaul import Backhaul
from uav_env.model.network.eavesdroppers import Eavesdroppers
from uav_env.model.network.jammers import Jammers
from uav_env.model.network.part import GroundPart
from uav_env.model.network.stations import Stations
from uav_env.model.part import Part


class Ground(Part):
    """What takes several of them to answer. It has no keys, and its `parts` do the work."""

    is_used = False

    def __init__(self, scenario: PaperKeys) -> None:
        super().__init__(scenario)
        self.stations, self.backhaul = Stations(scenario), Backhaul(scenario)
        self.jammers, self.eavesdroppers = Jammers(scenario), Eavesdroppers(scenario)

    @cached_property
    def parts(self) -> list[GroundPart]:
        """Those in use, in the order in which they amend a link budget."""
        return [part for part in self.scenario.model.parts if isinstance(part, GroundPart)]

    def idle_keys(self) -> dict[str, str]:
        idle = {}
        if not any(part.has_ground_links for part in self.parts):
            idle["ground_loss_exponent"] = (
                "a station that serves, jammers on a downlink or eavesdroppers on an uplink"
            )
        if self.stations.is_used and not (self.stations.serving.size or self.backhaul.is_used):
            idle["stations"] = "backhaul, or a station that serves"
        return idle

    def check_custom_channel(self) -> None:
        """Raise if the UAVs have links that a custom channel function would not be asked about."""
        for part in self.parts:
            if part.meets_the_uavs:
                raise InputError(
                    f"a custom channel cannot be combined with {part.set_keys[0]} on this link: it "
                    "gives the UAVs' gains to the users only, and theirs would follow another law"
                )
