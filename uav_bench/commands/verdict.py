"""One plan's figures as text, for `solve` and `score`."""

from rich.cells import cell_len

from uav_env import Plan, score


def verdict(plan: Plan) -> str:
    """The rate beside its upper bound, the costs, and each user's rate and access delay."""
    scenario, result = plan.scenario, score(plan)
    facts = {"max-min rate": f"{result.min_rate:.6f} bit/s/Hz"}
    if plan.seed is None and not scenario.is_certain:
        facts["max-min rate"] += " (a forecast: on the mean channel, with users where they start)"
    faded = scenario.rician_k_db is not None and plan.seed is not None
    if plan.gains is None and not faded:  # a gain above free space could pass the bound
        facts["upper bound"] = f"{scenario.rate_bound:.6f} bit/s/Hz"
    if plan.timetable is not None:
        from baselines.timetable import as_timetabled

        rate, subslots = (
            score(as_timetabled(plan)).min_rate,
            len(plan.timetable) // scenario.n_slots,
        )
        facts["timetable"] = f"{rate:.6f} bit/s/Hz (sub-slots a slot: {subslots})"
    facts["constraints"] = (
        "feasible" if result.feasible else f"breaks {', '.join(result.violations)}"
    )
    facts["Jain's index"] = f"{result.jain_index:.4f}"
    facts["energy"] = f"{result.energy_j / 1000:,.1f} kJ, {result.bits_per_joule:,.0f} bit/J"
    width = max(map(cell_len, ("user", *scenario.user_names)))
    names = [" " * (width - cell_len(name)) + name for name in scenario.user_names]
    users = zip(names, result.user_rates, result.access_delays_s, strict=True)
    return "\n".join(
        [
            *(f"{name:<14}{fact}" for name, fact in facts.items()),
            f"\n{'user':>{width}}  rate (bit/s/Hz)  access delay (s)",
            *(f"{name}{rate:>17.6f}{delay_s:>18g}" for name, rate, delay_s in users),
        ]
    )
