"""A ranking as cells of plain text, with the notes that explain them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from uav_bench.ranking.standings import Ranking, Standing
from uav_bench.ranking.stats import LEAST, Estimate

BLANK = "-"
MARKS = {
    "shipped": "rates that came with the suite; --recompute flies and times them here",
    "hindsight": "rescheduled by the LP after the flight, which no agent could do while flying",
    "trained here": "flown on the very users that it trained on",
    "partial": "not flown on every scenario, so go by its paired ratios and not by its means",
    "failed": "some runs did not end, and count as 0 in its figures; --retry flies them again",
    "not converged": "its optimiser stopped short in some runs, which flew their best plan so far",
}


@dataclass(frozen=True)
class Table:
    """Plain text, not escaped for anything."""

    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()

    def only(self, keep: Iterable[str]) -> "Table":
        """These columns, but for any that is blank throughout."""
        places = [self.columns.index(name) for name in keep if name in self.columns]
        places = [place for place in places if any(row[place] != BLANK for row in self.rows)]
        return Table(
            tuple(self.columns[place] for place in places),
            tuple(tuple(row[place] for place in places) for row in self.rows),
        )


def full_table(ranking: Ranking) -> Table:
    """Every statistic, with the notes that explain them."""
    cells = [_cells(standing, ranking.reference) for standing in ranking.standings]
    return Table(tuple(cells[0]), tuple(tuple(row.values()) for row in cells), notes_of(ranking))


def parts_of(ranking: Ranking) -> list[Table]:
    """The full table in pieces that fit a page: one without intervals, and else two."""
    table, standings = full_table(ranking), ranking.standings
    versus = f"vs {ranking.reference}"
    faults = ["infeasible"] * any(each.infeasible_share for each in standings)
    faults += ["failed"] * any(each.failed for each in standings)
    costs = ["Jain", "delay (s)", "energy (kJ)", "kbit/J", "per episode", "per decision"]
    if all(each.mean.low is None for each in standings):
        return [table.only(["agent", "min rate", versus, *faults, *costs])]
    rows = tuple((each.agent, *row[1:]) for each, row in zip(standings, table.rows, strict=True))
    return [
        table.only(["agent", "min rate", versus, "vs best", "wins"]),
        Table(table.columns, rows).only(["agent", "IQM", *faults, *costs]),  # marked once is enough
    ]


def _cells(standing: Standing, reference: str | None) -> dict[str, str]:
    def shown(amount: float | None, form: str, unit: float = 1.0) -> str:
        return BLANK if amount is None else format(amount / unit, form)

    marks = f" ({', '.join(standing.marks)})" if standing.marks else ""
    versus = {
        f"vs {reference}": _interval(standing.to_reference),
        "wins": shown(standing.win_rate, ".0%"),
    }
    cells = {
        "agent": standing.agent + marks,
        "min rate": _interval(standing.mean),
        "IQM": _interval(standing.iqm),
        **(versus if reference else {}),
        "vs best": _interval(standing.to_best),
        "infeasible": _share(standing.infeasible_share),
        "failed": str(standing.failed),
        "Jain": shown(standing.jain_index, ".3f"),
        "delay (s)": shown(standing.access_delay_s, ".0f"),
        "energy (kJ)": shown(standing.energy_j, ".1f", 1e3),
        "kbit/J": shown(standing.bits_per_joule, ".2f", 1e3),
        "per episode": _duration(standing.seconds),
        "per decision": _duration(standing.decision_s),
    }
    if standing.failed == standing.runs:  # it has no score to show
        return dict.fromkeys(cells, BLANK) | {name: cells[name] for name in ("agent", "failed")}
    return cells


def notes_of(ranking: Ranking) -> tuple[str, ...]:
    standings = ranking.standings
    notes = ["min rate: the worst user's mean rate in bit/s/Hz. Times are the agent's own."]
    notes.append("Jain: 1 if all users get the same rate. delay: the longest that any user waits.")
    if any(each.mean.low is not None for each in standings):
        units = "scenarios" if len(ranking.scenarios) > 1 else "seeds"
        notes.append(f"Brackets: 95% intervals over {units}, and over agents that stand as one.")
        notes.append("vs: paired ratio of means. IQM: interquartile mean.")
        if any(each.win_rate is not None for each in standings):
            notes.append(f"wins: how often it beats {ranking.reference}; a tie counts half.")
        if not any(each.infeasible_share or each.failed for each in standings):
            notes.append("Every run was feasible.")
    if any(each.mean.low is None or _lacks_interval(each, ranking) for each in standings):
        notes.append(
            f"Where there is no interval, there are under {LEAST} scenarios, seeds or checkpoints."
        )
    used = {mark for each in standings for mark in each.marks}
    notes += [f"{mark}: {meaning}." for mark, meaning in MARKS.items() if mark in used]
    for knew in dict.fromkeys(each.knew for each in standings):
        notes.append(f"Knew {knew}: {', '.join(e.agent for e in standings if e.knew == knew)}.")
    for each in standings:
        if each.failed:
            cause = next(r.error for r in ranking.results if r.agent == each.agent and r.error)
            notes.append(f"{each.agent} failed {each.failed} of {each.runs}, counted as 0: {cause}")
            if each.agent == ranking.reference:
                notes.append(f"Ratios to {each.agent} leave out the runs that it failed.")
        if each.unconverged:
            notes.append(f"{each.agent} did not converge in {each.unconverged} of {each.runs}.")
    return tuple(notes)


def _lacks_interval(standing: Standing, ranking: Ranking) -> bool:
    ratio = standing.to_reference
    return ratio is not None and ratio.low is None and standing.agent != ranking.reference


def _interval(estimate: Estimate | None) -> str:
    if estimate is None:
        return BLANK
    value, low, high = estimate
    form = ".2e" if 0 < value < 0.01 else ".3f"
    if low is None or high is None:
        return f"{value:{form}}"
    return f"{value:{form}} [{low:{form}}, {high:{form if high < 1000 else '.0e'}}]"


def _share(share: float) -> str:
    return "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return BLANK
    amount, unit = (seconds, "s") if seconds >= 1 else (seconds * 1e3, "ms")
    decimals = max(0, 1 - math.floor(math.log10(max(amount, 0.01))))
    return f"{amount:.{decimals}f} {unit}"
