"""Pictures of plans: frames, films and a window. Frames and films need no screen.

`film` and `live` are the two ways in. Both make a `playback` of each plan, which `frames` draws
with `maps`, `ground`, `traffic` and `charts`, where `frame_layout` says. `window` and `video` show
or store the frames.
"""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # pygame reads it when first imported

from uav_env.viewer.film import Film
from uav_env.viewer.live import Viewer

__all__ = ["Film", "Viewer"]
