"""The laws of users' random walks, which the core draws and the planners forecast."""

WALK_MARGIN_M = 200.0  # walkers keep to the users' first bounding box, this much wider
VELOCITY_MEMORY_S = 60.0
