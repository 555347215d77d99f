"""Links that are blocked at random, the more often the lower their elevation."""

from typing import Literal

import numpy as np

from uav_env.base import random_numbers
from uav_env.base.arrays import Array
from uav_env.model.channel.blockage.equations import (
    AREAS,
    CELL_M,
    Area,
    blockage_gain,
)
from uav_env.model.channel.links import Links
from uav_env.model.channel.part import ChannelPart
from uav_env.model.keys import key
from uav_env.model.state import State, Step


class Blockage(ChannelPart):
    """Probabilistic line of sight. A draw goes by position, so waiting does not redraw a link."""

    channel: Literal["los", "suburban", "urban", "dense-urban", "high-rise"] = key(
        "los",
        "The type of area, which sets how likely a link is to be blocked at random. The value "
        "los (line of sight) turns random blockage off.",
        example="urban",
    )

    is_mission = False
    is_random = True
    is_propagation = True
    is_smooth = True

    @property
    def area(self) -> Area:
        return AREAS[self.channel]

    def blocked(self, links: Links) -> Array:
        """Which links (..., uavs, users) the episode's seed blocks."""
        uav_cells = np.floor(links.uavs_m[..., :, None, :] / CELL_M)
        user_cells = np.floor(links.users_m[..., None, :, :] / CELL_M)
        draws = random_numbers.uniform(
            np.asarray(links.seed)[..., None, None],
            random_numbers.Stream.BLOCKAGE,
            np.arange(links.users_m.shape[-2]),
            *(cells[..., axis] for cells in (user_cells, uav_cells) for axis in (0, 1)),
        )
        return draws >= self.area.clear_probability(links.elevation_deg)

    def gain_factor(self, links: Links) -> Array:
        return np.where(self.blocked(links), self.area.blocked_gain, 1.0)

    def mean_gain_factor(self, links: Links) -> Array:
        clear = self.area.clear_probability(links.elevation_deg)
        return blockage_gain(clear, self.area.blocked_gain)

    def start(self, state: State) -> Step:
        from uav_env.model.channel.blockage.step import BlockageStep

        return BlockageStep(state, self.area)
