"""What every test runs under: no screen, one thread a library, and repeatable property tests."""

import os
import shutil
import signal
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

# These are read at import, so they are set before any test imports NumPy or pygame.
os.environ.update(SDL_VIDEODRIVER="dummy", SDL_AUDIODRIVER="dummy", MPLBACKEND="Agg")
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

# A shell's background job ignores Ctrl-C, and the commands that we interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# No deadlines, as the first example may have to compile a kernel.
_untimed = settings(deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("quick", _untimed, max_examples=50, derandomize=True)
settings.register_profile("thorough", _untimed, max_examples=2000, derandomize=False)
settings.load_profile("quick")  # `pytest --hypothesis-profile thorough` overrides it


@pytest.fixture(autouse=True)
def no_plugin_outlives_its_test(monkeypatch):
    from uav_bench.competitors.neighbours import CLAIMS

    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    CLAIMS.release()


@pytest.fixture(scope="session")
def draw_mission():
    """seed -> a small scenario with a random mix of the missions' keys, some barely possible."""
    import numpy as np

    from uav_env import Scenario
    from uav_env.model.objectives.kinds import KINDS

    def draw(seed, **keys):
        rng = np.random.default_rng(seed)

        def one_of(*choices):
            return choices[rng.integers(len(choices))]

        n_uavs, n_users = keys.get("n_uavs", one_of(1, 2, 2, 3)), one_of(1, 4, 4, 7)
        slot_s, slots, speed_mps = one_of(1, 1, 0.5, 4), one_of(20, 31, 9, 3, 2), one_of(50, 20, 6)
        start_m = np.c_[250 * np.arange(n_uavs), rng.uniform(-50, 50, n_uavs)]
        trip_m = (slots - 1) * slot_s * speed_mps * one_of(0.02, 0.3, 0.7, 1) * np.array([0.6, 0.8])
        scenario = Scenario(
            **{
                "users_m": rng.uniform(-500, 700, (n_users, 2)),
                "n_uavs": n_uavs,
                "slot_s": slot_s,
                "period_s": slots * slot_s,
                "max_speed_mps": speed_mps,
                "max_power_w": one_of(0.1, 0.1, 20),
                "start_m": start_m,
                "end_m": one_of(None, "anywhere", start_m + trip_m),
                "objective": one_of(*(x for x in KINDS if not KINDS[x].lower_is_better)),
                "data_bits": slots * slot_s * 1e6 * one_of(1, rng.uniform(0.1, 3, n_users)),
                "link": one_of("downlink", "uplink"),
                "band": one_of("shared", "shared", "separate"),
                "path_loss_exponent": one_of(2, 2, 2.5),
                "altitude_range_m": one_of(None, (50, 300), (100, 120)),
                "max_climb_mps": one_of(10, 3),
            }
            | keys
        )
        if scenario.objective != "data" and rng.random() < 0.7:
            scenario = scenario.replace(data_bits=None)
        far_m = np.linalg.norm(trip_m) if scenario.model.constraints.ends.places_m else 0.0
        battery_j = float(scenario.model.vehicle.cheapest_j(far_m)) * one_of(
            0, 0, 1 + 1e-8, 1.05, 1.4, 2.5
        )
        return scenario.replace(battery_j=keys.get("battery_j", battery_j or None))

    return draw


IDS = ("UAVNetwork-v0", "UAVNetworkFlight-v0", "UAVNetworkWaypoint-v0")
COMPASS = pytest.param("UAVNetworkCompass-v0", marks=pytest.mark.slow)  # test_compass.py is quick


class Episode(NamedTuple):
    observations: object  # after each step
    rewards: object
    info: dict  # the last


@pytest.fixture(scope="session", params=[*IDS, COMPASS])
def env_id(request):
    return request.param


@pytest.fixture(scope="session")
def draw_actions():
    """(space, steps, seed) -> random actions, which no release of Gymnasium changes."""

    import numpy as np

    def draw(space, steps, seed=0):
        fractions = np.random.default_rng(seed).random((steps, *space.shape))
        if space.dtype == np.float32:
            return (2 * fractions - 1).astype(np.float32)
        if hasattr(space, "n"):
            return (fractions * space.n).astype(int)
        return (fractions * (space.nvec if hasattr(space, "nvec") else space.high + 1)).astype(int)

    return draw


@pytest.fixture(scope="session")
def play():
    """(env, actions) -> the Episode of a single or a vector env that has been reset."""

    import numpy as np

    def run(env, actions):
        observations, rewards, _, _, infos = zip(*map(env.step, actions), strict=True)
        return Episode(np.array(observations), np.array(rewards), infos[-1])

    return run


@pytest.fixture(scope="session")
def map_keys():
    """A tower, a house and a zone, round the way from (0, 0) to (100, 0)."""
    return {
        "buildings": [
            {"height_m": 150, "outline_m": [[30, -20], [60, -20], [60, 25], [30, 25]]},
            {"height_m": 40, "outline_m": [[80, 460], [80, 480], [130, 470]]},
        ],
        "blocked_loss_db": 15,
        "no_fly_m": [[[-80, 40], [50, 90], [-20, 100], [-30, 170]]],
    }


@pytest.fixture(scope="session")
def every_key():
    """The keys of a small mission that has them all."""
    return {
        "users_m": [[-300, 250], [100, 500], [400, -200]],
        "start_m": [[0, 0], [0, 200]],
        "period_s": 10,
        "objective": "fair-bits-per-joule",
        "data_bits": [2e7, 1e6, 5e7],
        "link": "uplink",
        "band": "separate",
        "path_loss_exponent": 2.3,
        "end_m": [[100, 0], [100, 200]],
        "battery_j": 3000,
        "altitude_range_m": [60, 130],
        "max_climb_mps": 15,
    }


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        missing = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        missing("chromium is not installed, so no page was tested in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program)
        yield chromium
        chromium.close()
