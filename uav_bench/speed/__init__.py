"""The benchmark behind `uav-bench speed`: planners, the env and frames."""
