"""The marks of a replay's traffic, packed for `page/traffic.js`."""

from typing import Any

from uav_env.base.arrays import Array
from uav_env.viewer import traffic
from uav_env.viewer.playback import Playback


def pack_traffic_shapes() -> dict[str, Any]:
    """The sizes of the columns and the areas, and what the legend calls them."""
    names = "column_width", "column_height", "user_radius", "schedule_part", "meanings"
    return {name: getattr(traffic, name.upper()) for name in names}


def pack_news(playback: Playback, slots: Array) -> dict[str, Any] | None:
    """Whether the mission was finished, and the first of the frames at `slots` that says so."""
    finished_slots, n_slots = playback.finished_slots, playback.scenario.n_slots
    for frame, slot in enumerate(slots.tolist()):
        if words := playback.news(slot):
            part = finished_slots and finished_slots / n_slots
            return {"frame": frame, "words": words, "finished_part": part}
    return None
