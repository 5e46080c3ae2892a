"""A real Dask scheduler and two workers, each a process of its own, on loopback."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from espiga_host.batch import cluster
from tests.host.batch.chores import wait_for
from tests.host.synthetic_files import contents, write_patient

# A scheduler always serves HTTP, by default on every interface: this one is kept to loopback and a free port.
_SCHEDULER = """
import asyncio, sys
from distributed import Scheduler
async def main():
    async with Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(main())
"""
# Before each analysis a worker says so, and waits at a gate: the test then knows that it is killed midway.
_WORKER = """
import asyncio, os, sys, time
from pathlib import Path
from distributed import Worker
from espiga_host.analysis import analyze
address, folder = sys.argv[1], Path(sys.argv[2])
detect = analyze.detect
def held(*arguments):
    for findings in detect(*arguments):
        (folder / f"busy-{os.getpid()}").touch()
        while not (folder / "gate").exists():
            time.sleep(0.01)
        yield findings
analyze.detect = held
async def main():
    options = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0", local_directory=str(folder))
    async with Worker(address, nthreads=1, **options) as worker:
        (folder / f"ready-{os.getpid()}").touch()
        await worker.finished()
asyncio.run(main())
"""


@pytest.fixture
def dask(tmp_path):
    folder = tmp_path / "cluster"
    folder.mkdir()
    processes = []

    def start(script, *arguments):
        command = [sys.executable, "-c", script, *arguments]
        processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True))
        return processes[-1]

    try:
        address = start(_SCHEDULER).stdout.readline().strip()
        workers = [start(_WORKER, address, folder) for _ in range(2)]
        wait_for(lambda: len(list(folder.glob("ready-*"))) == 2)
        yield SimpleNamespace(address=address, workers=workers, folder=folder)
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def test_a_cluster_gives_what_a_local_run_gives_also_when_a_worker_is_killed_midway(espiga, dask, tmp_path):
    archive = tmp_path / "archive"
    for seed in range(6):
        write_patient(archive / f"{seed}.edf", seed=seed)
    (archive / "bad.edf").write_text("not a recording")
    local = espiga("analyze", archive, "--out", tmp_path / "local", "--jobs", 1)

    def kill_one_midway():
        try:
            wait_for(lambda: all((dask.folder / f"busy-{worker.pid}").exists() for worker in dask.workers))
            dask.workers[0].kill()
            dask.workers[0].wait()
        finally:
            (dask.folder / "gate").touch()

    with ThreadPoolExecutor(1) as background:
        killing = background.submit(kill_one_midway)
        remote = espiga("analyze", archive, "--out", tmp_path / "remote", "--scheduler", dask.address)
        killing.result()

    assert remote.returncode == local.returncode == 2
    assert "6 done, 0 already done, 1 failed" in remote.stderr
    assert contents(tmp_path / "remote") == contents(tmp_path / "local")
    assert json.loads((tmp_path / "remote" / "0" / "summary.json").read_text())["counts"]["spike_wave"] == 1


def test_no_scheduler_at_the_address_is_one_clear_message(espiga, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT_S", 0.3)
    recording = write_patient(tmp_path / "anna.edf")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"

        refused = espiga("analyze", recording, "--out", tmp_path / "out", "--scheduler", address)

    assert refused.returncode == 2
    assert f"No Dask scheduler answers at {address}" in refused.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:port", "gopher://127.0.0.1:1"])
def test_a_malformed_address_is_refused_before_any_connection(espiga, tmp_path, address):
    refused = espiga("analyze", write_patient(tmp_path / "anna.edf"), "--out", tmp_path, "--scheduler", address)

    assert refused.returncode == 2
    assert "is not an address" in refused.stderr
