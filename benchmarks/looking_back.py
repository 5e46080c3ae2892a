"""The timeline and past pages of a 12 h night, asked of a monitor that records on a chip that does not wait."""

import time
import urllib.request
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from benchmarks import sleeper
from benchmarks.bedside import running_monitor
from benchmarks.figures import Figure, Options
from benchmarks.long_sessions import STRETCH_S, write_long_session
from espiga_device.formats.summary import write_summary
from espiga_device.patient.script import ScriptedEvent

_PAGES_PER_S = 5


class _Wait(NamedTuple):
    wall_s: float
    cpu_s: float  # of this whole process, and so with the monitor's loop meanwhile


def measure(options: Options) -> Iterator[Figure]:
    night_s, asking_s = (3600, 5) if options.quick else (12 * 3600, 20)
    # A busy night: a spike every 2 s, and a run every 10 minutes.
    script = [ScriptedEvent("spike_wave", 10), *(ScriptedEvent("spike", at_s) for at_s in range(20, STRETCH_S - 2, 2))]
    folder = options.scratch / "sessions" / "night"
    summary = write_long_session(folder, night_s, script)
    write_summary(folder, replace(summary, state="closed", started_at="2026-03-02T20:00:00+00:00"))
    (options.scratch / "espiga.yaml").write_text("bedside: {enabled: true}")

    with running_monitor(options.scratch, asking_s) as probe, sleeper.sleeping(asking_s) as ticks_missed:
        time.sleep(2)
        first, again = (_ask(f"{probe.url}page/timeline?until=night") for _ in range(2))
        pages = []
        for from_s in np.random.default_rng(0).uniform(0, night_s, asking_s * _PAGES_PER_S):
            pages.append(_ask(f"{probe.url}page/traces?session=night&from_s={from_s:.0f}"))
            time.sleep(1 / _PAGES_PER_S)
        machine_lost = ticks_missed()
    name = f"timeline of {night_s // 3600} h with {summary.counts['spike']} spikes"
    pages_s = [page.wall_s for page in pages]
    yield Figure(f"{name}: first look", first.wall_s, "s", at_most=1)
    yield Figure(f"{name}: first look, processor", first.cpu_s, "s")
    yield Figure(f"{name}: next look", again.wall_s, "s", at_most=1)
    yield Figure("a past page, median", float(np.median(pages_s)), "s")
    yield Figure(f"a past page, worst of {len(pages)}", max(pages_s), "s", at_most=0.3)
    yield Figure(f"a past page, worst of {len(pages)}, processor", max(page.cpu_s for page in pages), "s")
    yield Figure("samples lost meanwhile", probe.samples_lost, "", machine_lost, sleeper.NAME, at_most=0)
    yield Figure("sample to pin meanwhile, worst", probe.pin_delays_ms().max(), "ms", at_most=100)


def _ask(url: str) -> _Wait:
    asked_s, used_s = time.perf_counter(), time.process_time()
    with urllib.request.urlopen(url) as answer:
        answer.read()
    return _Wait(time.perf_counter() - asked_s, time.process_time() - used_s)
