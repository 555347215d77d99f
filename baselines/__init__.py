"""What plans or follows rules: the paper's schemes, stronger planners and simple flights."""

from baselines.bound import lower_bound, upper_bound
from baselines.errors import SolverError
from baselines.registry import looking_ahead, make_agent, planned, reschedule, solve

__all__ = [
    "SolverError",
    "looking_ahead",
    "lower_bound",
    "make_agent",
    "planned",
    "reschedule",
    "solve",
    "upper_bound",
]
