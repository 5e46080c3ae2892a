"""The lists of spike-wave runs and seizures; and for the appendix, their durations and the spikes' ten parameters."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from espiga_device.eeg.events import EventKind
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.report.activation import phase_at
from espiga_host.report.charts import histograms, is_reviewed
from espiga_host.report.document import Block, Section, Table, Text
from espiga_host.report.notes import Note, texts_by_event
from espiga_host.report.tallies import Tallies
from espiga_host.report.wording import NOTHING, Words

_PARAMETER_UNITS = {
    "duration_1_ms": "ms",
    "duration_2_ms": "ms",
    "duration_a_ms": "ms",
    "duration_b_ms": "ms",
    "amplitude_uv": "µV",
    "amplitude_a_uv": "µV",
    "amplitude_b_uv": "µV",
    "rise_slope_uv_ms": "µV/ms",
    "fall_slope_uv_ms": "µV/ms",
    "sharpness_uv_ms2": "µV/ms²",
}
_LONG_RUN_S = 3.0  # from about here a run is likely to impair awareness
_MAX_LISTED = 30
_CHART_FROM_RUNS = 10


def run_list(tallies: Tallies, kind: EventKind, notes: Sequence[Note], words: Words) -> Section:
    """Lists runs with their notes. Of many it takes those that have a note, and then the longest."""
    runs, texts = tallies.runs[kind], texts_by_event(notes)
    if not runs:
        return Section(words.name_of(kind), [])
    listed = sorted(runs, key=lambda run: (run.reviewed not in texts, -run.reviewed.event.duration_s))[:_MAX_LISTED]
    rows = []
    for run in sorted(listed, key=lambda run: run.reviewed.time_s):
        event = run.reviewed.event
        rows.append(
            [
                words.moment(tallies.analysis.recording, event.onset_s),
                words.number(event.duration_s, 1),
                words.number(event.frequency_hz, 1) if event.frequency_hz else NOTHING,
                words.number(run.spikes),
                words.counted(f"report.distribution.{run.distribution}", 1),
                phase_at(tallies, event.onset_s, words),
                words(f"report.status.{run.reviewed.status}"),
                " · ".join(texts.get(run.reviewed, ())[:3]),
            ]
        )
    header = words("report.runs.header").split("|")
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    long_runs = sum(run.reviewed.event.duration_s >= _LONG_RUN_S for run in runs)
    note = words(
        "report.runs.note", long=words.number(long_runs), total=words.number(len(runs)), least=f"{_LONG_RUN_S:g}"
    )
    if len(runs) > len(rows):
        note += " " + words("report.runs.chosen", shown=len(rows))
    return Section(words.name_of(kind), [Table(header, rows, (0, *range(4, len(header)))), Text(note, "small")])


def run_durations(analysis: Analysis, words: Words) -> Section:
    runs = analysis.kept(EventKind.SPIKE_WAVE)
    column = (f"{words('inspector.duration')}, s", np.array([each.event.duration_s for each in runs]))
    blocks: list[Block] = []
    if len(runs) >= _CHART_FROM_RUNS:
        blocks.append(histograms([column], runs, words("report.histogram.note"), words))
    return Section(words("report.durations"), blocks)


def parameters(analysis: Analysis, words: Words) -> Section:
    title = words("report.parameters")
    kept = analysis.kept(EventKind.SPIKE)
    measured = [each for each in kept if each.event.spike]
    if not measured:
        return Section(title, [])
    values = np.array([attrgetter(*_PARAMETER_UNITS)(spike.parameters) for spike in analysis.spikes])
    reviewed = np.array([is_reviewed(each) for each in measured])

    rows, columns = [], []
    for (key, unit), column in zip(_PARAMETER_UNITS.items(), values.T, strict=True):
        name = words(f"spike.{key}")
        spread = (column.mean(), column.std(ddof=1) if len(column) > 1 else np.nan, *np.percentile(column, (5, 50, 95)))
        medians = (np.median(column[part]) if part.any() else np.nan for part in (reviewed, ~reviewed))
        rows.append([f"{name}, {unit}", *map(words.measure, (*spread, *medians))])
        columns.append((f"{name}\n{unit}", column))
    counts = {"reviewed": words.number(reviewed.sum()), "unreviewed": words.number((~reviewed).sum())}
    note = words("report.parameters.note", total=words.number(len(measured)), **counts)
    if unmeasured := len(kept) - len(measured):
        note += " " + words.counted("report.parameters.unmeasured", unmeasured)
    table = Table(words("report.parameters.header").split("|"), rows)
    chart = histograms(columns, measured, words("report.histogram.note"), words)
    return Section(title, [table, Text(note, "small"), chart])
