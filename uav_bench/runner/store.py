"""Storing each finished run, so that a later comparison need not fly it again."""

import dataclasses
import json
import re
from pathlib import Path

from uav_bench.results import Result, measures, printable, upgraded_row
from uav_bench.runner.jobs import Job, JobOutcome
from uav_env import InputError
from uav_env.base.errors import naming
from uav_env.base.files import file_digest, write_text
from uav_env.readers import check_format

FORMAT = 3
MAX_CAUSE = 500
FROM_THE_JOB = ("n_uavs", "n_users", "point")


class Store:
    """The records and plans of the finished runs in an output folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def find(self, job: Job) -> Result | None:
        """The result that is stored for the job's key, if it is whole."""
        path = self._record_path(job)
        try:
            record = json.loads(path.read_bytes())
            with naming(path):
                check_format(record, "run record", FORMAT)
            result = Result(**upgraded_row(record["result"]))
            unchanged = file_digest(self.folder / result.plan) == record["plan_digest"]
            has_more_time = record["timed_out"] and job.time_limit_s > record["time_limit_s"]
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None  # missing or damaged: fly it again
        return _with_job(result, job) if unchanged and not has_more_time else None

    def keep(self, job: Job, outcome: JobOutcome) -> Result:
        """Score and store an outcome. The record comes last, so it never lacks its plan."""
        failure_score, lower_is_better = _failure_of(job, outcome)
        result = Result(
            scenario=job.scenario_name,
            agent=job.agent_name,
            member=job.member_name,
            seed=job.seed,
            score=failure_score,
            lower_is_better=lower_is_better,
            objective=job.objective_name,
            error=printable(outcome.error[:MAX_CAUSE]),
        )
        if (plan := outcome.plan) is not None:
            name = f"{_slug(job.agent_name)}-{job.seed}-{job.key[:12]}.json"
            place = f"plans/{_slug(job.scenario_name)}/{name}"
            plan.notes["agent"] = job.agent_name
            plan.save(self.folder / place)
            result = dataclasses.replace(result, **measures(plan), plan=place)
        record = {
            "format": FORMAT,
            "result": {k: item for k, item in vars(result).items() if k not in FROM_THE_JOB},
            "plan_digest": file_digest(self.folder / result.plan),
            "versions": outcome.versions,
            "time_limit_s": job.time_limit_s,
            "timed_out": outcome.timed_out,
            "traceback": outcome.trace,
        }
        write_text(self._record_path(job), json.dumps(record, indent=1) + "\n")
        return _with_job(result, job)

    def forget(self, job: Job) -> None:
        self._record_path(job).unlink(missing_ok=True)

    def _record_path(self, job: Job) -> Path:
        return self.folder / "records" / f"{job.key[:32]}.json"


def _failure_of(job: Job, outcome: JobOutcome) -> tuple[float, bool]:
    """What the job scores without a plan, and whether lower is better."""
    if outcome.failure_score is not None:
        return outcome.failure_score, outcome.lower_is_better
    if job.objective is not None:  # any guess could rank the crash above a feasible flight
        raise InputError(
            f"a worker cannot load and try the objective {job.objective.object_name}: "
            + printable(outcome.error[:MAX_CAUSE])
        )
    objective = job.scenario.model.objective
    return objective.failure_score, objective.lower_is_better


def _with_job(result: Result, job: Job) -> Result:
    n_uavs, n_users = job.scenario.n_uavs, job.scenario.n_users
    return dataclasses.replace(result, n_uavs=n_uavs, n_users=n_users, point=job.point)


def _slug(name: str) -> str:
    """A name made safe for any file system. The job's key keeps the files apart."""
    return re.sub(r"[^A-Za-z0-9+-]+", "_", name)[-60:].lstrip("+-") or "_"
