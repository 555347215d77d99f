"""One plan's figures as text, for `solve` and `score`."""

import statistics

import numpy as np
from rich.cells import cell_len

from uav_bench.cases.idle import true_remarks
from uav_bench.commands.evaluation import Evaluation
from uav_bench.results import MIN_RATE, printable, score_ratio, traffic_figures
from uav_env import Plan
from uav_env.model.channel.fading import Fading
from uav_env.model.channel.links import CustomChannel
from uav_env.model.keys import FRACTION_TOLERANCE
from uav_env.model.objectives import Objective

SIMPLE_BOUND = "if UAVs were always directly above their users, with no interference"
STATIONS_BOUND = "if users were always directly below a UAV or a mast, with no interference"


def plan_summary(
    plan: Plan, bound: float | None = None, channel: CustomChannel | None = None
) -> str:
    """The score beside a bound, the costs, and each user's figures.

    A forecast's figures are means over its flights, on its custom `channel` if it has one.
    """
    evaluation = Evaluation.of(plan, channel)
    scenario, stated = plan.scenario, evaluation.stated
    objective = Objective(scenario, plan.objective)
    label, value = evaluation.headline()
    facts = {label: value + "".join(f" ({remark})" for remark in evaluation.remarks())}
    if evaluation.is_flown:
        forecast = f"{stated.value:.6f} {objective.unit}".rstrip()
        facts["forecast"] = f"{forecast} ({evaluation.assumptions})"
    traffic = _traffic_facts(evaluation)
    facts |= traffic
    is_faded = Fading(scenario).is_used and (plan.seed is not None or evaluation.is_flown)
    computes = scenario.model.traffic.computing.is_used
    if objective.name != MIN_RATE:
        if not traffic:  # a user whose queue is empty needs no rate
            facts["lowest rate"] = f"{evaluation.mean('min_rate'):.6f} bit/s/Hz"
    elif bound is None and not (plan.gains is not None or is_faded or computes):
        # Higher gains could exceed it, and so could bits that the users compute themselves.
        condition = STATIONS_BOUND if scenario.model.ground.stations.serving.size else SIMPLE_BOUND
        facts["simple bound"] = f"{scenario.rate_bound:.6f} bit/s/Hz ({condition})"
    if bound is not None:
        facts |= _bound_facts(evaluation.mean("value"), bound, objective)
    if plan.timetable is not None:
        from baselines.timetable import as_timetabled

        subslots = len(plan.timetable) // scenario.n_slots
        _, timetabled = Evaluation.of(as_timetabled(plan), channel).headline()
        facts["timetable"] = f"{timetabled} (sub-slots per slot: {subslots})"
    facts["constraints"] = (
        "feasible" if stated.feasible else f"breaks {', '.join(stated.violations)}"
    )
    if not traffic:
        facts["Jain's index"] = f"{evaluation.mean('jain_index'):.4f}"
    energy_j, bits_per_joule = evaluation.mean("energy_j"), evaluation.mean("bits_per_joule")
    facts["energy"] = f"{energy_j / 1000:,.1f} kJ, {bits_per_joule:,.0f} bit/J"
    facts |= _world_facts(evaluation) | _ground_facts(plan) | _mission_facts(evaluation)
    indent = max(12, *map(len, facts)) + 2
    lines = [f"{name:<{indent}}{fact}" for name, fact in facts.items()]
    return "\n".join([*lines, "", *_user_lines(evaluation)])


def _bound_facts(value: float, bound: float, objective: Objective) -> dict[str, str]:
    name = "lower bound" if objective.lower_is_better else "upper bound"
    facts = {name: f"{bound:.6f} {objective.unit}".rstrip()}
    if (share := score_ratio(value, bound, objective.lower_is_better)) is not None:
        quotient = f"{name} / score" if objective.lower_is_better else f"score / {name}"
        facts["gap"] = f"{1 - share:.1%} (1 - {quotient})"
    return facts


def _traffic_facts(evaluation: Evaluation) -> dict[str, str]:
    """What a mean delay or a mean age would hide."""
    flights = [traffic_figures(each) for each in evaluation.scores]
    mean = {name: statistics.fmean(each[name] for each in flights) for name in flights[0]}
    facts = {}
    if "undelivered_share" in mean:
        facts["undelivered"] = f"{mean['undelivered_share']:.2%} of all bits, when the period ends"
        facts["worst delay"] = f"{mean['worst_delay_s']:.6f} s (the worst user's mean delay)"
    if "worst_age_s" in mean:
        facts["worst age"] = f"{mean['worst_age_s']:.6f} s (the worst user's mean age)"
    return facts


