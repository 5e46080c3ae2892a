"""Discharges by phase, the spike-wave runs and seizures, and the spikes' ten parameters."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from espiga_device.eeg.events import EventKind
from espiga_device.words import catalogue
from espiga_host.analysis.analyze import discharge_noun
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.analysis.reviewed_events import ReviewedEvent
from espiga_host.report.charts import histograms, is_reviewed
from espiga_host.report.document import Block, Facts, Section, Table, Text
from espiga_host.report.tallies import ACTIVATIONS, OTHER_EPISODES, REST, Tallies, Tally
from espiga_host.report.wording import NOTHING, clock, counted, duration, measure, name_of, number, per_minute, percent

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
_MAX_LISTED = 20
_CHART_FROM_RUNS = 10


def by_phase(tallies: Tallies) -> Section:
    title = "Discharges by phase"
    if not tallies.phase_notes:
        return Section(title, [Text("No phase was marked, so hyperventilation cannot be compared with rest.")])

    def row(name: str, tally: Tally) -> list[str]:
        return [
            name,
            *(duration(tally.time_s), duration(tally.usable_s)),
            *(number(tally.spikes), per_minute(tally.spikes, tally.usable_s)),
            *(number(tally.runs), per_minute(tally.runs, tally.usable_s)),
            percent(tally.spike_wave_s, tally.usable_s),
            *(number(tally.counts[kind]) for kind in OTHER_EPISODES),
        ]

    phases = tallies.phases
    names = sorted(phases, key=lambda name: name in ACTIVATIONS)
    rows = [row(name_of(n) if n in (REST, *ACTIVATIONS) else f"– {name_of(n).lower()}", phases[n]) for n in names]
    others = (f"{discharge_noun(kind).capitalize()}s" for kind in OTHER_EPISODES)
    header = ("Phase", "Time", "Usable", "Spikes", "per min", "Runs", "per min", "Burden", *others)
    note = (
        "Rest is all time outside hyperventilation and photic stimulation, the minutes after them included. Rates and "
        "burden are of usable time. An event counts in the phase in which it began."
    )
    return Section(title, [Text(_comparison(phases)), Table(header, rows), Text(note, "small")])


def spike_wave(tallies: Tallies) -> Section:
    runs, whole = tallies.analysis.kept(EventKind.SPIKE_WAVE), tallies.whole
    if not runs:
        return Section("Spike-wave", [Text("There is no spike-wave run.")])
    durations_s = np.array([each.event.duration_s for each in runs])
    timed = [each for each in runs if each.event.frequency_hz]
    frequencies_hz = np.array([each.event.frequency_hz for each in timed])
    inside = tallies.during(tallies.spike_wave).spikes
    facts = [
        ("Runs", f"{len(runs):,}, of which {(durations_s >= _LONG_RUN_S).sum():,} lasted {_LONG_RUN_S:g} s or more"),
        ("Duration", _spread(durations_s.tolist(), "s")),
        ("Frequency", _spread(frequencies_hz.tolist(), "Hz")),
        ("Burden", f"{duration(whole.spike_wave_s)}, or {percent(whole.spike_wave_s, whole.usable_s)} of usable time"),
        ("Spikes", f"{inside:,} inside runs, {whole.spikes - inside:,} outside"),
    ]
    blocks: list[Block] = [Facts(facts)]
    if len(runs) >= _CHART_FROM_RUNS:
        blocks.append(histograms([("Duration, s", durations_s)], runs, "How long the spike-wave runs lasted."))
    return Section("Spike-wave", [*blocks, *_listed(runs, tallies)])


def episodes(tallies: Tallies, kind: EventKind) -> Section:
    found = tallies.analysis.kept(kind)
    return Section(name_of(kind), _listed(found, tallies) if found else [])


def parameters(analysis: Analysis) -> Section:
    title = "The spikes' ten parameters"
    kept = analysis.kept(EventKind.SPIKE)
    measured = [each for each in kept if each.event.spike]
    if not measured:
        return Section(title, [Text("There is no spike to measure.")])
    values = np.array([attrgetter(*_PARAMETER_UNITS)(spike.parameters) for spike in analysis.spikes])
    reviewed = np.array([is_reviewed(each) for each in measured])

    rows, columns = [], []
    for (key, unit), column in zip(_PARAMETER_UNITS.items(), values.T, strict=True):
        name = catalogue()[f"spike.{key}"]
        spread = (column.mean(), column.std(ddof=1) if len(column) > 1 else np.nan, *np.percentile(column, (5, 50, 95)))
        medians = (np.median(column[part]) if part.any() else np.nan for part in (reviewed, ~reviewed))
        rows.append([f"{name}, {unit}", *map(measure, (*spread, *medians))])
        columns.append((f"{name}, {unit}", column))
    header = ("Parameter", "Mean", "SD", "5%", "Median", "95%", "Reviewed", "Unreviewed")
    unmeasured = len(kept) - len(measured)
    note = (
        f"Of {counted(len(measured), 'spike')}, each on the trace that shows it best, a downward wave as its mirror "
        f"image. The last two columns are the medians of the {reviewed.sum():,} reviewed and the {(~reviewed).sum():,} "
        "unreviewed. Duration 1 is from start to end, 2 between the inflections; A is before the peak, B after it."
    ) + (f" No wave could be measured at {counted(unmeasured, 'other mark')}." if unmeasured else "")
    chart = histograms(columns, measured, "Their distributions. The outermost bars also hold the 1% beyond them.")
    return Section(title, [Table(header, rows), Text(note, "small"), chart])


def _comparison(phases: dict[str, Tally]) -> str:
    rest, hyperventilation = phases[REST], phases.get("hyperventilation")
    if hyperventilation is None:
        return "Hyperventilation was not marked."
    if not (rest.usable_s and hyperventilation.usable_s):
        return "Hyperventilation cannot be compared with rest: one of them has no usable time."
    pair = (hyperventilation, rest)
    spikes = " against ".join(per_minute(each.spikes, each.usable_s) for each in pair)
    runs = " against ".join(per_minute(each.runs, each.usable_s) for each in pair)
    burden = " against ".join(percent(each.spike_wave_s, each.usable_s) for each in pair)
    return f"Hyperventilation against rest: {spikes} spikes a minute, {runs} runs a minute, a burden of {burden}."


def _spread(values: Sequence[float], unit: str) -> str:
    if len(values) < 2:
        return f"{values[0]:.1f} {unit}" if values else "not measured"
    return f"median {np.median(values):.1f} {unit}, from {min(values):.1f} to {max(values):.1f} {unit}"


def _listed(events: Sequence[ReviewedEvent], tallies: Tallies) -> list[Block]:
    longest = sorted(events, key=lambda each: -each.event.duration_s)[:_MAX_LISTED]
    rows = []
    for each in sorted(longest, key=lambda each: each.event.onset_s):
        event = each.event
        phase = next((note.text for note in tallies.phase_notes if note.onset_s <= event.onset_s < note.end_s), REST)
        frequency = number(event.frequency_hz, 1) if event.frequency_hz else NOTHING
        measures = (number(event.duration_s, 1), frequency)
        rows.append([clock(event.onset_s), *measures, event.side or NOTHING, name_of(phase).lower(), each.status])
    table = Table(("Onset", "Duration, s", "Frequency, Hz", "Leading side", "Phase", "Review"), rows, (0, 3, 4, 5))
    if len(events) > len(rows):
        return [table, Text(f"The {len(rows)} longest of {len(events):,}.", "small")]
    return [table]
