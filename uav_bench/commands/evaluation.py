"""A plan's score, or for a forecast, its scores when it is flown with many seeds."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from uav_bench.cases.sources import FIRST_SEED
from uav_bench.results import printable
from uav_env import Plan, Replay, Score, fly, score
from uav_env.model.channel.links import CustomChannel

SEEDS = 40


@dataclass(frozen=True)
class Evaluation:
    """`stated` is the plan's own score. `scores` are its flights' if it `is_flown`, or that one."""

    plan: Plan
    stated: Score
    scores: tuple[Score, ...]
    is_flown: bool = False

    @classmethod
    def of(cls, plan: Plan, channel: CustomChannel | None = None) -> Self:
        """A forecast is flown with `compare`'s first seeds.

        That takes its custom `channel`, if it has one. An infeasible plan is not flown, as the env
        would correct it.
        """
        stated, lacks_channel = score(plan), plan.gains is not None and channel is None
        is_partly_drawn = any(
            each is not None for each in (plan.seed, plan.tracks_m, plan.arrivals_bits)
        )
        if not (plan.is_forecast and stated.feasible) or lacks_channel or is_partly_drawn:
            return cls(plan, stated, (stated,))
        scenario = plan.scenario.replace(start_m=plan.positions_m[0])
        is_random = channel is not None or not scenario.replace(tracks=None).model.is_certain
        seeds = range(FIRST_SEED, FIRST_SEED + (SEEDS if is_random else 1))
        flights = (fly(Replay(plan), scenario, seed, channel, plan.objective) for seed in seeds)
        return cls(plan, stated, tuple(map(score, flights)), is_flown=True)

    def mean(self, figure: str) -> Any:
        """The mean over the flights of one of a `Score`'s figures."""
        return np.mean([getattr(each, figure) for each in self.scores], axis=0)

    @property
    def assumptions(self) -> str:
        """What a forecast takes in place of the random outcomes."""
        is_poisson = self.plan.scenario.model.traffic.arrivals.is_poisson
        means = "channel and the mean arrivals" if is_poisson else "channel"
        return f"on the mean {means}, with users at their initial positions"

    def headline(self, digits: int = 6) -> tuple[str, str]:
        """What the plan is scored by, and its score with the unit and any interval."""
        objective = self.scores[0].objective
        assert objective is not None
        text = f"{self.mean('value'):.{digits}f} {objective.unit}".rstrip()
        if len(self.scores) > 1:
            from uav_bench.ranking import stats  # late, as it loads SciPy

            values = np.array([[each.value for each in self.scores]])
            least = 0.0 if objective.custom is None else -np.inf
            _, low, high = stats.mean(values, (least, np.inf))
            text += f" [{low:.{digits}f}, {high:.{digits}f}]"
        return objective.label, text

    def remarks(self) -> list[str]:
        """What the score alone would hide."""
        plan, found = self.plan, []
        if self.stated.lower_is_better:
            found.append("lower is better")
        if self.stated.lower_is_better and not self.stated.feasible:
            found.append("the score of any infeasible plan")
        elif self._is_unfinished():
            found.append("with a penalty, as the mission is unfinished")
        if len(self.scores) > 1:
            found.append(f"mean and 95% interval of {len(self.scores)} simulated flights")
        elif self.is_flown:
            found.append("flown with users on their recorded tracks")
        elif plan.is_forecast:
            found.append(f"a forecast {self.assumptions}")
        if self.scores[0].custom_channel:
            found.append("on a custom channel")
        if plan.objective is None and (name := plan.notes.get("own_objective")):
            found.append(
                f"planned for the custom objective {printable(str(name))}; "
                "to score by it, add --objective file.py:f"
            )
        if isinstance(keys := plan.notes.get("blind_to"), list):
            found.append(f"not planned or trained for {printable(', '.join(map(str, keys)))}")
        return found

    def _is_unfinished(self) -> bool:
        objective = self.stated.objective
        is_penalised = objective.ends_early and objective.custom is None
        return is_penalised and any(each.outcome.finished_slots is None for each in self.scores)
