import dataclasses
import json
import shutil
from pathlib import Path

import pytest

from uav_bench.cases.sources import CaseSet
from uav_bench.competitors import parse_agents
from uav_bench.competitors.roster import AgentSpec, fly_named
from uav_bench.results import Result
from uav_bench.runner import jobs
from uav_bench.runner.child import Child
from uav_bench.runner.experiment import Experiment
from uav_bench.runner.jobs import Code, Job, JobOutcome, agent_code, custom_code
from uav_bench.runner.store import Store
from uav_bench.suites import Case
from uav_env import InputError, Scenario

SCENARIO = Scenario(users_m=[[0, 0]], n_uavs=1, period_s=3)
JOB = Job("../site", "a/b", "hover", SCENARIO, 0, Code("hover"))
SAMPLE = Path(__file__).parents[2] / "formats" / "record-1.json"


def test_the_key_follows_all_that_a_run_depends_on(tmp_path, monkeypatch):
    def keys():
        agents = (AgentSpec.parse(f"{tmp_path}/mine.py:A"), AgentSpec.parse(str(tmp_path)))
        return [
            *(dataclasses.replace(JOB, agent=agent_code(agent, {})).key for agent in agents),
            dataclasses.replace(JOB, channel=custom_code(f"{tmp_path}/mine.py:B", {})).key,
            dataclasses.replace(JOB, objective=custom_code(f"{tmp_path}/mine.py:B", {})).key,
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
    result = Store(tmp_path).keep(JOB, JobOutcome(fly_named("hover", SCENARIO)))
    assert Store(tmp_path).find(JOB) == result
    (path,) = tmp_path.glob(pattern)
    path.unlink() if content is None else path.write_text(content)
    assert Store(tmp_path).find(JOB) is None


def test_a_longer_limit_gives_a_late_run_another_chance(tmp_path):
    store = Store(tmp_path)
    store.keep(JOB, JobOutcome(error="late", timed_out=True))
    assert store.find(JOB).error == "late"
    assert store.find(dataclasses.replace(JOB, time_limit_s=1e4)) is None


def test_format_1_opens_and_a_newer_one_is_refused(tmp_path):
    Store(tmp_path).keep(JOB, JobOutcome(error="to be replaced"))
    (path,) = tmp_path.glob("records/*")
    shutil.copy(SAMPLE, path)
    assert Store(tmp_path).find(JOB).error == "its process crashed: exit 7"
    path.write_text(json.dumps({"format": 4}))
    with pytest.raises(InputError, match="format 4"):
        Store(tmp_path).find(JOB)


def test_a_checkpoint_that_changes_in_mid_run_is_flown_as_it_was(tmp_path):
    contents, checkpoint = {}, tmp_path / "policy.safetensors"
    checkpoint.write_text("early")
    code = agent_code(AgentSpec.parse(str(checkpoint)), contents)
    checkpoint.write_text("late")
    assert Path(Child(tmp_path)._name_here(code, contents)).read_text() == "early"


@pytest.mark.parametrize(("channel", "flown"), [("los", []), ("urban", [1001, 1002])])
def test_a_shipped_planner_flies_further_seeds_only_if_they_change_the_world(channel, flown):
    only = CaseSet(
        cases=[Case("a", SCENARIO.replace(channel=channel), 1000)],
        shipped=[Result(scenario="a", agent="bcd", member="bcd", seed=1000, shipped=True)],
    )
    first, *others = Experiment([only], parse_agents(["oracle=bcd"]), seeds=3)._rows({})
    assert (first.agent, first.shipped) == ("oracle", True)
    assert [job.seed for job in others] == flown


def test_each_seed_of_each_member_is_a_run():
    groups = parse_agents(["both=hover,random"])
    rows = Experiment([CaseSet(cases=[Case("a", SCENARIO, 1000)])], groups, seeds=2)._rows({})
    assert [(job.member_name, job.seed) for job in rows] == [
        (name, seed) for name in ("hover", "random") for seed in (1000, 1001)
    ]


@pytest.mark.parametrize("objective", ["min-rate", "sum-rate"])
def test_every_record_is_written_whole_in_the_newest_format(tmp_path, objective):
    job, store = (
        dataclasses.replace(JOB, scenario=SCENARIO.replace(objective=objective)),
        Store(tmp_path),
    )
    kept = store.keep(job, JobOutcome(fly_named("hover", job.scenario)))
    assert store.find(job) == kept
    record = json.loads(store._record_path(job).read_bytes())
    assert record["format"] == 3
    assert record["result"].keys() >= {"score", "objective", "blind_to", "planned_on"}
