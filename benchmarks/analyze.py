"""`espiga analyze` on one core, beside MNE reading and band-passing the same file, and a day against a tenth of one."""

import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.figures import ESPIGA, Figure, Options, cost_of
from espiga_device.eeg.derivation import derived
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, Channel
from espiga_device.eeg.recording import Recording, Samples
from espiga_device.eeg.resampling import resampled
from espiga_device.formats.edf import open_edf
from espiga_device.patient.synthetic import SyntheticPatient
from espiga_host.analysis.analyze import analyze_recording
from espiga_host.analysis.request import Request
from espiga_host.export.edf import write_edf

_CHANNELS = tuple(Channel(name, name) for name in DEFAULT_ELECTRODES)
_MNE = "import mne, sys; mne.io.read_raw(sys.argv[1], preload=True, verbose=False).filter(0.3, 35, verbose=False)"


def measure(options: Options) -> Iterator[Figure]:
    day_s = 2400 if options.quick else 86_400
    kind, tenth, day = _write_recordings(options, day_s)
    short = cost_of([*ESPIGA, "analyze", tenth, "--out", options.scratch / "results"])
    long = cost_of([*ESPIGA, "analyze", day, "--out", options.scratch / "results"])
    yield Figure(f"speed on {day_s / 36_000:.2g} h of {kind}", day_s / 10 / short.wall_s, "× real time", at_least=1000)
    if find_spec("mne"):
        peer_s = cost_of([sys.executable, "-c", _MNE, tenth]).wall_s
        yield Figure("time, as a command", short.wall_s, "s", peer_s, "MNE", at_most=3 * peer_s)
        ours_s, peer_s = _without_imports_s(tenth, options.scratch / "again")
        yield Figure("time, with the libraries already loaded", ours_s, "s", peer_s, "MNE", at_most=5 * peer_s)
    yield Figure("time for ten times the length", long.wall_s / short.wall_s, "times", at_most=11)
    yield Figure("memory for ten times the length", long.peak_mb, "MB", short.peak_mb, "a tenth", 1.05 * short.peak_mb)


@dataclass(frozen=True)
class _Looped:
    samples_uv: Samples

    def read_uv(self, start: int, stop: int, rows: list[int]) -> Samples:
        return self.samples_uv.take(np.arange(start, stop), axis=1, mode="wrap")[list(rows)]


def _write_recordings(options: Options, day_s: int) -> tuple[str, Path, Path]:
    """Every real recording, healthy and clinical, end to end and repeated; or else the synthetic patient."""
    synthetic: Recording = SyntheticPatient(_CHANNELS, 0).as_recording(1800)
    files = sorted(options.recordings.glob("[hc]*/*.edf")) if options.recordings else []
    parts = [resampled(derived(open_edf(path), _CHANNELS), 250) for path in files] or [synthetic]
    looped = _Looped(np.hstack([part.read_uv(0, part.n_samples) for part in parts]))
    paths = options.scratch / "tenth.bdf", options.scratch / "day.bdf"
    for path, duration_s in zip(paths, (day_s // 10, day_s), strict=True):
        write_edf(replace(synthetic, source=looped, n_samples=250 * duration_s, events=()), path)
    return "real EEG" if files else "synthetic EEG", *paths


def _without_imports_s(path: Path, out: Path) -> tuple[float, float]:
    """The best of three each, so that neither pays for loading code."""
    import mne

    ours_s, peer_s = [], []
    for attempt in range(3):
        before_s = time.perf_counter()
        analyze_recording(open_edf(path), out / str(attempt), Request())
        between_s = time.perf_counter()
        mne.io.read_raw(path, preload=True, verbose=False).filter(0.3, 35, verbose=False)
        ours_s.append(between_s - before_s)
        peer_s.append(time.perf_counter() - between_s)
    return min(ours_s), min(peer_s)
