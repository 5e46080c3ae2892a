"""Signal quality: the time that each class of artifact took, and the state of each channel."""

import math
from collections import Counter, defaultdict

import numpy as np

from espiga_device.eeg.events import ARTIFACT_PREFIX, Event, EventKind
from espiga_host.cartography.selection import seconds_between
from espiga_host.report.document import Block, Section, Table, Text
from espiga_host.report.tallies import Spans, Tallies
from espiga_host.report.wording import NOTHING, duration, name_of, number, percent
from espiga_host.signals.bad_electrodes import judged_stretches_uv
from espiga_host.signals.band_power import band_power_uv2

_EEG_HZ = (1.0, 30.0)
_MAINS_HZ = ((49.0, 51.0), (59.0, 61.0))
_SAMPLED_STRETCHES = 200
_CONTACT_TYPES = (EventKind.LEAD_OFF, EventKind.FLAT, EventKind.SATURATED)
_ONE_TABLE_ROWS = 4  # more channels than this are set in two halves, side by side


def signal_quality(tallies: Tallies) -> Section:
    return Section("Signal quality", [*_blindness(tallies), *_classes(tallies), *_channels(tallies)])


def _blindness(tallies: Tallies) -> list[Block]:
    """The time in which the detector could not see, and the electrodes that were noisy or bridged."""
    if tallies.analysis.summary.blind_s is None:
        return [Text("This analysis is from a version that did not check whether it could see.")]
    blind_s = tallies.spans_of(EventKind.BLIND).total_s
    share = percent(blind_s, tallies.whole.time_s)
    total = f"The detector could not see for {duration(blind_s)} ({share}): a seizure then could have been missed."
    blocks: list[Block] = [Text(total if blind_s else "The detector was never blind for 20 s or more.")]
    troubles: dict[str, list[Event]] = defaultdict(list)
    for event in tallies.analysis.events:
        if event.kind.category == "unusable":
            troubles[f"{event.trial_type}.{event.label}" if event.label else event.trial_type].append(event)
    rows = [
        [
            name_of(key),
            ", ".join(dict.fromkeys(name for event in events for name in event.channels)),
            duration((Spans.of(events) & tallies.recorded).total_s),
        ]
        for key, events in sorted(troubles.items(), reverse=True)
    ]
    return [*blocks, Table(("Trouble", "Channels", "Time"), rows, (0, 1))] if rows else blocks


def _classes(tallies: Tallies) -> list[Block]:
    analysis, total_s = tallies.analysis, tallies.whole.time_s
    seen: dict[str, list[int]] = defaultdict(list)
    for verdict in analysis.verdicts:
        for name in verdict.classes:
            seen[name].append(verdict.second)
    counts = Counter(event.trial_type.removeprefix(ARTIFACT_PREFIX) for event in analysis.events)
    if not seen and not tallies.rejected.total_s:
        return [Text("No artifact was marked, and no time was rejected.")]

    def row(name: str, events: int, spans: Spans) -> list[str]:
        rejected_s = (spans & tallies.rejected).total_s
        return [name, number(events), duration(spans.total_s), duration(rejected_s), percent(rejected_s, total_s)]

    names = sorted(seen, key=lambda name: -len(seen[name]))
    rows = [row(name_of(name), counts[name], tallies.seconds(seen[name])) for name in names]
    any_class = tallies.seconds(v.second for v in analysis.verdicts if v.classes or v.rejected)
    rows.append(row("Any class", sum(counts[name] for name in names), any_class))
    return [
        Table(("Class", "Events", "Seconds touched", "Rejected", "Rejected share"), rows),
        Text("Time is judged by the second, which may hold several classes. One with a discharge is kept.", "small"),
    ]


def _channels(tallies: Tallies) -> list[Block]:
    analysis, total_s = tallies.analysis, tallies.whole.time_s
    recording = analysis.recording
    stretches_uv = judged_stretches_uv(recording, analysis.rows, seconds_between(0, total_s), _SAMPLED_STRETCHES)
    powers_uv2 = [band_power_uv2(stretch, recording.rate_hz, _EEG_HZ, *_MAINS_HZ) for stretch in stretches_uv]
    rms_uv = np.sqrt(np.median(powers_uv2, axis=0)) if powers_uv2 else np.full((len(analysis.rows), 3), np.nan)
    sees_mains = recording.rate_hz / 2 > _MAINS_HZ[0][1]

    bad: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for event in analysis.events:
        if event.trial_type in _CONTACT_TYPES:
            for name in event.channels:
                bad[name].append((event.onset_s, event.end_s))
    rows = []
    for row, (eeg_uv, *hum_uv) in zip(analysis.rows, rms_uv, strict=True):
        name = recording.channels[row].name
        hum = number(max(hum_uv), 1) if sees_mains else NOTHING
        rows.append([name, number(eeg_uv, 1), hum, percent((Spans(bad[name]) & tallies.recorded).total_s, total_s)])

    header = ["Channel", "EEG, µV", "Hum, µV", "No signal"]
    table = Table(header, rows)
    if len(rows) > _ONE_TABLE_ROWS:
        half = math.ceil(len(rows) / 2)
        right = [*rows[half:], [""] * len(header)]
        table = Table(
            header * 2, [one + other for one, other in zip(rows[:half], right, strict=False)], (0, len(header))
        )
    note = (
        f"EEG ({_EEG_HZ[0]:g}–{_EEG_HZ[1]:g} Hz) and mains hum are RMS as recorded, the median of {len(stretches_uv)} "
        "stretches spread over the study. No signal is the time with the lead off, flat or saturated."
    )
    return [table, Text(note, "small")]
