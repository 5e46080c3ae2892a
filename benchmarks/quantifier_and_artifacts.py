"""The quantifier against a sine's calculus, and the artifact counter against MNE's blinks and cleaned EEG."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.figures import CannotMeasure, Figure, Options
from espiga_device.detection.offline import detect
from espiga_device.detection.quantifier.waves import measure_stream
from espiga_device.detection.settings import DetectionSettings
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, TEN_TWENTY
from espiga_device.eeg.events import ARTIFACT_PREFIX, Event, Verdict
from espiga_host.intake import NO_HINTS, Hints, open_recording, pick_rows

_SAME_BLINK_S = 0.2
# With the eyes closed there are no blinks, and MNE's threshold, a quarter of the signal's range, finds alpha waves.
_MOST_BLINKS_A_MINUTE = 60


@dataclass(frozen=True)
class Analysis:
    events: list[Event]
    verdicts: list[Verdict]

    def covered_s(self, prefix: str) -> float:
        ticks = np.zeros(10 * len(self.verdicts), dtype=bool)
        for event in self.events:
            if event.trial_type.startswith(prefix):
                ticks[round(10 * event.onset_s) : round(10 * event.end_s)] = True
        return float(ticks.sum()) / 10

    def marks_blink_at(self, time_s: float) -> bool:
        blinks = (event for event in self.events if event.trial_type == "artifact_blink")
        return any(blink.onset_s - _SAME_BLINK_S <= time_s <= blink.end_s + _SAME_BLINK_S for blink in blinks)


def measure(options: Options) -> Iterator[Figure]:
    yield from _sines()
    if options.recordings is None:
        raise CannotMeasure("the artifact figures need --recordings")
    with (options.recordings / "index.csv").open(encoding="utf-8") as file:
        classes = {options.recordings / row["file"]: row["class"] for row in csv.DictReader(file)}

    def files_of(*names: str) -> list[Path]:
        return [path for path, name in classes.items() if name in names][: 1 if options.quick else None]

    blinks_s = {path: blinks_by_mne(path) for path in files_of("healthy_uncleaned")}
    for electrodes in (DEFAULT_ELECTRODES, TEN_TWENTY):
        suffix = f", {len(electrodes)} electrodes"
        yield from _blinks(blinks_s, electrodes, suffix)
        cleaned = [analysed(path, electrodes) for path in files_of("healthy")]
        covered = _percent_covered(cleaned, ARTIFACT_PREFIX)
        yield Figure("Cleaned EEG under an artifact event" + suffix, covered, "%", at_most=5)
        rejected = np.mean([verdict.rejected for analysis in cleaned for verdict in analysis.verdicts])
        yield Figure("Cleaned EEG, whole seconds rejected" + suffix, 100 * rejected, "%", at_most=5)
        delta = [analysed(path, electrodes) for path in files_of("lrda", "grda")]
        yield Figure("Rhythmic delta under a blink event" + suffix, _percent_covered(delta, "artifact_blink"), "%")


def analysed(path: Path, electrodes: Sequence[str], hints: Hints = NO_HINTS) -> Analysis:
    recording = open_recording(path, hints)
    found = list(detect(recording, pick_rows(recording, electrodes), DetectionSettings()))
    return Analysis(
        [e for findings in found for e in findings.events], [v for findings in found for v in findings.verdicts]
    )


def blinks_by_mne(path: Path) -> list[float]:
    import mne

    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    return list(mne.preprocessing.find_eog_events(raw, ch_name="Fp1", verbose="error")[:, 0] / raw.info["sfreq"])


def _sines() -> Iterator[Figure]:
    worst_us, worst_percent = 0.0, 0.0
    for hz in np.arange(12.5, 35.01, 0.25):
        omega = 2 * np.pi * hz / 1000
        (waves,) = measure_stream([100 * np.sin(omega * 4 * np.arange(1000) + 0.3)], 250)
        durations_ms, sizes = (
            1000 / hz * np.array([1, 0.5, 0.5, 0.5]),
            100 * np.array([1, 2, 2, omega, -omega, -(omega**2)]),
        )
        worst_us = max(worst_us, 1000 * np.abs(waves.parameters[:, :4] - durations_ms).max())
        worst_percent = max(worst_percent, 100 * np.abs(waves.parameters[:, 4:] / sizes - 1).max())
    yield Figure("Sines of 12.5 to 35 Hz: worst duration", worst_us, "µs", at_most=10)
    yield Figure("Sines of 12.5 to 35 Hz: worst amplitude, slope or sharpness", worst_percent, "%", at_most=0.2)


def _blinks(blinks_s: dict[Path, list[float]], electrodes: Sequence[str], suffix: str) -> Iterator[Figure]:
    analyses = {path: analysed(path, electrodes) for path in blinks_s}
    marked = {path: [analyses[path].marks_blink_at(time_s) for time_s in blinks_s[path]] for path in blinks_s}
    eyes_open = [
        path for path in marked if 60 * len(marked[path]) <= _MOST_BLINKS_A_MINUTE * len(analyses[path].verdicts)
    ]
    share = np.concatenate([marked[path] for path in eyes_open]).mean()
    yield Figure("MNE's blinks marked, eyes open" + suffix, 100 * share, "%", at_least=90)
    yield Figure(
        "The same with the eyes-closed files" + suffix, 100 * np.concatenate(list(marked.values())).mean(), "%"
    )
    covered = _percent_covered([analyses[path] for path in eyes_open], "artifact_blink")
    yield Figure("Eyes-open time under a blink event" + suffix, covered, "%")


def _percent_covered(analyses: Sequence[Analysis], prefix: str) -> float:
    return 100 * sum(each.covered_s(prefix) for each in analyses) / sum(len(each.verdicts) for each in analyses)
