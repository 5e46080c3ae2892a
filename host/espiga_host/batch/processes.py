"""Runs jobs in a pool of processes on this machine."""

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
from multiprocessing.connection import Connection

from espiga_host.batch.job import Outcome, Result
from espiga_host.batch.receipts import Attempt

_MAX_PROCESSES = 61  # the most that Windows can wait for


def run_in_processes(attempts: Sequence[Attempt[Result]], n_processes: int) -> Iterator[Outcome[Result]]:
    """Runs the attempts. If a process dies, the jobs that were running are retried alone, so only one fails."""
    waiting = deque(attempts)
    while waiting:
        interrupted: list[Attempt[Result]] = []
        yield from _until_one_dies(waiting, min(n_processes, len(waiting), _MAX_PROCESSES), interrupted)
        for attempt in interrupted:
            died_again: list[Attempt[Result]] = []
            yield from _until_one_dies(deque([attempt]), 1, died_again)
            if died_again:
                yield attempt.failed("Its process died twice, perhaps for lack of memory. Try this file alone.")


def _until_one_dies(
    waiting: deque[Attempt[Result]], n_processes: int, interrupted: list[Attempt[Result]]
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
        interrupted.extend(running.values())
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()
        shutil.rmtree(scratch, ignore_errors=True)


def _start_worker(lifeline: Connection, scratch: str) -> None:
    """Makes a worker end when the command does, even if that was killed, and remove its drafts."""

    def end_with_the_command() -> None:
        lifeline.poll(None)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    tempfile.tempdir = scratch
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_the_command, daemon=True).start()
