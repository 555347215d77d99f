import dataclasses
import json
import shutil
from pathlib import Path

import pytest

from uav_bench.cases import Round
from uav_bench.entrants import parse_entrants
from uav_bench.entrants.roster import Recipe, fly_named
from uav_bench.results import Result
from uav_bench.runner import jobs
from uav_bench.runner.child import Child
from uav_bench.runner.contest import Contest
from uav_bench.runner.jobs import Code, Job, Outcome, agent_code, own_code
from uav_bench.runner.store import Store
from uav_bench.suites import Case
from uav_env import InputError, Scenario

SITE = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=3)
JOB = Job("../site", "a/b", "hover", SITE, 0, Code("hover"))
SAMPLE = Path(__file__).parents[2] / "formats" / "record-1.json"


def test_the_key_follows_all_that_a_run_depends_on(tmp_path, monkeypatch):
    def keys():
        agents = (Recipe.parse(f"{tmp_path}/mine.py:A"), Recipe.parse(str(tmp_path)))
        return [
            *(dataclasses.replace(JOB, agent=agent_code(agent, {})).key for agent in agents),
            dataclasses.replace(JOB, channel=own_code(f"{tmp_path}/mine.py:B", {})).key,
            dataclasses.replace(JOB, objective=own_code(f"{tmp_path}/mine.py:B", {})).key,
        ]

    seen = [JOB.key, dataclasses.replace(JOB, seed=1).key]
    for content in "12":
        (tmp_path / "mine.py").write_text(content)
        (tmp_path / "policy.safetensors").write_text(content * 2)
        seen += keys()
    assert keys() == seen[-4:]
    monkeypatch.setattr(jobs, "source_digest", lambda: "an edit to the simulator")
    seen += keys()
    assert len(set(seen)) == len(seen)


@pytest.mark.parametrize("pattern", ["plans/*/*", "records/*"])
@pytest.mark.parametrize("content", [None, "", "[]", '{"format": 1}'])
def test_a_damaged_or_lost_file_is_flown_again(tmp_path, pattern, content):
    result = Store(tmp_path).keep(JOB, Outcome(fly_named("hover", SITE)))
    assert Store(tmp_path).find(JOB) == result
    (path,) = tmp_path.glob(pattern)
    path.unlink() if content is None else path.write_text(content)
    assert Store(tmp_path).find(JOB) is None


def test_a_longer_limit_gives_a_late_run_another_chance(tmp_path):
    store = Store(tmp_path)
    store.keep(JOB, Outcome(error="late", timed_out=True))
    assert store.find(JOB).error == "late"
    assert store.find(dataclasses.replace(JOB, time_limit_s=1e4)) is None


def test_format_1_opens_and_a_newer_one_is_refused(tmp_path):
    Store(tmp_path).keep(JOB, Outcome(error="to be replaced"))
    (path,) = tmp_path.glob("records/*")
    shutil.copy(SAMPLE, path)
    assert Store(tmp_path).find(JOB).error == "its process crashed: exit 7"
    path.write_text(json.dumps({"format": 3}))
    with pytest.raises(InputError, match="format 3"):
        Store(tmp_path).find(JOB)


def test_a_checkpoint_that_changes_in_mid_run_is_flown_as_it_was(tmp_path):
    contents, checkpoint = {}, tmp_path / "policy.safetensors"
    checkpoint.write_text("early")
    code = agent_code(Recipe.parse(str(checkpoint)), contents)
    checkpoint.write_text("late")
    assert Path(Child(tmp_path)._name_here(code, contents)).read_text() == "early"


@pytest.mark.parametrize(("channel", "flown"), [("los", []), ("urban", [1001, 1002])])
def test_a_shipped_planner_flies_further_seeds_only_if_they_change_the_world(channel, flown):
    only = Round(
        cases=[Case("a", SITE.replace(channel=channel), 1000)],
        shipped=[Result(scenario="a", agent="bcd", member="bcd", seed=1000, shipped=True)],
    )
    first, *others = Contest([only], parse_entrants(["oracle=bcd"]), seeds=3)._rows({})
    assert (first.agent, first.shipped) == ("oracle", True)
    assert [job.seed for job in others] == flown


def test_each_seed_of_each_member_is_a_run():
    entrants = parse_entrants(["both=hover,random"])
    rows = Contest([Round(cases=[Case("a", SITE, 1000)])], entrants, seeds=2)._rows({})
    assert [(job.member_name, job.seed) for job in rows] == [
        (name, seed) for name in ("hover", "random") for seed in (1000, 1001)
    ]
