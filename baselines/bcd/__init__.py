"""Algorithm 1 of the paper, and the schemes that leave some of its blocks out."""

from baselines.bcd.schemes import plan_scheme

__all__ = ["plan_scheme"]
