"""Computing on a battery: a UAV collects no more than it has the charge to compute."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.constraints.battery.step import reserve_j, ways_home_j
from uav_env.model.rules import BATTERY, DUE
from uav_env.model.state import State
from uav_env.model.traffic.step import FlowStep
from uav_env.scenario import Scenario

ROUNDING_J = 1e-9


class ComputingBudget:
    """A UAV cannot refuse to compute what it holds, so the charge for that is set aside at once.

    The flight's corrections see only the rest. An assisted control also sets aside what the
    processor could need in all the slots to come, as far as the way home allows.
    """

    def __init__(self, scenario: Scenario, state: State, flow: FlowStep) -> None:
        self._state, self._flow = state, flow
        self._has_autopilot = scenario.model.constraints.autopilot.is_used

    def cut_shares(self, to_nothing: bool) -> bool:
        """Shorten the shares of each UAV that would collect too much, and say if there was one."""
        state, flow, route = self._state, self._flow, self._flow.route
        offered = state.shares * state.link_rates[: len(state.uavs)]
        collected = np.minimum(offered, (flow.waiting - route.user_cpu).clip(0))
        spare_j = self._spare_j() + ROUNDING_J
        loads = flow.loads + collected.sum(axis=1)
        is_short = (self._owed_j(loads, state.moves_left + 2) > spare_j) & collected.any(axis=1)
        if not is_short.any():
            return False
        room = ((spare_j - 2 * ROUNDING_J) / route.computing_j - flow.loads).clip(0)
        kept = 0.0 if to_nothing else (room / offered.sum(axis=1).clip(1e-300)).clip(max=1)
        state.shares *= np.where(is_short, kept, 1.0)[:, None]
        state.counts[BATTERY] += is_short.sum(axis=0) * (not to_nothing)
        return True

    def set_aside(self) -> None:
        """Once the slot is served."""
        state, slots_left = self._state, self._state.moves_left + 1
        aside_j = self._owed_j(self._flow.loads, slots_left)
        if state.rules.assisted:
            aside_j = np.maximum(
                aside_j, self._spare_j().clip(max=self._owed_j(np.inf, slots_left))
            )
        state.charges_j[...] += state.set_aside_j - aside_j
        state.set_aside_j[...] = aside_j

    def _owed_j(self, loads: Array | float, slots: int) -> Array:
        route = self._flow.route
        return np.asarray(route.computing_j * np.minimum(loads, route.uav_cpu * slots))

    def _spare_j(self) -> Array:
        """What each UAV has beyond its way home, and an assisted control's reserve to give way."""
        state = self._state
        due_j = state.status[DUE]
        if not self._has_autopilot:
            way = state.uavs, state.ends, state.status, state.numbers, state.moves_left + 1
            due_j = np.maximum(due_j, ways_home_j(*way))
        kept_j = reserve_j(state.rules, max(state.moves_left, 0)) if state.rules.assisted else 0.0
        return np.asarray(state.left_j - due_j - kept_j)
