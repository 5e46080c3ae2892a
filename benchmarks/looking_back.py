"""The timeline and past pages of a 12 h night, asked of a monitor that records on a chip that does not wait."""

import time
import urllib.request
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from benchmarks import sleeper
from benchmarks.bedside import running_monitor
from benchmarks.figures import Figure, Options
from benchmarks.long_sessions import STRETCH_S, write_long_session
from espiga_device.formats.summary import write_summary
from espiga_device.patient.script import ScriptedEvent

_PAGES_PER_S = 5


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
        first_s, again_s = (_wait_s(f"{probe.url}page/timeline?until=night") for _ in range(2))
        pages_s = []
        for from_s in np.random.default_rng(0).uniform(0, night_s, asking_s * _PAGES_PER_S):
            pages_s.append(_wait_s(f"{probe.url}page/traces?session=night&from_s={from_s:.0f}"))
            time.sleep(1 / _PAGES_PER_S)
        machine_lost = ticks_missed()
    name = f"timeline of {night_s // 3600} h with {summary.counts['spike']} spikes"
    yield Figure(f"{name}: first look", first_s, "s", at_most=1)
    yield Figure(f"{name}: next look", again_s, "s", at_most=1)
    yield Figure("a past page, median", float(np.median(pages_s)), "s")
    yield Figure(f"a past page, worst of {len(pages_s)}", max(pages_s), "s", at_most=0.3)
    yield Figure("samples lost meanwhile", probe.samples_lost, "", machine_lost, sleeper.NAME, at_most=0)
    yield Figure("sample to pin meanwhile, worst", probe.pin_delays_ms().max(), "ms", at_most=100)


def _wait_s(url: str) -> float:
    asked_s = time.perf_counter()
    with urllib.request.urlopen(url) as answer:
        answer.read()
    return time.perf_counter() - asked_s
