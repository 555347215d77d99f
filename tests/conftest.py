"""What every test runs under: no screen, one thread a library, and repeatable property tests."""

import os
import signal
import sys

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
    from uav_bench.entrants.neighbours import CLAIMS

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
                "objective": one_of(*KINDS),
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
