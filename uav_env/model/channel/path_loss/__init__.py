"""The gain's fall with distance, in line of sight."""

from uav_env.base.arrays import Array
from uav_env.model.channel.links import Links
from uav_env.model.channel.part import ChannelPart
from uav_env.model.channel.path_loss.equations import nearness, path_gain
from uav_env.model.keys import key
from uav_env.model.state import State, Step


class PathLoss(ChannelPart):
    """gain = reference_gain / distance ** exponent, which is (9) for an exponent of 2."""

    path_loss_exponent: float = key(
        2.0,
        "Path-loss exponent: the gain is proportional to 1 / distance^exponent.",
        example=2.5,
        ge=1,
        le=8,
    )

    is_used = True
    is_propagation = True
    is_smooth = True

    def gain_factor(self, links: Links) -> Array:
        exponent = self.path_loss_exponent
        unit2 = self.scenario.reference_gain ** (2 / exponent)  # at this distance the gain is 1
        return path_gain(nearness(links.ground_m**2, links.height_m, unit2), exponent)

    @property
    def overhead_factor(self) -> float:
        scenario = self.scenario
        return float(scenario.reference_gain / scenario.altitude_m**self.path_loss_exponent)

    def start(self, state: State) -> Step:
        from uav_env.model.channel.path_loss.step import PathLossStep

        return PathLossStep(state, self.path_loss_exponent)


def line_of_sight(links: Links) -> Array:
    """Compute each link's power gain with path loss only: no blockage and no fading.

    The gain is `reference_gain / distance_m ** path_loss_exponent`, with the scenario's values.

    Args:
        links: The links, as a custom channel function receives them.

    Returns:
        Linear power gains, (..., M, K), for M UAVs and K users.
    """
    return PathLoss(links.scenario).gain_factor(links)
