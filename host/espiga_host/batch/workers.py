"""MERGED:
Do one job, wherever it runs, so that its failure is an outcome and never the end of the batch.
Run jobs on this machine's cores.
Run jobs on the workers of a Dask scheduler. Dask gives a lost worker's jobs to another.
"""

import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Generic

from espiga_firmware.errors import EspigaError
from espiga_host.batch.job import Job, Outcome, Result
from espiga_host.batch.receipts import write_receipt


@dataclass(frozen=True)
class Attempt(Generic[Result]):
    job: Job[Result]
    fingerprint: str  # taken before the work, so that a recording that changes meanwhile is done again next time

    def run(self) -> Outcome[Result]:
        try:
            result = self.job.work()
            write_receipt(self.job, self.fingerprint, result)
        except EspigaError as error:
            return self.failed(str(error))
        except OSError as error:
            return self.failed(f"{error.filename or self.job.source}: {error.strerror or error}.")
        except ModuleNotFoundError as error:
            return self.failed(f"This needs {error.name}. Install Espiga with its extras: pip install '.[all]'")
        except Exception as error:
            return self.failed(f"Espiga failed on {self.job.source} ({error!r}). Please report this.")
        return Outcome(self.job.name, self.job.source, result)

    def failed(self, why: str) -> Outcome[Result]:
        return Outcome(self.job.name, self.job.source, error=why)


_MAX_PROCESSES = 61  # the most that Windows can wait for


def run_in_processes(attempts: Sequence[Attempt[Result]], n_processes: int) -> Iterator[Outcome[Result]]:
    """A process that dies takes the pool with it. Its suspects then run alone, so only the guilty job fails."""
    waiting = deque(attempts)
    while waiting:
        suspects: list[Attempt[Result]] = []
        yield from _until_one_dies(waiting, min(n_processes, len(waiting), _MAX_PROCESSES), suspects)
        for suspect in suspects:
            guilty: list[Attempt[Result]] = []
            yield from _until_one_dies(deque([suspect]), 1, guilty)
            if guilty:
                yield suspect.failed("Its process died twice, perhaps for lack of memory. Try this file alone.")


def _until_one_dies(
    waiting: deque[Attempt[Result]], n_processes: int, suspects: list[Attempt[Result]]
) -> Iterator[Outcome[Result]]:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    scratch = tempfile.mkdtemp(prefix="espiga-")
    pool = ProcessPoolExecutor(n_processes, context, _start_worker, (lifeline, scratch))
    running: dict[Future[Outcome[Result]], Attempt[Result]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < n_processes:
                future = pool.submit(waiting[0].run)
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
    except BrokenProcessPool:
        suspects.extend(running.values())
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()
        shutil.rmtree(scratch, ignore_errors=True)


def _start_worker(lifeline: Connection, scratch: str) -> None:
    """A worker ends as soon as the command does, even one that was killed, and leaves no draft behind."""

    def end_with_the_command() -> None:
        lifeline.poll(None)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    tempfile.tempdir = scratch
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_the_command, daemon=True).start()
