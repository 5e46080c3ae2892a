"""`espiga evaluate` on a BIDS archive: what a thousand recordings cost in memory, against a hundred."""

import os
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import ESPIGA, Cost, Figure, Options, cost_of
from benchmarks.long_sessions import STRETCH_S, write_long_session

_RUNS_A_SUBJECT = 10
_LENGTH_S = 30


def measure(options: Options) -> Iterator[Figure]:
    write_long_session(options.scratch / "original", STRETCH_S)
    cost_of([*ESPIGA, "export", options.scratch / "original", "--to", _LENGTH_S, "--out", options.scratch / "one.edf"])
    few, many = (3, 12) if options.quick else (100, 1000)
    small, large = (_evaluate(options.scratch, count) for count in (few, many))
    name = f"Memory to score {many} recordings of {_LENGTH_S} s, synthetic"
    yield Figure(name, large.peak_mb, "MB", small.peak_mb, f"{few} recordings", at_most=1.1 * small.peak_mb)
    yield Figure("Their time on one core", large.wall_s, "s")


def _evaluate(scratch: Path, n_recordings: int) -> Cost:
    archive = scratch / f"archive-{n_recordings}"
    for number in range(n_recordings):
        subject, run = divmod(number, _RUNS_A_SUBJECT)
        stem = archive / f"sub-{subject}" / "eeg" / f"sub-{subject}_run-{run}"
        stem.parent.mkdir(parents=True, exist_ok=True)
        os.link(scratch / "one.edf", f"{stem}_eeg.edf")
        Path(f"{stem}_events.tsv").write_text("onset\tduration\teventType\n16\t4\tsz\n")
    return cost_of(["env", f"XDG_CACHE_HOME={scratch / 'cache'}", *ESPIGA, "evaluate", archive, "--jobs", 1])
