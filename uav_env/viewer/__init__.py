"""Pictures of plans: frames, films and a window. Frames and films need no screen."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # pygame reads it when first imported

from uav_env.viewer.film import Film
from uav_env.viewer.live import Viewer

__all__ = ["Film", "Viewer"]
