"""Plan files: what is saved loads again exactly, and what is wrong is named."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from uav_env import InputError, Plan, Scenario, score
from uav_env.base import sizes
from uav_env.readers import read_document

FORMATS = Path(__file__).parents[1] / "formats"
ARRAYS = ("positions_m", "power_w", "shares", "tracks_m", "gains", "timetable")


def test_format_1_opens():
    # The SNR is 1000 straight below the UAV, and half of that 100 m aside.
    result = score(Plan.load(FORMATS / "plan-1.json"))
    assert result.feasible
    np.testing.assert_allclose(result.user_rates, np.log2([1001, 501]) / 2)


def test_format_1_opens_with_the_world_that_a_flight_met():
    plan = Plan.load(FORMATS / "plan-1-flown.json")
    assert (plan.seed, plan.notes) == (7, {"method": "example"})
    assert plan.tracks_m[1].tolist() == [[3, 4], [95, 0]]
    assert plan.timetable.ravel().tolist() == [0, 0, 0, 1]
    # Its gains give SNRs of 3, then of 7 and 15: 2 bits, then halves of 3 and 4.
    np.testing.assert_allclose(score(plan).user_rates, [1.75, 1])


def test_every_number_reads_back_exactly(tmp_path):
    rng, plan = np.random.default_rng(0), Plan.load(FORMATS / "plan-1-flown.json")
    arrays = {name: rng.random(getattr(plan, name).shape) for name in ARRAYS[:-1]}
    arrays["tracks_m"][0] = plan.scenario.users_m
    plan = plan.replace(
        **arrays,
        seed=2**63 - 1,
        notes={"history": np.array([0.1, 0.2]), "rounds": np.int64(2)},
    )
    plan.save(tmp_path / "new/plan.json")
    again = Plan.load(tmp_path / "new/plan.json")
    assert (again.scenario, again.seed) == (plan.scenario, plan.seed)
    assert again.notes == {"history": [0.1, 0.2], "rounds": 2}
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(again, name), getattr(plan, name), strict=True)


def test_some_slots_have_the_rates_that_they_have_in_the_whole():
    plan = Plan.load(FORMATS / "plan-1-flown.json")
    fading = plan.replace(gains=None, scenario=plan.scenario.replace(rician_k_db=0))
    for each in (plan, fading):
        np.testing.assert_array_equal(each.link_rates(slice(1, 2)), each.link_rates()[1:])


def test_a_plan_keeps_its_own_arrays():
    shares = np.zeros((2, 1, 2))
    plan = Plan.load(FORMATS / "plan-1.json").replace(shares=shares)
    shares[:] = 1
    assert not plan.shares.any()
    with pytest.raises(ValueError, match="read-only"):
        plan.shares[0] = 1


def changed(tmp_path, keys):
    document = json.loads((FORMATS / "plan-1-flown.json").read_text()) | keys
    text = json.dumps({key: item for key, item in document.items() if item is not None})
    (tmp_path / "plan.json").write_text(text, encoding="utf-16")
    return tmp_path / "plan.json"


@pytest.mark.parametrize("seed", [7.0, np.int64(7)])
def test_a_whole_seed_of_any_type_is_saved_as_one(tmp_path, seed):
    Plan.load(FORMATS / "plan-1.json").replace(seed=seed).save(tmp_path / "plan.json")
    assert '"seed":7,' in (tmp_path / "plan.json").read_text()


def test_keys_of_other_tools_are_kept(tmp_path):
    assert Plan.load(changed(tmp_path, {"solver": "mine"})).notes["solver"] == "mine"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"format": 4, "shares": None}, "plan format 4 is newer"),
        ({"scenario": {"format": 4}}, "scenario format 4 is newer"),
        ({"scenario": "site.json"}, "scenario must be a JSON object"),
        ({"scenario": {"users_m": "users.csv"}}, "in a plan, users_m must be the numbers"),
        ({"shares": None}, "not a plan: shares is missing"),
        ({"power_w": [0.1, 0.1]}, "power_w has shape (2,), but the scenario needs (2, 1)"),
        ({"power_w": [[0.1], []]}, "power_w must be numbers in rows of equal length"),
        ({"power_w": [[0.1], [float("nan")]]}, "power_w[1][0] is not a finite number"),
        ({"power_w": [[None], [0.1]]}, "power_w[0][0] is not a finite number"),
        ({"gains": [[[1, 1]], [[1, -1]]]}, "gains cannot be negative"),
        *(({"seed": seed}, "seed must be a whole number") for seed in (-1, 1.5, 1e17, True)),
        ({"timetable": [[0], [0], [0]]}, "timetable needs a column per UAV"),
        ({"timetable": [[0], [2]]}, "timetable entries must be a user's index"),
        ({"notes": []}, "notes must be a dict"),
        ({"method": "other"}, "the key 'method' is given both in notes and beside them"),
    ],
)
def test_refusals(tmp_path, keys, cause):
    with pytest.raises(InputError, match=re.escape(f"plan.json: {cause}")):
        Plan.load(changed(tmp_path, keys))


@pytest.mark.parametrize("note", [object(), json.loads("[" * 40 + "]" * 40)], ids=["type", "depth"])
def test_a_plan_that_would_not_load_is_not_saved(tmp_path, note):
    plan = Plan.load(FORMATS / "plan-1.json").replace(notes={"note": note})
    with pytest.raises(InputError, match="cannot write"):
        plan.save(tmp_path / "plan.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("uavs", "users"), [(1, 49), (2, 48), (3, 33), (48, 2), (49, 1)])
def test_the_limits_leave_room_for_the_largest_plans(tmp_path, uavs, users):
    """A thousandth of each such plan, in the longest numbers, fits in a thousandth of the room."""
    slots = min(sizes.MAX_LINKS // (uavs * users), sizes.MAX_PLACES // (uavs + users)) // 1000
    longest = 1.2345678901234567e-100
    rows = [[(1 + row) * longest, row % users, -longest, -longest] for row in range(1000)]
    assert len(rows) == sizes.MAX_TRACK_ROWS // 1000
    scenario = Scenario(tracks=rows, n_uavs=uavs, period_s=slots)
    scenario.save(tmp_path / "site.json")
    sub_slots = sizes.MAX_TIMETABLE_ENTRIES // 1000 // (slots * uavs)
    Plan(
        scenario,
        positions_m=np.full((slots, uavs, 2), -longest),
        power_w=np.full((slots, uavs), -longest),
        shares=np.full((slots, uavs, users), -longest),
        tracks_m=np.full((slots, users, 2), -longest),
        gains=np.full((slots, uavs, users), longest),
        timetable=np.full((slots * sub_slots, uavs), -1),
    ).save(tmp_path / "plan.json")
    for name, max_bytes in ("site", sizes.MAX_FILE_BYTES), ("plan", sizes.MAX_PLAN_BYTES):
        assert read_document(tmp_path / f"{name}.json", max_bytes // 1000)


@pytest.mark.parametrize(
    ("keys", "slot", "cause"),
    [
        ({"users_m": [[0, 0]]}, 2, "stand still"),
        ({"users_m": [[0, 0]], "user_speed_mps": 5}, 0, "a walk begins at users_m"),
        ({"tracks": [[0, 0, 0, 0], [9, 0, 0, 0]]}, 2, "tracks disagree"),
    ],
)
def test_tracks_cannot_put_a_user_where_the_scenario_does_not(keys, slot, cause):
    scenario, tracks_m = Scenario(n_uavs=1, period_s=3, **keys), np.zeros((3, 1, 2))
    plan = Plan(scenario, tracks_m, np.zeros((3, 1)), np.ones((3, 1, 1)), tracks_m=tracks_m)
    tracks_m[slot] = 30, 40
    with pytest.raises(InputError, match=f"by 50 m in slot {slot}, but .*{cause}"):
        plan.replace(tracks_m=tracks_m)


@pytest.mark.parametrize("name", ["a.csv", "a.toml", "a.waypoints"])
def test_json_is_not_saved_under_another_formats_name(name, tmp_path):
    plan = Plan.load(FORMATS / "plan-1.json")
    for saved in (plan, plan.scenario):
        with pytest.raises(InputError, match=r"must end in \.json"):
            saved.save(tmp_path / name)
    assert not list(tmp_path.iterdir())
