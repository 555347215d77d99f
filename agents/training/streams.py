"""Separate seed streams, so that no layout is both trained on and evaluated on."""

import enum

import numpy as np


class Stream(enum.IntEnum):
    """The first key of a seed sequence. The test suites were drawn with key 2."""

    TRAINING = 0
    VALIDATION = 1
    IMITATION = 3

    def seed(self, *keys: int) -> int:
        return int(np.random.SeedSequence([self, *keys]).generate_state(1, np.uint64)[0] >> 1)
