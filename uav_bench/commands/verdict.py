"""One plan's figures as text, for `solve` and `score`."""

from rich.cells import cell_len

from uav_bench.results import MIN_RATE, printable
from uav_env import Plan, Score, missions, score
from uav_env.objectives import Objective, objective_of
from uav_env.scenario import FRACTION_TOLERANCE
from uav_env.scoring import energies_j


def headline(plan: Plan, digits: int = 6) -> tuple[str, str]:
    """What the plan is scored by, and its score with the unit."""
    objective = _objective(plan)
    return objective.label, f"{score(plan).value:.{digits}f} {objective.unit}".rstrip()


def caveats(plan: Plan) -> list[str]:
    """What the score alone would hide."""
    found = []
    if plan.objective is None and (name := plan.notes.get("own_objective")):
        found.append(f"made for {printable(str(name))}: --objective file.py:f scores it by that")
    if isinstance(keys := plan.notes.get("blind_to"), list):
        found.append(f"blind to {printable(', '.join(map(str, keys)))}")
    return found


def verdict(plan: Plan, bound: float | None = None) -> str:
    """The score beside its upper bound, the costs, and each user's rate and access delay."""
    scenario, result = plan.scenario, score(plan)
    label, value = headline(plan)
    facts = {label: value + "".join(f" ({caveat})" for caveat in caveats(plan))}
    if plan.seed is None and (plan.notes.get("forecast") or not scenario.is_certain):
        facts[label] += " (a forecast: on the mean channel, with users where they start)"
    faded = scenario.rician_k_db is not None and plan.seed is not None
    if _objective(plan).name != MIN_RATE:
        facts["lowest rate"] = f"{result.min_rate:.6f} bit/s/Hz"
    elif plan.gains is None and not faded:  # a gain above free space could pass the bound
        facts["upper bound"] = f"{scenario.rate_bound:.6f} bit/s/Hz"
    if bound is not None:
        facts["upper bound"] = f"{bound:.6f} {_objective(plan).unit}".rstrip()
        facts["gap"] = f"{1 - result.value / bound:.1%} (the optimum lies within it)"
    if plan.timetable is not None:
        from baselines.timetable import as_timetabled

        subslots = len(plan.timetable) // scenario.n_slots
        facts["timetable"] = f"{headline(as_timetabled(plan))[1]} (sub-slots a slot: {subslots})"
    facts["constraints"] = (
        "feasible" if result.feasible else f"breaks {', '.join(result.violations)}"
    )
    facts["Jain's index"] = f"{result.jain_index:.4f}"
    facts["energy"] = f"{result.energy_j / 1000:,.1f} kJ, {result.bits_per_joule:,.0f} bit/J"
    facts |= _world_facts(plan) | _mission_facts(plan, result)
    indent = max(12, *map(len, facts)) + 2
    width = max(map(cell_len, ("user", *scenario.user_names)))
    names = [" " * (width - cell_len(name)) + name for name in scenario.user_names]
    users = zip(names, result.user_rates, result.access_delays_s, strict=True)
    return "\n".join(
        [
            *(f"{name:<{indent}}{fact}" for name, fact in facts.items()),
            f"\n{'user':>{width}}  rate (bit/s/Hz)  access delay (s)",
            *(f"{name}{rate:>17.6f}{delay_s:>18g}" for name, rate, delay_s in users),
        ]
    )


def _world_facts(plan: Plan) -> dict[str, str]:
    """What the gains behind the figures are."""
    scenario, facts = plan.scenario, {}
    if plan.gains is not None:
        name = printable(str(plan.notes.get("own_channel", "")))
        gains = "the gains that this flight met"
        if plan.seed is None:
            gains = "its mean gains" if plan.notes.get("forecast") else "its gains"
            gains += " along this flight"
            gains += ", and flown rates are mostly lower" * bool(plan.notes.get("forecast"))
        facts["channel"] = f"your own{f' ({name})' * bool(name)}: the figures rest on {gains}"
    if scenario.buildings is not None:
        facts["buildings"] = f"{len(scenario.buildings):,}"
        if (served := plan.shares.clip(0)).any():
            hidden = served[plan.links().behind_buildings].sum() / served.sum()
            facts["buildings"] += f", in the way for {hidden:.0%} of the time served"
        if plan.gains is None:
            facts["buildings"] += f", at a loss of {scenario.blocked_loss_db:g} dB"
    if scenario.no_fly_m is not None:
        facts["no-fly zones"] = f"{len(scenario.no_fly_m):,}"
    return facts


def _mission_facts(plan: Plan, result: Score) -> dict[str, str]:
    scenario, facts = plan.scenario, {}
    if scenario.battery_j is not None:
        spent = ", ".join(f"{each_j / 1000:.1f}" for each_j in energies_j(plan).sum(axis=0))
        facts["battery"] = f"{spent} kJ spent, of {scenario.battery_j / 1000:.1f} kJ a UAV"
    if scenario.data_bits is not None:
        done = (result.user_rates >= scenario.needed_rates * (1 - FRACTION_TOLERANCE)).sum()
        facts["data_bits"] = f"met for {done} of {scenario.n_users} users"
    if plan.altitudes_m is not None:
        facts["altitudes"] = f"{plan.altitudes_m.min():.0f} to {plan.altitudes_m.max():.0f} m"
    if notes := missions.idle_keys(scenario):
        facts["note"] = "; ".join(notes)
    return facts


def _objective(plan: Plan) -> Objective:
    return objective_of(plan.scenario, plan.objective)
