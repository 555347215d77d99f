"""Flown plans, packed small enough for one page to hold a whole suite of them.

The runs of one scenario and seed make a world. Each world is deflated on its own, and the page
unpacks only the one that it shows. Numbers are rounded to what a screen can show; the scores in
the headings are the stored ones.
"""

import itertools
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from uav_bench.ranking.standings import Ranking
from uav_bench.report.cities import Atlas
from uav_bench.report.packing import deflated
from uav_bench.results import CUSTOM, Result, place_name
from uav_env import InputError, Plan
from uav_env.base.arrays import Array
from uav_env.viewer import canvas
from uav_env.viewer.canvas import Box
from uav_env.viewer.flight import CHARGE, HEIGHT, LEAST_SHARE, Flight, as_complex
from uav_env.viewer.labels import reading
from uav_env.viewer.stage import Stage, set_stage

MAX_FRAMES = 240
MAX_BYTES = 20_000_000  # past this, only each scenario's first seed is packed
MAP_UNITS, BAR_UNITS, POWER_UNITS, GAUGE_UNITS = 2000, 400, 50, 2000
MARKS = "blockage", "walking", "worst", "ends", "needs", "uplink"  # which the legend may have


def pack_replays(ranking: Ranking) -> dict[str, Any]:
    """What the page's script needs, as JSON data."""
    flown: dict[str, dict[int, list[Result]]] = defaultdict(lambda: defaultdict(list))
    order = {(each.point, each.agent): place for place, each in enumerate(ranking.standings)}
    for run in sorted(ranking.results, key=lambda run: (run.seed, order[run.point, run.agent])):
        if not run.shipped:
            flown[run.place][run.seed].append(run)
    worlds, atlas, size, left_out = [], Atlas(), 0, 0
    for name, point in itertools.product(ranking.scenarios, ranking.points):
        scenario = place_name(name, point)
        for index, (seed, runs) in enumerate(flown[scenario].items()):
            if index and size > MAX_BYTES:
                left_out += 1
            elif packed := _pack_world(ranking.folder, runs, atlas):
                worlds.append({"scenario": scenario, "seed": str(seed), "packed": packed})
                size += len(packed)
    colours = {"uavs": canvas.UAV_COLOURS, "ground": canvas.GROUND, "grid": canvas.GRID}
    inks = "ink", "muted", "faint", "worst", "need", "blocked"
    colours |= {name: getattr(canvas, name.upper()) for name in inks}
    return {"worlds": worlds, "left_out": left_out, "colours": colours, "atlas": atlas.pack()}


def _pack_world(folder: Path, runs: list[Result], atlas: Atlas) -> str:
    """Empty if there is no plan to show."""
    flights, entries = [], []
    for run in runs:
        name = run.agent if run.member == run.agent else f"{run.agent}: {run.member}"
        entry = {"name": name, "hindsight": run.member.endswith("+lp"), "error": run.error}
        entries.append(entry)
        try:
            if run.plan:
                flights.append((entry, flight := Flight(Plan.load(folder / run.plan))))
                entry |= {"plan": run.plan, "score": reading(run.score)}
                entry["captions"] = _captions(flight, run)
        except InputError as error:  # one lost file must not cost the whole report
            entry["error"] = str(error)
    if not flights:
        return ""
    stage = set_stage([flight for _, flight in flights], [""] * len(flights))
    first = flights[0][1]
    n_slots, scenario = first.scenario.n_slots, first.scenario
    frames = min(n_slots, MAX_FRAMES)
    slots = np.arange(1, frames + 1) * n_slots // frames - 1  # the last of each span
    for entry, flight in flights:
        entry |= _pack_flight(flight, stage, slots)
    world = {
        "times_s": [float(f"{(slot + 1) * scenario.slot_s:.6g}") for slot in slots.tolist()],
        "users": _path(first.users_m[slots if stage.walking else slots[:1]], stage),
        "names": scenario.user_names,
        "bar": stage.view.bar_m / stage.view.side_m,
        "bar_label": stage.view.bar_label,
        "bar_axis": stage.bar_axes[0]._asdict(),
        "needed": np.rint(
            scenario.model.traffic.needed_rates * (BAR_UNITS / stage.top_rate)
        ).tolist(),
        "pads": _path(first.ends_m[None], stage),
        "gauges": [axis._asdict() for axis in stage.gauges[0]],
        "gauge_titles": {"charge": CHARGE, "height": HEIGHT},
        "shows": {mark: getattr(stage, mark) for mark in MARKS},
        "units": {"map": MAP_UNITS, "bar": BAR_UNITS, "power": POWER_UNITS, "gauge": GAUGE_UNITS},
        "map": atlas.refer(stage),
        "runs": entries,
    }
    return deflated(world)


def _pack_flight(flight: Flight, stage: Stage, slots: Array) -> dict[str, Any]:
    plan, scenario, frames = flight.plan, flight.scenario, slots.tolist()
    shares, blocked = flight.mean_shares(scenario.n_slots, len(slots)), flight.blocked(slots)
    links = frame, uav, user = np.nonzero(shares >= LEAST_SHARE)
    return {
        "violations": flight.score.violations,
        "energy_j": round(flight.score.energy_j),
        "homes": _path(plan.positions_m[:1], stage),
        "uavs": _path(plan.positions_m[slots], stage),
        "power": _steps((plan.power_w[slots] / scenario.max_power_w).clip(0, 1) * POWER_UNITS),
        "links": {
            "frame": np.diff(frame, prepend=0).tolist(),
            "uav": uav.tolist(),
            "user": user.tolist(),
            "percent": np.rint(shares[links].clip(0, 1) * 100).astype(int).tolist(),
            "blocked": blocked[links].astype(int).tolist(),
        },
        "hidden": _steps(blocked.min(axis=1)) if flight.has_blockage else None,
        "bars": _steps(flight.counted(slots) * (BAR_UNITS / stage.top_rate)),
        "lacking": _steps(np.ceil(flight.lacking(slots) * 100 - 1e-3)) if stage.needs else None,
        "gauges": [
            _steps(flight.gauges[title][slots] * (GAUGE_UNITS / end))
            for title, end in stage.gauges[0]
        ],
        "worst": [flight.worst(slot) for slot in frames],
        "readings": [reading(flight.score_so_far(slot)) for slot in frames[:-1]],
    }


def _captions(flight: Flight, run: Result) -> list[dict[str, Any]]:
    """Of the readings before the end, and of the score. A file has no objective of one's own."""
    is_worst = flight.objective.name == "min-rate"
    unit = "" if is_worst else flight.objective.unit
    last = {"words": flight.score_name, "unit": unit, "is_worst": is_worst}
    before = last | {"words": f"{flight.score_name} so far"}
    if run.objective.startswith(CUSTOM):
        last = {"words": run.objective.removeprefix(CUSTOM), "unit": "", "is_worst": False}
    return [before, last]


def _path(places_m: Array, stage: Stage) -> list[list[list[int]]]:
    """(frames, movers, 2) as the steps of x and of y on the map."""
    points = stage.view.to_map(as_complex(places_m), Box(0, 0, MAP_UNITS, MAP_UNITS))
    return [_steps(points.real), _steps(points.imag)]


def _steps(series: Array) -> list[list[int]]:
    """(frames, columns) rounded, as each column's changes, which repeat and so deflate well."""
    whole = np.rint(series.astype(float)).astype(int)
    return list(np.diff(whole, axis=0, prepend=0).T.tolist())
