"""The simulation core: a batch of episodes in lockstep, stepped by compiled kernels.

`simulation.py` has the loop. It keeps a `model.state.State`, and calls the steps of the parts.
"""
