"""When the search for a tighter bound stops: after so much work, or at a time that was asked."""

import math
import time
from dataclasses import dataclass
from typing import Self

WORK = 1e8  # at an effort of 1; about ten seconds of one core


@dataclass
class Budget:
    """Work is counted from the sizes of what is solved, so it is the same on any machine."""

    work_left: float = WORK
    deadline_s: float = math.inf

    @classmethod
    def of(cls, seconds: float | None, effort: float) -> Self:
        return cls(effort * WORK) if seconds is None else cls(math.inf, time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline_s - time.monotonic(), 0.0)

    @property
    def is_spent(self) -> bool:
        return self.work_left <= 0 or self.seconds_left == 0

    def spend(self, work: float) -> None:
        self.work_left -= work
