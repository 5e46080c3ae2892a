"""The report of a 24 h session: an ordinary day of the synthetic patient, and one of discharges that never stop."""

import shutil
from collections.abc import Iterator

import numpy as np

from benchmarks.figures import ESPIGA, Figure, Options, cost_of
from benchmarks.long_sessions import STRETCH_S, write_long_session
from espiga_device.eeg.events import DISCHARGE_TYPES
from espiga_device.patient.script import ScriptedEvent


def measure(options: Options) -> Iterator[Figure]:
    hours, session = 1 if options.quick else 24, options.scratch / "session"
    for script in (None, [ScriptedEvent("spike", at_s) for at_s in np.arange(1, STRETCH_S - 1, 1.1).tolist()]):
        counts = write_long_session(session, hours * 3600, script).counts
        cost = cost_of([*ESPIGA, "report", session, "--out", options.scratch / "report.pdf"])
        n_discharges = sum(counts[kind] for kind in DISCHARGE_TYPES)
        yield Figure(f"{hours} h, synthetic, {n_discharges:,} discharges", cost.wall_s, "s", at_most=15)
        yield Figure("  peak memory", cost.peak_mb, "MB", at_most=300)
        shutil.rmtree(session)
