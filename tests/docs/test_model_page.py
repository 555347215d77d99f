"""The equations of docs/model.md, copied into plain loops, agree with the scorer.

The constants are read from the page's tables. The numbers in comments are the page's equations.
"""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest

from uav_env import Plan, Scenario, score
from uav_env.city.generated import CITIES
from uav_env.model.channel.blockage.equations import CELL_M
from uav_env.model.network.mobility import VELOCITY_MEMORY_S, WALK_MARGIN_M
from uav_env.model.vehicle.airframe import NAMED

PAGE = (Path(__file__).parents[2] / "docs/model.md").read_text(encoding="utf-8")
M, K, N = 3, 4, 6


def rows(heading):
    """The cells of each row of every table whose heading row is `heading`."""
    bodies = re.findall(rf"^{re.escape(heading)}\n.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)
    assert bodies, heading
    return [line.strip("| ").split(" | ") for body in bodies for line in body.splitlines()]


def number(cell):
    return None if cell in ("not set", "required") else float(cell.split()[0].replace(",", ""))


def by_area(heading):
    return {name.strip("`"): tuple(map(number, cells)) for name, *cells in rows(heading)}


DEFAULTS = {
    meaning.split("`")[1]: number(default)
    for _, meaning, default in rows("| symbol | meaning and key | default |")
}
AIRCRAFT = {
    symbol.strip("$"): number(cell) for symbol, _, cell in rows("| symbol | meaning | value |")
}
AREAS = by_area(r"| `channel` | $a$ | $b$ | $L_{\text{blk}}$ |")


def linear(decibels):
    return 10 ** (decibels / 10)


def axis_gain(keys):
    width = keys["antenna_beamwidth_deg"]
    return 30000 / width**2 if width else 1  # (21)


def mean_gain(keys, q, z, w):
    d = math.sqrt(z**2 + math.dist(q, w) ** 2)  # (4)
    h = linear(keys["reference_gain_db"]) / d ** keys["path_loss_exponent"]  # (5), (13)
    theta = 180 / math.pi * math.asin(z / d)  # (14)
    if "channel" in keys:
        a, b, loss_db = AREAS[keys["channel"]]
        p_los = 1 / (1 + a * math.exp(-b * (theta - a)))  # (15)
        h *= p_los + (1 - p_los) * linear(-loss_db)  # (18)
    if width := keys["antenna_beamwidth_deg"]:
        g_0 = axis_gain(keys)
        h *= max(g_0 * 10 ** (-1.2 * ((90 - theta) / width) ** 2), min(g_0 / 100, 0.1))  # (20)
    return h


def slot_rates(keys, q, z, p, alpha):
    """R_k[n] of one slot, from that slot's variables."""
    h = [[mean_gain(keys, q[m], z[m], w) for w in keys["users_m"]] for m in range(M)]
    noise = linear(keys["noise_dbm"]) / 1000
    rates = [0.0] * K
    for m, k in itertools.product(range(M), range(K)):
        others = [j for j in range(M) if j != m]
        if keys.get("band") == "separate":
            interference = 0  # (22)
        elif keys.get("link") == "uplink":
            interference = sum(
                alpha[j][i] * p[j] * h[m][i] for j in others for i in range(K)
            )  # (23)
        else:
            interference = sum(p[j] * h[j][k] for j in others)
        sinr = p[m] * h[m][k] / (interference + noise)  # (8), (24)
        rates[k] += alpha[m][k] * math.log2(1 + sinr)  # (9), (10)
    return rates


def flight_power(v):  # (26)
    v_0 = AIRCRAFT["v_0"]
    blade = AIRCRAFT["P_0"] * (1 + 3 * v**2 / AIRCRAFT[r"U_{\text{tip}}"] ** 2)
    induced = (
        AIRCRAFT[r"P_{\text{i}}"]
        * (math.sqrt(1 + v**4 / (4 * v_0**4)) - v**2 / (2 * v_0**2)) ** 0.5
    )
    drag = AIRCRAFT["d_0"] * AIRCRAFT[r"\rho_{\text{air}}"] * AIRCRAFT["s"] * AIRCRAFT["A"]
    return blade + induced + drag * v**3 / 2


def total_energy(keys, q, z, p):
    delta, energy = keys["slot_s"], 0.0
    for m, n in itertools.product(range(M), range(N)):  # (29)
        after = min(n + 1, N - 1)
        v, climbed = math.dist(q[after][m], q[n][m]) / delta, max(z[after][m] - z[n][m], 0)  # (27)
        radio = 0 if keys.get("link") == "uplink" else p[n][m]
        energy += delta * flight_power(v) + delta * radio + AIRCRAFT["W"] * climbed  # (28)
    return energy


def longest_wait(rates):
    mean = sum(rates) / N
    waits = [rate == 0 or rate < mean / 2 for rate in rates]  # (45)
    runs = [len(list(run)) for is_waiting, run in itertools.groupby(waits * 2) if is_waiting]
    return min(max(runs, default=0), N)


def random_plan(mission):
    """A feasible plan, and its keys with the page's defaults."""
    rng = np.random.default_rng(0)
    given = {"users_m": rng.uniform(-500, 500, (K, 2)).tolist(), "n_uavs": M, "end_m": "anywhere"}
    given |= {"slot_s": 2, "period_s": 2 * N, "data_bits": [1e5, 1e6, 1e7, 1e8], **mission}
    q = np.array([[-400, 0], [0, 0], [400, 0]]) + rng.uniform(-30, 30, (N, M, 2))
    z = np.full((N, M), DEFAULTS["altitude_m"])
    if "altitude_range_m" in mission:
        z[1:] += rng.uniform(-10, 10, (N - 1, M))
    p = rng.uniform(0, DEFAULTS["max_power_w"], (N, M))
    alpha = rng.uniform(0, 1 / K, (N, M, K))
    return Plan(Scenario(**given), q, p, alpha, altitudes_m=z), DEFAULTS | given


@pytest.mark.parametrize(
    "mission",
    [
        {},
        {"link": "uplink"},
        {"band": "separate"},
        {"link": "uplink", "band": "separate"},
        {"antenna_beamwidth_deg": 30},
        {"antenna_beamwidth_deg": 60, "link": "uplink"},
        *({"channel": area, "rician_k_db": 5} for area in AREAS),
        {"altitude_range_m": [50, 300], "path_loss_exponent": 2.5, "channel": "urban"},
    ],
    ids=str,
)
def test_rates_energy_objectives_and_metrics(mission):
    plan, keys = random_plan(mission)
    q, z, p, alpha = plan.positions_m, plan.heights_m, plan.power_w, plan.shares
    by_slot = [slot_rates(keys, q[n], z[n], p[n], alpha[n]) for n in range(N)]
    by_user = list(zip(*by_slot, strict=True))
    rates = [sum(each) / N for each in by_user]  # (11)
    bits = [keys["bandwidth_hz"] * keys["period_s"] * rate for rate in rates]  # (40)
    energy = total_energy(keys, q, z, p)
    objectives = {
        "min-rate": min(rates),  # (37)
        "sum-rate": sum(rates),  # (38)
        "proportional-fair": math.prod(rates) ** (1 / K),  # (39)
        "data": sum(map(min, bits, keys["data_bits"])) / sum(keys["data_bits"]),  # (41)
        "fair-bits-per-joule": K * min(bits) / energy,  # (42)
    }
    lowest = (keys["altitude_range_m"] or [keys["altitude_m"]])[0]
    best_gain = (
        linear(keys["reference_gain_db"]) * axis_gain(keys) / lowest ** keys["path_loss_exponent"]
    )
    best_snr = keys["max_power_w"] * best_gain / (linear(keys["noise_dbm"]) / 1000)

    result = score(plan)
    assert result.feasible
    assert result.slot_rates == pytest.approx(np.array(by_slot))
    assert result.energy_j == pytest.approx(energy)
    assert {name: score(plan, name).value for name in objectives} == pytest.approx(objectives)
    assert result.bits_per_joule == pytest.approx(sum(bits) / energy)  # (43)
    assert result.jain_index == pytest.approx(
        sum(rates) ** 2 / (K * sum(r**2 for r in rates))
    )  # (44)
    assert list(result.access_delays_s) == [keys["slot_s"] * longest_wait(each) for each in by_user]
    assert plan.scenario.rate_bound == pytest.approx(
        min(M, K) / K * math.log2(1 + best_snr)
    )  # (25)


@pytest.mark.parametrize("airframe", ["rotary-wing", "fixed-wing"])
def test_an_aircrafts_energy(airframe):
    plan, keys = random_plan({"airframe": airframe, "max_acceleration_mps2": 50, "link": "uplink"})
    delta, g = keys["slot_s"], float(re.search(r"\$g\$ = (\S+)", PAGE)[1])
    c_1, c_2 = (float(re.search(rf"\$c_{i}\$ = (\S+)", PAGE)[1]) for i in (1, 2))
    energy = 0.0
    for q in (plan.positions_m @ [1, 1j]).T:
        moved = [(q[n + 1] - q[n]) / delta for n in range(N - 1)]  # (47)
        edges = (moved[0], moved[-1]) if airframe == "fixed-wing" else (0, 0)
        for before, now in itertools.pairwise([edges[0], *moved, edges[1]]):
            v, a = abs(now), abs(now - before) / delta
            if airframe == "fixed-wing":
                across = v * np.angle(now / before) / delta
                energy += delta * (c_1 * v**3 + c_2 / v * (1 + across**2 / g**2))  # (51)
                continue
            chi, ratio = math.sqrt(1 + a**2 / g**2), v**2 / (2 * AIRCRAFT["v_0"] ** 2)
            level, tilted = (k * (math.sqrt(k**2 + ratio**2) - ratio) ** 0.5 for k in (1, chi))
            energy += delta * (
                flight_power(v) + AIRCRAFT[r"P_{\text{i}}"] * (tilted - level)
            )  # (49)
    assert score(plan).energy_j == pytest.approx(energy)


def test_the_table_of_airframes_has_every_constant_and_its_default():
    page = (Path(__file__).parents[2] / "docs/aircraft.md").read_text(encoding="utf-8")
    for kind, table in NAMED.items():
        found = re.findall(
            rf"^\| (?:`{kind}`|either) \| `(\w+)` \|.*\| (\S+) \|$", page, re.MULTILINE
        )
        listed = {name: float(default) for name, default in found}
        assert listed == pytest.approx(table.model_dump(exclude={"kind"}), rel=1e-4)


def test_the_defaults_are_the_scenario_s():
    scenario = Scenario(users_m=[[0, 0]])
    for key in DEFAULTS.keys() - {"users_m"}:
        assert getattr(scenario, key) == DEFAULTS[key], key


def test_a_blocked_link_loses_the_difference_of_the_excess_losses():
    excess_db = by_area(r"| `channel` | $\eta_{\text{LoS}}$ | $\eta_{\text{NLoS}}$ |")
    for area, (_, _, loss_db) in AREAS.items():
        assert loss_db == pytest.approx(excess_db[area][1] - excess_db[area][0])


def test_the_other_constants():
    assert by_area(r"| kind | $c$ | $\nu$ | Rayleigh scale |") == CITIES
    assert f"squares with a side of {CELL_M:g} m" in PAGE
    assert f"a margin of {WALK_MARGIN_M:g} m" in PAGE
    assert rf"$\tau$ = {VELOCITY_MEMORY_S:g} s" in PAGE
    hover_w, least_w, fast_w = map(flight_power, (0, 10.2, 50))
    assert (
        f"{hover_w:.1f} W in hover, {least_w:.1f} W at 10.2 m/s, and {fast_w:.0f} W at 50" in PAGE
    )


def test_every_equation_is_numbered_in_order():
    numbers = [int(each) for each in re.findall(r"\\tag\{(\d+)\}", PAGE)]
    assert numbers == list(range(1, PAGE.count("$$") // 2 + 1))
