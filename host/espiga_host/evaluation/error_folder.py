"""The folder that `evaluate` writes: the scores, a table of the errors, and a page of EEG around each."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from espiga_device.eeg.events import ARTIFACT_PREFIX, Event, EventKind, kind_of
from espiga_device.eeg.intervals import Intervals
from espiga_device.formats.safe_writes import write_atomically
from espiga_device.formats.tables import as_cell
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.results import Results, open_results
from espiga_host.evaluation.matching import Case
from espiga_host.evaluation.scores import Evaluation
from espiga_host.evaluation.scoring import Scored, Task, detected_events
from espiga_host.signals.detector_view import traces_between

_PAGES_S = {"spike": (3.0, 3.0), "run": (4.0, 16.0)}  # before and after
_SPACINGS_UV = (50, 100, 200, 500, 1000, 2000)
_NARROWEST_BAND_S = 0.12
_NARROWEST_EVENT_S = 0.02  # so that an event with no length is seen, and a page holds a limited number
_COLOURS = {"missed": "#e69f00", "false": "#d55e00", "other": "#0072b2"}

_FIGURES_FILE, _ERRORS_FILE = "evaluation.json", "errors.tsv"
_PICTURE_NAME = re.compile(r"\d{4,}-(missed|false)-(spike|run)-\d+\.\d\ds\.png")


def draw_error(results: Results, events: Mapping[str, Intervals], case: Case, path: Path) -> None:
    before_s, after_s = _PAGES_S[case.kind]
    from_s = max(0.0, min(case.time_s + after_s, results.recording.duration_s) - after_s - before_s)
    to_s = from_s + before_s + after_s
    montage = results.montage
    traces = traces_between(results.recording, results.rows, montage, from_s, to_s)
    names = traces.names
    needed_uv = float(np.percentile(np.ptp(traces.samples_uv, axis=1), 75))
    spacing_uv = next((spacing for spacing in _SPACINGS_UV if spacing >= needed_uv), _SPACINGS_UV[-1])

    height_in = 2.2 + 0.35 * len(names)
    figure = Figure(figsize=(10, height_in), dpi=100)
    figure.subplots_adjust(left=0.09, right=0.98, bottom=0.6 / height_in, top=1 - 0.45 / height_in)
    axes = figure.add_subplot()
    axes.plot(traces.times_s, traces.samples_uv.T / spacing_uv + np.arange(len(names)), color="black", linewidth=0.6)
    axes.set(xlim=(from_s, to_s), ylim=(len(names), -1.6), yticks=range(len(names)))
    axes.set_yticklabels(names, parse_math=False)
    axes.set_xlabel(f"Seconds. Negative is up; {spacing_uv} µV between traces. Blue: what else was detected.")
    axes.grid(axis="x", color="0.85")

    half_s = max(case.duration_s, _NARROWEST_BAND_S) / 2
    middle_s = case.onset_s + case.duration_s / 2
    axes.axvspan(middle_s - half_s, middle_s + half_s, color=_COLOURS[case.outcome], alpha=0.2, linewidth=0)
    _draw_other_events(axes, events, case, from_s, to_s)
    title = f"{case.outcome.capitalize()} {case.kind} at {case.time_s:.2f} s of {results.recording.path.name}"
    axes.set_title(title, loc="left", parse_math=False)
    figure.savefig(path)


def _by_type(events: Sequence[Event]) -> dict[str, Intervals]:
    spans = defaultdict(list)
    for event in events:
        if event.trial_type != EventKind.NOTE:
            spans[event.trial_type].append((event.onset_s, max(event.end_s, event.onset_s + _NARROWEST_EVENT_S)))
    return {trial_type: Intervals(each) for trial_type, each in spans.items()}


def _draw_other_events(axes: Axes, events: Mapping[str, Intervals], case: Case, from_s: float, to_s: float) -> None:
    """Draws the other events above the traces: they often tell why a discharge was missed."""
    for trial_type, intervals in events.items():
        height, name = -1.25 if kind_of(trial_type).is_discharge else -0.85, trial_type.removeprefix(ARTIFACT_PREFIX)
        for onset_s, end_s in intervals.between(from_s, to_s):
            axes.plot((onset_s, end_s), (height, height), color=_COLOURS["other"], linewidth=2)
            if trial_type != EventKind.SPIKE or case.kind == "spike":
                axes.text(onset_s, height - 0.06, name, color=_COLOURS["other"], size=7, clip_on=True, parse_math=False)


def check_folder(folder: Path) -> None:
    """Refuses a folder that holds anything but an earlier evaluation."""
    if folder.exists() and (not folder.is_dir() or (any(folder.iterdir()) and not (folder / _FIGURES_FILE).is_file())):
        raise EspigaError(f"{folder} holds something other than an evaluation. Give --out a new or empty folder.")


def write_folder(
    folder: Path, evaluation: Evaluation, scored: Sequence[tuple[Task, Scored]], most_pictures: int
) -> int:
    """Writes the folder and returns the number of errors. Runs are drawn before spikes, and misses first."""
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / _FIGURES_FILE, msgspec.json.format(msgspec.json.encode(evaluation)) + b"\n")
    for earlier in folder.iterdir():
        if _PICTURE_NAME.fullmatch(earlier.name):
            earlier.unlink()

    errors = [(task, case) for task, each in scored for case in each.errors]
    errors.sort(key=lambda error: (error[1].kind == "spike", error[1].outcome == "false"))
    lines = ["file\toutcome\tkind\tonset\tduration\tchannels\tpicture"]
    opened: tuple[Task, Results, Mapping[str, Intervals]] | None = None  # one recording at a time
    for number, (task, case) in enumerate(errors, start=1):
        picture = f"{number:04d}-{case.outcome}-{case.kind}-{case.time_s:.2f}s.png" if number <= most_pictures else ""
        if picture:
            if opened is None or opened[0] is not task:
                results = open_results(task.path, task.request)
                opened = task, results, _by_type(detected_events(task, results, []))
            draw_error(*opened[1:], case, folder / picture)
        times = (f"{case.onset_s:.3f}", f"{case.duration_s:.3f}")
        cells = (task.name, case.outcome, case.kind, *times, ",".join(case.channels), picture)
        lines.append("\t".join(map(as_cell, cells)))
    write_atomically(folder / _ERRORS_FILE, "\n".join([*lines, ""]).encode())
    return len(errors)
