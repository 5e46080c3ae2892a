"""What calibration does to marks that it was not given: each marked clip is fitted on every other mark."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import CannotMeasure, Figure, Options
from espiga_device.detection.offline import detect
from espiga_device.detection.settings import DetectionSettings, SpikeSettings
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES
from espiga_firmware.errors import EspigaError
from espiga_host.evaluation.calibration import Reviewed, calibrate
from espiga_host.evaluation.matching import Scope, compare
from espiga_host.evaluation.reference import Reference, references_for
from espiga_host.intake import open_recording, pick_rows

_AFTER_WARM_UP = Scope(from_s=2.15)


def measure(options: Options) -> Iterator[Figure]:
    if options.recordings is None:
        raise CannotMeasure("needs --recordings")
    table = options.recordings / "events.csv"
    with table.open(encoding="utf-8") as file:
        names = sorted({row["file"] for row in csv.DictReader(file) if row["kind"] == "spike"})
    paths = [options.recordings / name for name in names[: 1 if options.quick else None]]
    for spikes in (SpikeSettings(), SpikeSettings(rule="published")):
        start = DetectionSettings(spikes=spikes)
        counts = Counter(outcome for path in paths for outcome in _outcomes(path, table, start))
        yield Figure(f"Rule {spikes.rule}: held-out marks", counts["after", "found"] + counts["after", "missed"], "")
        for outcome, title in (("found", "held-out marks found"), ("false", "false detections")):
            name = f"Rule {spikes.rule}: {title} after calibration"
            yield Figure(name, counts["after", outcome], "", counts["before", outcome], "before")


def _outcomes(path: Path, table: Path, start: DetectionSettings) -> Iterator[tuple[str, str]]:
    recording = open_recording(path)
    rows = pick_rows(recording, DEFAULT_ELECTRODES)
    marks = references_for([recording], table)[0].labels
    scored = tuple(mark for mark in marks if _AFTER_WARM_UP.holds(mark.onset_s))
    for given in (scored[::2], scored[1::2]):
        try:
            fitted = calibrate([Reviewed(recording, rows, Reference(table, given))], start).settings
        except EspigaError:  # too few marks in this half
            continue
        given_s = {mark.onset_s for mark in given}
        for stage, settings in (("before", start), ("after", fitted)):
            events = [event for findings in detect(recording, rows, settings) for event in findings.events]
            cases = compare(marks, events, _AFTER_WARM_UP)
            yield from ((stage, case.outcome) for case in cases if case.kind == "spike" and case.onset_s not in given_s)
