"""What there is to show of a plan, slot by slot."""

import math
from functools import cached_property

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.channel.links import Links
from uav_env.model.objectives import Objective
from uav_env.model.objectives.kinds import FINISH
from uav_env.plan import Plan
from uav_env.scoring import Score, score
from uav_env.viewer.flows import Flows
from uav_env.viewer.mission import Mission
from uav_env.viewer.scales import as_complex
from uav_env.viewer.sites import Sites
from uav_env.viewer.waiting import Waiting

LEAST_SHARE = 0.02  # solvers leave tiny shares on links that they do not mean to use
REST_MPS = 0.1  # and tiny moves, in any direction, where they mean to hover
CHARGE, HEIGHT, BUFFER, CPU = "charge, kJ", "height, m", "buffer, bit", "CPU load, %"


class Playback:
    """A plan with its score, and the arrays that pictures are made of.

    Given the `earlier` state of a growing plan, only the slots that have changed are computed.
    Such a plan stands still after its `latest_slot`, because the moves from there are not known.
    Once a mission is finished, `plan` is silent, whatever powers and shares were flown.
    """

    def __init__(
        self, plan: Plan, earlier: "Playback | None" = None, latest_slot: int | None = None
    ) -> None:
        self.plan, self.scenario, self.model = plan, plan.scenario, plan.scenario.model
        self.aircraft, self._latest_slot = self.model.vehicle.aircraft, latest_slot
        self.objective = Objective(plan.scenario, plan.objective)
        self.is_min_rate = self.objective.name == "min-rate"
        self.users_m = plan.links().users_m  # (slots, users, 2)
        self.ends_m = np.array(self.model.constraints.ends.places_m or (), float).reshape(-1, 2)
        self.sites = Sites(plan)
        self._flows: Flows = Flows(plan, None if earlier is None else earlier._flows)
        # Averaged over the whole period, so that the last row is `score.user_rates`.
        self.rates_so_far = self._flows.delivery.rates.cumsum(axis=0) / self.scenario.n_slots
        self._flown = plan
        self.waiting: Waiting | None = None
        self._mission: Mission | None = None
        if Waiting.is_in(plan) or self.model.traffic.computing.is_used:
            self._follow_traffic()

    def _follow_traffic(self) -> None:
        plan, delivery = self._flown, self._flows.delivery
        served_slots = _served_slots(plan, self._latest_slot)
        self._mission = Mission(plan, delivery, served_slots)
        if Waiting.is_in(plan):
            self.waiting = Waiting(plan, self.objective, delivery, served_slots)
        if self.finished_slots is not None:
            self.plan = _silenced(plan, self.finished_slots)

    @cached_property
    def score(self) -> Score:
        return score(self._flown)

    @property
    def finished_slots(self) -> int | None:
        """How many slots the mission took, if it ends early and is finished."""
        return None if self._mission is None else self._mission.finished_slots

    def is_finished(self, slot: int) -> bool:
        """Whether the mission is finished after this slot."""
        return self.finished_slots is not None and slot + 1 >= self.finished_slots

    def news(self, slot: int) -> str:
        """Whether a mission that ends early is finished, once that is known."""
        return "" if self._mission is None else self._mission.news(slot)

    @property
    def score_name(self) -> str:
        return "min rate" if self.is_min_rate else self.objective.label

    @property
    def direction(self) -> str:
        """Which way the score runs. For a function of the rates, higher goes without saying."""
        if self.objective.lower_is_better:
            return "lower is better"
        return "higher is better" if self.objective.takes_outcome else ""

    @property
    def has_score_so_far(self) -> bool:
        """A custom objective of the whole flight needs the whole flight."""
        return self.objective.custom is None or not self.objective.takes_outcome

    def score_suffix(self, slot: int) -> str:
        """What follows the score's name, to say that it is not final yet."""
        if slot == self.scenario.n_slots - 1:
            return ""
        if not self.has_score_so_far:
            return ", known at the end"
        return "" if self.objective.shape == FINISH and self.is_finished(slot) else " so far"

    @property
    def caveat(self) -> str:
        """What the score rests on, if that is not a flight on the scenario's channel."""
        words = []
        if self.plan.is_forecast:
            words.append("a forecast")
        if self.plan.gains is not None:
            words.append("on a custom channel")
        return " ".join(words)

    def score_so_far(self, slot: int) -> float:
        """The objective of what has happened so far, or NaN. In the last slot it is the score."""
        if slot == self.scenario.n_slots - 1:
            return self.score.value
        if self.is_min_rate:  # so that no frame has to compute the energy
            return float(self.rates_so_far[slot].min())
        if not self.has_score_so_far:
            return math.nan
        if self.scored_waiting is not None:
            return float(self.scored_waiting.means_s[slot])
        if self.objective.name == "completion-time":
            return min(slot + 1, self.finished_slots or math.inf) * self.scenario.slot_s
        spent_j = float(self._spent_j[slot].sum())
        if self.objective.name == "energy":
            return spent_j
        return self.objective.sign * float(self.objective.values(self.rates_so_far[slot], spent_j))

    @property
    def scored_waiting(self) -> Waiting | None:
        """`waiting`, if users are judged by their mean delays or ages, and not by their rates."""
        return self.waiting if self.waiting is not None and self.waiting.is_scored else None

    @property
    def has_worst(self) -> bool:
        """Whether one user is marked as the worst off."""
        return self.objective.name not in ("sum-rate", "data") and self.objective.shape != FINISH

    def worst(self, slot: int) -> int | None:
        """The user with the highest mean delay or age so far, or else with the lowest rate."""
        if self.scored_waiting is not None:
            means_s = self.scored_waiting.user_means_s[slot]
            return int(means_s.argmax()) if means_s.any() else None
        return int(self.rates_so_far[slot].argmin()) if self.has_worst else None

    def useful_rates(self, slots: int | Array) -> Array:
        """The rates so far, (..., users), without data that is beyond the need and so is wasted."""
        most = self.model.traffic.needed_rates if self.objective.name == "data" else np.inf
        return np.minimum(self.rates_so_far[slots], most)

    def still_needed(self, slots: int | Array) -> Array:
        """The fraction of its data that each user still needs, (..., users)."""
        needed = self.model.traffic.needed_rates
        return np.asarray((needed - self.rates_so_far[slots]).clip(0) / needed.clip(1e-300))

    @cached_property
    def gauges(self) -> dict[str, Array]:
        """Each UAV's charge, height, load and buffer, if they can change: (slots, uavs) by name."""
        gauges = {}
        if (battery := self.model.constraints.battery).is_used:
            gauges[CHARGE] = (battery.capacity_j - self._spent_j) / 1000
        if self.plan.altitudes_m is not None:
            gauges[HEIGHT] = self.plan.altitudes_m
        computing = self.model.traffic.computing
        if computing.is_used:
            gauges[CPU] = 100 * self._flows.delivery.computed / computing.uav_rate
        if computing.is_used or self.model.ground.backhaul.backhaul == "buffered":
            gauges[BUFFER] = self._flows.delivery.stored * self.scenario.slot_bits
        return gauges

    @property
    def fullest_buffer_bits(self) -> float:
        """The most that a UAV has held. In the slots not yet flown it would go on fetching."""
        flown = None if self._latest_slot is None else self._latest_slot + 1
        return float(self.gauges[BUFFER][:flown].max()) if BUFFER in self.gauges else 0.0

    @cached_property
    def _spent_j(self) -> Array:
        """Each UAV's energy so far."""
        if self._mission is not None:  # it may end in any slot, so each counts in full
            return self._mission.energies_j.cumsum(axis=0)
        # A slot is shown before its move, so it counts as a hover.
        energies_j = self.plan.energies_j
        shown_j = np.roll(energies_j, 1, axis=0)  # the last slot is a hover
        if self.aircraft.is_used:
            # Here it is not: a rotor brakes, a wing flies on, and in a growing plan a wing stalls.
            shown_j[0] = self.model.vehicle.hover_w * self.scenario.slot_s
            shown_j[-1] += energies_j[-1] - shown_j[0]  # so that the total is exact
        return shown_j.cumsum(axis=0)

    def headings_deg(self, slot: int) -> list[int | None]:
        """Where each UAV flies, anticlockwise from east; or None if it has no heading to show."""
        if not self.aircraft.is_used:
            return [None] * self.scenario.n_uavs
        least_m = 0 if self.aircraft.is_fixed_wing else REST_MPS * self.scenario.slot_s
        return [
            round(np.angle(move_m, deg=True)) % 360 if abs(move_m) > least_m else None
            for move_m in self._moves_m[slot].tolist()
        ]

    @cached_property
    def _moves_m(self) -> Array:
        """The move that gives each slot its heading, (slots, uavs) as x + iy."""
        moves_m = as_complex(self.aircraft.moves_and_changes_m(self.plan.flight)[0]).copy()
        latest = self._latest_slot
        if latest is not None and 0 < latest < len(moves_m) - 1:
            moves_m[latest] = moves_m[latest - 1]  # the next move is not known yet
        if self.aircraft.is_fixed_wing:  # if an infeasible plan stops it, it keeps its heading
            slots = np.arange(len(moves_m))[:, None]
            last_moved = np.maximum.accumulate(np.where(moves_m != 0, slots, 0))
            moves_m = np.take_along_axis(moves_m, last_moved, axis=0)
        return moves_m

    def shows_violations(self, slot: int) -> bool:
        """Whether this slot shows broken limits, as the last of an infeasible plan does."""
        return slot == self.scenario.n_slots - 1 and not self.score.feasible

    def has_banner(self, slot: int) -> bool:
        """Whether this slot shows broken limits or `news`."""
        return self.shows_violations(slot) or bool(self.news(slot))

    @property
    def has_blockage(self) -> bool:
        """Whether links are known to be blocked. A custom channel's losses may have any cause."""
        channel = self.model.channel
        is_drawn = channel.blockage.is_used and self.plan.seed is not None
        return self.plan.gains is None and (is_drawn or channel.shadows.is_used)

    def blocked(self, slots: int | Array) -> Array:
        """Which links were blocked in these slots: (..., uavs, users)."""
        plan = self.plan
        if not self.has_blockage:
            return np.zeros(plan.shares[slots].shape, dtype=bool)
        places_m = plan.positions_m[slots], self.users_m[slots]
        links = Links(self.scenario, *places_m, 0, plan.seed or 0, plan.heights_m[slots])
        # A forecast has no seed. It knows the buildings, but not the random blockage.
        return links.behind_buildings if plan.seed is None else self.model.channel.blocked(links)

    def mean_shares(self, slots: int, most_spans: int) -> Array:
        """The shares of the first slots, averaged over equal spans: sampling would miss turns."""
        shares = self.plan.shares[:slots] * (self.plan.power_w[:slots] > 0)[..., None]
        return span_means(shares, most_spans)

    def mean_mast_shares(self, slots: int, most_spans: int) -> Array:
        """Likewise for all the stations together: (spans, users)."""
        shares = self._flows.mast_shares
        if self.finished_slots is not None:
            shares = _zero_from(shares, self.finished_slots)
        return span_means(shares[:slots], most_spans)

    @cached_property
    def places_m(self) -> Array:
        """Wherever a UAV or a user has been, or must end, as x + iy."""
        users_m = self.users_m[:1] if self.plan.tracks_m is None else self.users_m
        points_m = self.plan.positions_m, users_m, self.ends_m
        return np.concatenate([as_complex(each) for each in points_m], axis=None)

    def slots_until(self, slot: int, most_points: int) -> list[int]:
        """The slots that a line up to this one is drawn through. Each later frame keeps them."""
        return [*range(0, slot, math.ceil(self.scenario.n_slots / most_points)), slot]

    def slot_at(self, time_s: float) -> int:
        """The slot that holds this time, or the last one."""
        return min(int(time_s / self.scenario.slot_s), self.scenario.n_slots - 1)


def _served_slots(plan: Plan, latest_slot: int | None) -> int:
    """After a reset, an env shows its first slot before serving it. The slot is then empty."""
    if latest_slot is None:
        return plan.scenario.n_slots
    if latest_slot == 0 and not (plan.power_w[0].any() or plan.server_shares[0].any()):
        return 0
    return latest_slot + 1


def _silenced(plan: Plan, slot: int) -> Plan:
    """The plan with nobody sending from this slot on."""
    silent = plan.replace(power_w=_zero_from(plan.power_w, slot))
    return silent.with_server_shares(_zero_from(plan.server_shares, slot))


def _zero_from(series: Array, slot: int) -> Array:
    return np.concatenate([series[:slot], np.zeros_like(series[slot:])])


def span_means(series: Array, most_spans: int) -> Array:
    """A series (slots, ...) averaged over equal spans, if it has more slots than that."""
    if len(series) <= most_spans:
        return series
    edges = np.arange(most_spans + 1) * len(series) // most_spans
    lengths = np.diff(edges).reshape(-1, *[1] * (series.ndim - 1))
    return np.asarray(np.add.reduceat(series, edges[:-1]) / lengths)
