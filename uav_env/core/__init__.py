"""The simulation core: a batch of episodes in lockstep, stepped by compiled kernels.

Inside it, the episode is the last axis of every array, so that the kernels' inner loops
vectorise, and a place in the plane is one complex number.
"""
