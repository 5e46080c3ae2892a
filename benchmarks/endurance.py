"""A day of synthetic signal through the whole monitor at full speed: memory must be flat after the first hour."""

import time
from collections.abc import Iterator
from contextlib import suppress

import psutil

from benchmarks.figures import ESPIGA, Figure, Options
from benchmarks.watching import memory_mb, recorded_s, started
from espiga_device.formats.summary import read_summary


def measure(options: Options) -> Iterator[Figure]:
    duration_s, session = 2400 if options.quick else 86_400, options.scratch / "day"
    command = [*ESPIGA, "run", "--speed", "max", "--duration", duration_s, "--port", 0, "--out", session]
    readings, before_s = [], time.perf_counter()
    with started(command, options.scratch) as process:
        while process.poll() is None:
            time.sleep(0.25)
            with suppress(psutil.Error):
                readings.append((recorded_s(session), memory_mb(process)))
    first_hour_mb = max(mb for at_s, mb in readings if at_s <= duration_s / 24)
    later_mb = max(mb for _, mb in readings)
    summary = read_summary(session)
    yield Figure("speed", duration_s / (time.perf_counter() - before_s), "× real time")
    yield Figure("peak memory, all processes", later_mb, "MB", first_hour_mb, "first hour", 1.05 * first_hour_mb)
    yield Figure(
        "samples missing or lost", 250 * (duration_s - summary.duration_s) + summary.samples_lost, "", at_most=0
    )
