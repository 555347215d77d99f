"""What every part of the channel has: a factor in each link's power gain."""

from typing import ClassVar

from uav_env.base.arrays import Array
from uav_env.model.channel.links import Links, present_links
from uav_env.model.part import Part
from uav_env.model.state import State, Step


class ChannelPart(Part):
    """A link's gain is the product of the factors of all the channel parts in use.

    `gain_factor` is all that a new one needs. The scorer, the simulation and the planners that
    take any channel then have it.
    """

    is_random: ClassVar[bool] = False  # whether the factor depends on the episode's seed
    is_propagation: ClassVar[bool] = False  # whether a custom channel takes the part's place
    # Whether the refiner may differentiate `mean_gain_factor`. If not, it fits samples of it.
    is_smooth: ClassVar[bool] = False

    def gain_factor(self, links: Links) -> Array:
        """The factor of each link, (..., uavs, users), as the episode's seed draws it."""
        raise NotImplementedError

    def mean_gain_factor(self, links: Links) -> Array | float:
        """Its mean over seeds, which is all that a planner can know beforehand."""
        return self.gain_factor(links)

    @property
    def overhead_factor(self) -> float:
        """The most that the factor can be for a user straight below a UAV, leaving fading aside.

        Observations and rewards are scaled by it. Leave it at 1 if the part only weakens links.
        """
        return 1.0

    def start(self, state: State) -> Step | None:
        """By default the simulation calls `gain_factor`. A kernel of your own is faster."""
        return _GainFactorStep(state, self)


class _GainFactorStep(Step):
    def __init__(self, state: State, part: ChannelPart) -> None:
        super().__init__(state)
        self._part = part

    def scale_gains(self) -> None:
        part, state = self._part, self.state
        factors = part.gain_factor(present_links(part.scenario, state)) / part.overhead_factor
        state.gains *= factors.transpose(1, 2, 0)
