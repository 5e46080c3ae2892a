import os
import subprocess
import sys
from pathlib import Path

import psutil

from espiga_host.batch.job import Workers
from espiga_host.batch.runner import run_jobs
from tests.host.batch import chores
from tests.host.batch.chores import job_for, wait_for

_TWO_JOBS_THAT_NEVER_END = """
import sys
from pathlib import Path
from espiga_host.batch.job import Workers
from espiga_host.batch.runner import run_jobs
from tests.host.batch.chores import job_for, meet
folder = Path(sys.argv[1])
run_jobs([job_for(folder, name, meet, folder / name, folder / "never") for name in "ab"], int, Workers(2))
"""


def test_jobs_run_at_the_same_time_in_processes_of_their_own(tmp_path):
    a, b = tmp_path / "a", tmp_path / "b"
    jobs = [job_for(tmp_path, "a", chores.meet, a, b), job_for(tmp_path, "b", chores.meet, b, a)]

    outcomes = run_jobs(jobs, int, Workers(jobs=2))

    assert len({os.getpid(), *(outcome.result for outcome in outcomes)}) == 3


def test_a_job_that_refuses_fails_or_kills_its_process_takes_no_other_with_it(tmp_path):
    works = {"first": chores.process_id, "dies": chores.die, "refuses": chores.refuse}
    works |= {"fails": chores.divide_by_zero, "last": chores.process_id}

    outcomes = run_jobs([job_for(tmp_path, name, work) for name, work in works.items()], int, Workers(jobs=2))

    errors = {outcome.name: outcome.error for outcome in outcomes}
    assert list(errors) == list(works)
    assert errors["first"] == errors["last"] == ""
    assert "died" in errors["dies"]
    assert errors["refuses"] == "This is no EEG."
    assert "ZeroDivisionError" in errors["fails"]


def test_workers_end_when_the_command_is_killed(tmp_path):
    command = subprocess.Popen(
        [sys.executable, "-c", _TWO_JOBS_THAT_NEVER_END, tmp_path],
        cwd=Path(__file__).parents[3],
        stderr=subprocess.DEVNULL,
    )
    try:
        ids = [wait_for(lambda path=tmp_path / name: path.exists() and path.read_text()) for name in "ab"]
        workers = [psutil.Process(int(each)) for each in ids]
    finally:
        command.kill()
        command.wait()

    def has_ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_for(lambda: all(map(has_ended, workers)), deadline_s=60)
