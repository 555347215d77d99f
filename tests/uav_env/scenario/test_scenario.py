"""A scenario is validated, immutable, and the same after a trip through a file."""

import pickle
import re
from pathlib import Path

import numpy as np
import pydantic
import pytest

from uav_env import InputError, Scenario, slots_for_accuracy
from uav_env.scenario import as_scenario
from uav_env.scenario.fields import first_cause

USERS_M = [[-419, 400], [600, 1130]]
SAMPLE = Path(__file__).parents[2] / "formats/scenario-1.json"


def test_defaults_are_the_papers():
    scenario = Scenario(users_m=np.zeros((6, 2)), n_uavs=1)
    assert (scenario.n_slots, scenario.max_move_m) == (90, 50)
    assert scenario.noise_w == pytest.approx(1e-14, rel=1e-9, abs=0)
    assert scenario.model.channel.overhead_snr == pytest.approx(1000)
    assert scenario.rate_bound == pytest.approx(1.6612, abs=5e-5)
    assert scenario.model.is_certain


def test_slots_for_accuracy():
    # 50 m/s for 90 s is 4500 m, in moves of at most 0.5 x 100 m.
    assert slots_for_accuracy(Scenario(users_m=USERS_M), 0.5) == 90
    assert slots_for_accuracy(Scenario(users_m=USERS_M), 0.7) == 65


def test_it_is_a_value():
    users_m = np.array(USERS_M, dtype=np.float32)
    scenario = Scenario(users_m=users_m, n_uavs=np.int64(2))
    users_m[0] = 0
    assert {scenario, pickle.loads(pickle.dumps(scenario))} == {Scenario(users_m=USERS_M)}
    with pytest.raises(pydantic.ValidationError):
        scenario.n_uavs = 3
    assert (scenario.replace(n_uavs=3).n_uavs, scenario.n_uavs) == (3, 2)
    with pytest.raises(InputError, match="n_uavs"):
        scenario.replace(n_uavs=0)


def test_every_source_takes_overrides(tmp_path):
    scenario = Scenario(users_m=np.random.default_rng(0).normal(size=(3, 2)), slot_s=0.1)
    scenario.save(tmp_path / "site.json")
    for source in (scenario, scenario.to_dict(), tmp_path / "site.json"):
        assert as_scenario(source) == scenario
        assert as_scenario(source, n_uavs=4) == scenario.replace(n_uavs=4)
    with pytest.raises(InputError, match="a Scenario, a dict or a path"):
        as_scenario(USERS_M)


def test_format_1_opens():
    assert Scenario.load(SAMPLE) == Scenario(
        tracks=[[0, 0, -419, 400], [0, 1, 600, 1130], [30, 1, 600, 1000]],
        period_s=60,
        slot_s=0.5,
        start_m=[[0, 0], [200, 0]],
        channel="urban",
        rician_k_db=10,
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"n_uav": 3}, "unknown key 'n_uav': did you mean 'n_uavs'?"),
        ({"format": 4}, "scenario format 4 is newer"),
        ({"format": 1.5}, "format must be a whole number"),
        ({"users_m": []}, "users_m: must have at least 1 item"),
        ({"users_m": [[1, 2, 3]]}, "users_m[0]: must have at most 2 items"),
        ({"users_m": [[1]]}, "users_m[0][1] is missing"),
        ({"users_m": [[1, True]]}, "users_m[0][1]"),
        ({"n_uavs": True}, "n_uavs cannot be true"),
        ({"n_uavs": 2.5}, "n_uavs: must be a valid integer"),
        ({"altitude_m": 0}, "altitude_m: must be greater"),
        ({"noise_dbm": float("nan")}, "noise_dbm: must be a finite number"),
        ({"period_s": 90.5}, "whole number of slots"),
        ({"channel": "city"}, "'dense-urban'"),
        ({"start_m": [[0, 0]]}, "start_m has 1 points, but n_uavs is 2"),
        ({"start_m": [[0, 0], [30, 40]]}, "UAVs 0 and 1 are 50 m apart"),
        ({"tracks": [[0, 0, -419, 400]]}, "users_m has 2 users, but tracks has 1"),
        ({"tracks": [[0, 0, -419, 400], [0, 1, 603, 1134]]}, "users_m[1] is 5 m from"),
        ({"users_m": None, "tracks": [[0, 0, 0, 0]], "user_speed_mps": 1}, "give only one"),
        ({"users_m": None, "tracks": []}, "tracks: must have at least 1 item"),
        ({"users_m": None, "tracks": [[0, 1, 0, 0]]}, "user 0 has no row"),
        ({"users_m": None, "tracks": [[np.inf, 0, 0, 0]]}, "tracks[0][0]"),
        ({"users_m": np.zeros((10_001, 2))}, "the limit is 10,000"),
        ({"n_uavs": 201}, "n_uavs: must be less than or equal to 200"),
        ({"period_s": 1e7, "slot_s": 1e-6}, "too many slots: 10,000,000,000,000"),
        ({"users_m": np.zeros((1000, 2)), "n_uavs": 200}, "too many slots x UAVs x users"),
        ({"n_uavs": 50, "period_s": 100_000}, "too many slots x (UAVs + users)"),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        Scenario(**({"users_m": USERS_M} | keys))


def test_an_error_in_a_list_of_records_gives_its_path():
    record = pydantic.create_model("Record", power_w=(float, ...))
    with pytest.raises(pydantic.ValidationError) as caught:
        pydantic.create_model("Keys", masts=(list[record], ...))(masts=[{}])
    assert first_cause(caught.value) == "masts[0].power_w is missing"
