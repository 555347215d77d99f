"""A directional antenna on each UAV."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.channel.links import Links
from uav_env.model.channel.part import ChannelPart
from uav_env.model.keys import key

SPHERE_DEG2 = 30_000  # the gain on the axis is about this over the beamwidth squared
SIDE_LOBE_SHARE = 0.01  # of the gain on the axis
MOST_SIDE_LOBE_GAIN = 0.1


class Antenna(ChannelPart):
    """It points straight down. Its main lobe is 3 dB down at half the beamwidth off its axis."""

    antenna_beamwidth_deg: float | None = key(
        None,
        "Half-power beamwidth of each UAV's antenna, from 5 to 120 degrees. The antenna points "
        "straight down. If no beamwidth is set, the antenna is isotropic.",
        example=60,
        ge=5,
        le=120,
    )

    is_smooth = True

    @property
    def overhead_factor(self) -> float:
        assert self.antenna_beamwidth_deg is not None
        return SPHERE_DEG2 / self.antenna_beamwidth_deg**2

    def gain_factor(self, links: Links) -> Array:
        assert self.antenna_beamwidth_deg is not None
        off_axis_widths = (90 - links.elevation_deg) / self.antenna_beamwidth_deg
        main_lobe = self.overhead_factor * 10 ** (-1.2 * off_axis_widths**2)
        side_lobe = min(SIDE_LOBE_SHARE * self.overhead_factor, MOST_SIDE_LOBE_GAIN)
        return np.maximum(main_lobe, side_lobe)
