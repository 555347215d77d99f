"""Which relaxations are tried, each from the bound of the one before."""

from collections.abc import Iterator

import numpy as np

from baselines.bound.budget import Budget
from baselines.bound.powers import compile_kernel
from baselines.bound.relaxation import Proof, Relaxation
from baselines.bound.rings import Stations
from baselines.bound.travel import Travel
from uav_env import Scenario
from uav_env.base.arrays import Array

MAX_GROUPS = 400_000
MAX_SIZE = 6
MAX_TRAVEL_USERS = 40


def tightened(
    bound: float,
    scenario: Scenario,
    needs: Array,
    is_fair: bool,
    seconds: float | None,
    effort: float,
) -> float:
    """The lowest bound that is proved within the budget, in the terms of `Relaxation`."""
    compile_kernel()
    known, budget = Proof(bound), Budget.of(seconds, effort)
    for relaxation in _relaxations(scenario, needs, is_fair):
        known = relaxation.tighten(known, budget)
    return known.bound


def _relaxations(scenario: Scenario, needs: Array, is_fair: bool) -> Iterator[Relaxation]:
    """Those that fit in memory, the quicker ones first."""
    links = min(scenario.n_uavs, scenario.n_users)
    heard = links if (scenario.band, scenario.link) == ("shared", "downlink") else 1
    anywhere = Stations(scenario, np.zeros(1))
    for size in range(2, min(heard, MAX_SIZE) + 1):
        if anywhere.n_groups(size) <= MAX_GROUPS:
            yield Relaxation(anywhere, size, needs, is_fair)
    if scenario.n_users <= MAX_TRAVEL_USERS:
        travel, size = Travel(scenario), min(heard, 2)
        if travel.stations.n_groups(size) <= MAX_GROUPS:
            yield Relaxation(travel.stations, size, needs, is_fair, travel)
