"""What plans or follows rules: the paper's schemes, stronger planners and simple flights."""

from baselines.errors import SolverError
from baselines.methods import AGENTS, METHODS, Oracle, make_agent, reschedule, solve

__all__ = ["AGENTS", "METHODS", "Oracle", "SolverError", "make_agent", "reschedule", "solve"]
