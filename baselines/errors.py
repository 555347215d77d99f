"""What a planner raises when the fault is not in its input."""


class SolverError(RuntimeError):
    """A numerical solver failed. That is never passed off as convergence."""