def _user_lines(evaluation: Evaluation) -> list[str]:
    """A table of each user's rate, and its mean delay, mean age or access delay."""
    scenario = evaluation.plan.scenario
    outcomes = [each.outcome for each in evaluation.scores]
    columns = {"rate (bit/s/Hz)": [f"{rate:.6f}" for rate in evaluation.mean("user_rates")]}
    if scenario.model.flow.has_queues:
        delays_s = np.mean([each.user_delays_s for each in outcomes], axis=0)
        columns["mean delay (s)"] = [f"{delay_s:.3f}" for delay_s in delays_s]
    if scenario.model.traffic.arrivals.has_updates:
        ages_s = np.mean([each.ages_s.mean(axis=0) for each in outcomes], axis=0)
        columns["mean age (s)"] = [f"{age_s:.3f}" for age_s in ages_s]
    if len(columns) == 1:
        columns["access delay (s)"] = [f"{each:g}" for each in evaluation.mean("access_delays_s")]
    names = ["user", *scenario.user_names]
    width = max(map(cell_len, names))
    lines = [" " * (width - cell_len(name)) + name for name in names]
    for heading, cells in columns.items():
        for row, cell in enumerate([heading, *cells]):
            lines[row] += cell.rjust(len(heading) + 2)
    return lines


def _world_facts(evaluation: Evaluation) -> dict[str, str]:
    """Where the flight is, and what the gains behind the figures are."""
    plan, scenario, facts = evaluation.plan, evaluation.plan.scenario, {}
    if plan.gains is not None:
        name = printable(str(plan.notes.get("own_channel", "")))
        channel = f"custom ({name})" if name else "custom"
        facts["channel"] = f"{channel}: the rates are computed from {_which_gains(evaluation)}"
    if scenario.origin_deg is not None:
        longitude, latitude = scenario.origin_deg
        facts["origin"] = f"(0, 0) is at longitude {longitude:.7f}, latitude {latitude:.7f}"
    shadows, zones = scenario.model.channel.shadows, scenario.model.constraints.avoidance.no_fly_m
    if shadows.buildings is not None:
        facts["buildings"] = f"{len(shadows.buildings):,}"
        if (served := plan.shares.clip(0)).any():
            hidden = served[plan.links().behind_buildings].sum() / served.sum()
            whose = "the UAVs'" if scenario.model.ground.stations.serving.size else "the"
            facts["buildings"] += f", blocking the link for {hidden:.0%} of {whose} service time"
        if plan.gains is None:
            facts["buildings"] += f", at a loss of {shadows.blocked_loss_db:g} dB"
    if zones is not None:
        facts["no-fly zones"] = f"{len(zones):,}"
    return facts


def _ground_facts(plan: Plan) -> dict[str, str]:
    """The stations' part in the service, what the backhaul lets through, and the adversaries."""
    ground, n_uavs, facts = plan.scenario.model.ground, plan.scenario.n_uavs, {}
    if ground.stations.is_used:
        offered = plan.server_shares.clip(0) * plan.server_rates()
        facts["stations"] = f"{len(ground.stations):,} ({ground.stations.serving.size:,} serving)"
        if ground.stations.serving.size and offered.any():
            part = offered[:, n_uavs:].sum() / offered.sum()
            facts["stations"] += f", with {part:.0%} of the data that is scheduled"
        if ground.backhaul.is_used:
            facts["backhaul"] = str(ground.backhaul.backhaul)
            model = plan.scenario.model  # with queues or CPUs, other things limit the data too
            if offered.any() and not (model.flow.has_queues or model.traffic.computing.is_used):
                part = plan.delivery().rates.sum() / offered.sum()
                facts["backhaul"] += f", and {part:.0%} of the data that is scheduled arrives"
    if ground.jammers.is_used:
        facts["jammers"] = f"{len(ground.jammers.places_m):,}"
    if ground.eavesdroppers.is_used:
        count = len(ground.eavesdroppers.places_m)
        facts["eavesdroppers"] = f"{count:,}, so all rates are secrecy rates"
    return facts


def _which_gains(evaluation: Evaluation) -> str:
    if evaluation.is_flown:
        return "the gains in the simulated flights"
    if evaluation.plan.seed is not None:
        return "the gains recorded in this flight"
    if evaluation.plan.notes.get("forecast"):
        return "its mean gains, and simulated flights usually give lower rates"
    return "its gains along this flight"


def _mission_facts(evaluation: Evaluation) -> dict[str, str]:
    plan, scenario, facts = evaluation.plan, evaluation.plan.scenario, {}
    if (battery := scenario.model.constraints.battery).is_used:
        spent_j = evaluation.mean("slot_energies_j").sum(axis=0)
        spent = ", ".join(f"{each_j / 1000:.1f}" for each_j in spent_j)
        facts["battery"] = f"{spent} kJ spent, of {battery.capacity_j / 1000:.1f} kJ per UAV"
    if scenario.model.traffic.needs.is_used:
        enough = scenario.model.traffic.needed_rates * (1 - FRACTION_TOLERANCE)
        done = statistics.fmean((each.user_rates >= enough).sum() for each in evaluation.scores)
        facts["data_bits"] = f"fully delivered for {round(done, 1):g} of {scenario.n_users} users"
    if scenario.model.traffic.computing.is_used:
        outcomes = [each.outcome for each in evaluation.scores]
        if done_bits := sum(each.delivered_bits.sum() for each in outcomes):
            share = sum(each.computed_bits.sum() for each in outcomes) / done_bits
            facts["computing"] = f"the UAVs computed {share:.0%} of the bits that were delivered"
    if plan.altitudes_m is not None:
        facts["altitudes"] = f"{plan.altitudes_m.min():.0f} to {plan.altitudes_m.max():.0f} m"
    if notes := true_remarks(scenario, plan.objective):
        facts["note"] = "; ".join(notes)
    return facts
