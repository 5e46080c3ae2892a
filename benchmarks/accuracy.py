"""Detection against the labels of the public recordings: as they are, with patients left out, and disturbed."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.figures import CannotMeasure, Figure, Options
from benchmarks.labelled_recordings import (
    SPIKE_MEASURES,
    Labelled,
    alarms_of,
    middle_s,
    ratios,
    read_labels,
    spike_counts,
)
from espiga_device.detection.offline import detect, spike_candidates
from espiga_device.detection.settings import DetectionSettings, SpikeSettings
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, TEN_TWENTY, Channel
from espiga_device.eeg.events import ARTIFACT_PREFIX, Event, Spike, Verdict
from espiga_device.eeg.montage import default_montage
from espiga_device.eeg.recording import ArraySource, Recording
from espiga_device.eeg.resampling import resampled
from espiga_host.intake import NO_HINTS, Hints, open_recording, pick_rows

OPENBCI_FILE = "as-published/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"
OPENBCI_ELECTRODES = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
USUAL = DetectionSettings()

_LATEST_ALARM_S = {"spike_wave": 1.2, "seizure": 25.0}
_THRESHOLDS = np.geomspace(3, 14, 40)
_RESAMPLINGS = 2000
# Five clips, and the time of a plain discharge in each.
_LONE_DISCHARGES = (
    ("long-seizure-1", 24.1),
    ("long-lpd-1", 22.35),
    ("lpd-03", 4.35),
    ("gpd-25", 6.0),
    ("lpd-15", 2.58),
)
_LONE_EVERY_S = 12.013  # too far apart to support each other, and at every place in a tick
# Each seizure's clip, the second from which 50 s of it are taken, and the seizure's onset.
_SEIZURES = (("long-seizure-1", 0, 21.6), ("long-seizure-3", 0, 0.0), ("temporal-seizure", 340, 350.0))
_CLIP_S = 50
_OTHER_EIGHTS = (
    OPENBCI_ELECTRODES,
    ("F3", "F4", "C3", "C4", "T7", "T8", "P3", "P4"),
    ("Fp1", "Fp2", "F7", "F8", "T7", "T8", "P7", "P8"),
)
_BACKGROUNDS = "long-other-1", "long-other-3", "long-lrda-3", "long-grda-3", "blinking-05"


@dataclass(frozen=True)
class Found:
    events: list[Event]
    spikes: list[Spike]
    verdicts: list[Verdict]

    @property
    def spike_events(self) -> list[Event]:
        return [event for event in self.events if event.trial_type == "spike"]


def load(path: Path, electrodes: Sequence[str] = DEFAULT_ELECTRODES, hints: Hints = NO_HINTS) -> Recording:
    """Those electrodes alone, in memory."""
    recording = open_recording(path, hints)
    rows = pick_rows(recording, electrodes)
    channels = tuple(recording.channels[row] for row in rows)
    return replace(recording, channels=channels, source=ArraySource(recording.read_uv(0, recording.n_samples, rows)))


def find(recording: Recording, settings: DetectionSettings = USUAL) -> Found:
    findings = list(detect(recording, range(len(recording.channels)), settings))
    return Found(
        *([item for each in findings for item in getattr(each, part)] for part in ("events", "spikes", "verdicts"))
    )


def measure(options: Options) -> Iterator[Figure]:
    if options.recordings is None:
        raise CannotMeasure("needs --recordings")
    labels = read_labels(options.recordings)
    yield from targets(labels, DEFAULT_ELECTRODES)
    openbci = find(load(options.recordings / OPENBCI_FILE, OPENBCI_ELECTRODES, Hints(labels=OPENBCI_ELECTRODES)))
    yield Figure("Alarms on the OpenBCI sample", len(alarms_of(openbci.events)), "", at_most=0)
    if options.quick:
        return
    yield from targets(labels, TEN_TWENTY)
    yield from _patients_left_out(labels)
    yield from _degraded_seizures(labels)
    yield from _lone_discharges(labels)
    for name, variant in _VARIANTS.items():
        figures = _figures({labelled: variant(labelled.path) for labelled in labels})
        yield from (Figure(f"{name}: {figure.name}", figure.value, figure.unit) for figure in figures)


def targets(labels: Sequence[Labelled], electrodes: Sequence[str]) -> Iterator[Figure]:
    found = {labelled: find(load(labelled.path, electrodes)) for labelled in labels}
    for figure in (*_figures(found), *_promptness(found)):
        yield replace(figure, name=f"{len(electrodes)} electrodes: {figure.name}")


def _figures(found: dict[Labelled, Found]) -> Iterator[Figure]:
    counts = sum(spike_counts(labelled, map(middle_s, each.spike_events)) for labelled, each in found.items())
    for kind, value in zip(SPIKE_MEASURES, ratios(counts), strict=True):
        yield Figure(kind.name, value, kind.unit, at_most=kind.at_most, at_least=kind.at_least)

    alarms = {labelled: alarms_of(each.events) for labelled, each in found.items()}
    healthy = [labelled for labelled in found if labelled.kind.startswith("healthy")]
    yield Figure("Alarms on healthy files", sum(len(alarms[labelled]) for labelled in healthy), "", at_most=0)
    calm = [
        labelled for labelled in found if labelled not in healthy and labelled.kind not in ("seizure", "unlabelled")
    ]
    yield Figure("Clips without a seizure that alarm", np.mean([bool(alarms[each]) for each in calm]), "", at_most=0.1)
    caught = [
        any(alarm.onset_s <= labelled.span_s[1] and alarm.end_s >= labelled.span_s[0] for alarm in alarms[labelled])
        for labelled in found
        if labelled.kind == "seizure"
    ]
    yield Figure("Seizures that alarm", np.mean(caught), "", at_least=1)


def _promptness(found: dict[Labelled, Found]) -> Iterator[Figure]:
    for labelled, each in found.items():
        for onset in labelled.onsets:
            alarms = (alarm for alarm in alarms_of(each.events) if alarm.end_s >= onset.onset_s)
            delay_s = min((alarm.detected_at_s - onset.onset_s for alarm in alarms), default=np.inf)
            yield Figure(
                f"Delay, {onset.trial_type}", delay_s, "s", at_least=0, at_most=_LATEST_ALARM_S[onset.trial_type]
            )
    pairs = (pair for each in found.values() for pair in zip(each.spike_events, each.spikes, strict=True))
    latest_s = max(event.detected_at_s - spike.peak_s for event, spike in pairs)
    yield Figure("Delay, the latest spike after its peak", latest_s, "s", at_most=0.6)
    rejected = sum(
        each.verdicts[int(mark_s)].rejected for labelled, each in found.items() for mark_s in labelled.marks_s
    )
    yield Figure("Marked discharges in a rejected second", rejected, "", at_most=0)
    covered = sum(
        any(
            event.trial_type.startswith(ARTIFACT_PREFIX) and event.onset_s <= mark_s <= event.end_s
            for event in each.events
        )
        for labelled, each in found.items()
        for mark_s in labelled.marks_s
    )
    yield Figure("Marked discharges under an artifact", covered, "", at_most=0)


def _patients_left_out(labels: Sequence[Labelled]) -> Iterator[Figure]:
    """Each person is scored at the threshold that suits all the others best. The range resamples the persons."""
    by_person: dict[str, np.ndarray] = {}
    for labelled in labels:
        candidates = list(spike_candidates(load(labelled.path), range(len(DEFAULT_ELECTRODES)), USUAL))
        above = ([each.spike.peak_s for each in candidates if each.score >= score] for score in _THRESHOLDS)
        counts = np.array([spike_counts(labelled, times_s) for times_s in above])
        by_person[labelled.person] = by_person.get(labelled.person, 0) + counts
    persons = np.array([counts for counts in by_person.values() if counts.any()])
    everyone = persons.sum(axis=0)
    left_out = np.array([counts[_best_threshold(everyone - counts)] for counts in persons])
    drawn = np.random.default_rng(0).integers(len(left_out), size=(_RESAMPLINGS, len(left_out)))
    ranges = np.nanpercentile(ratios(left_out[drawn].sum(axis=1)), (5, 95), axis=0).T
    for kind, value, ends in zip(SPIKE_MEASURES, ratios(left_out.sum(axis=0)), ranges, strict=True):
        yield Figure(f"Left out: {kind.name}", value, kind.unit, at_most=kind.at_most, at_least=kind.at_least)
        yield from (Figure(f"  {share}th percentile", end, kind.unit) for share, end in zip((5, 95), ends, strict=True))
    passing = _THRESHOLDS[_misses(everyone) == 0]
    yield Figure("Lowest min_score that meets every target", passing.min(initial=np.inf), "")
    yield Figure("Highest min_score that meets every target", passing.max(initial=0), "")


def _misses(counts: np.ndarray) -> np.ndarray:
    """How many targets each threshold misses."""
    lowest = [kind.at_least or 0 for kind in SPIKE_MEASURES]
    highest = [kind.at_most or np.inf for kind in SPIKE_MEASURES]
    return ((ratios(counts) < lowest) | (ratios(counts) > highest)).sum(axis=1)


def _best_threshold(counts: np.ndarray) -> int:
    """The middle one of those that miss the fewest targets."""
    misses = _misses(counts)
    best = np.flatnonzero(misses == misses.min())
    return int(best[len(best) // 2])


def _degraded_seizures(labels: Sequence[Labelled]) -> Iterator[Figure]:
    """Three seizures say little, so each is made harder in ways in which other patients' seizures differ."""
    paths = {labelled.path.stem: labelled.path for labelled in labels}
    backgrounds = [_clip(paths[name], 0) for name in _BACKGROUNDS]
    alarmed = defaultdict(list)
    for name, from_s, onset_s in _SEIZURES:
        path, clip = paths[name], _clip(paths[name], from_s)
        kinds = {
            "on other electrodes": [_clip(path, from_s, electrodes) for electrodes in _OTHER_EIGHTS],
            "smaller": [_scaled(clip, gain) for gain in (0.5, 0.25, 0.12)],
            "slower": [replace(clip, rate_hz=clip.rate_hz * pace) for pace in (0.5, 0.65, 0.8)],
            "faster": [replace(clip, rate_hz=clip.rate_hz * pace) for pace in (1.3, 1.7)],
            "already under way": [_clip(path, onset_s + late_s) for late_s in (4, 8, 12)],
            "added to other EEG": [_with(clip, _samples_uv(clip) / 2 + _samples_uv(each)) for each in backgrounds],
        }
        for kind, recordings in kinds.items():
            alarmed[kind] += [bool(alarms_of(find(recording).events)) for recording in recordings]
    for kind, each in alarmed.items():
        yield Figure(f"Seizures {kind} that alarm, of {len(each)}", sum(each), "")


def _clip(path: Path, from_s: float, electrodes: Sequence[str] = DEFAULT_ELECTRODES) -> Recording:
    """At 250 Hz."""
    recording = resampled(load(path, electrodes), 250)
    return _with(recording, _samples_uv(recording)[:, round(250 * from_s) :][:, : 250 * _CLIP_S])


def _lone_discharges(labels: Sequence[Labelled]) -> Iterator[Figure]:
    """Real discharges added one at a time to healthy EEG, as none of the labelled ones stands alone."""
    paths = {labelled.path.stem: labelled.path for labelled in labels}
    healthy = [load(labelled.path) for labelled in labels if labelled.kind == "healthy"][::4]
    discharges = [_cut_out(load(paths[name]), peak_s) for name, peak_s in _LONE_DISCHARGES]
    for height_uv in (80, 120, 200):
        hits = []
        for recording, discharge in ((recording, discharge) for recording in healthy for discharge in discharges):
            samples_uv = _samples_uv(recording)
            starts = (np.arange(5, recording.duration_s - 2, _LONE_EVERY_S) * recording.rate_hz).astype(int)
            for start in starts:
                samples_uv[:, start : start + discharge.shape[1]] += height_uv * discharge
            peaks = np.array([spike.peak_s for spike in find(_with(recording, samples_uv)).spikes]) * recording.rate_hz
            hits += [((peaks > start) & (peaks < start + discharge.shape[1])).any() for start in starts]
        yield Figure(f"Lone discharges of {height_uv} µV in healthy EEG, found", np.mean(hits), "")


def _cut_out(recording: Recording, peak_s: float) -> np.ndarray:
    """At 250 Hz, with level ends, and of height 1 on its largest trace."""
    cut = resampled(recording, 250).read_uv(round(250 * (peak_s - 0.16)), round(250 * (peak_s + 0.26)))
    cut -= np.linspace(cut[:, :5].mean(axis=1), cut[:, -5:].mean(axis=1), cut.shape[1]).T
    return cut / np.ptp(default_montage(recording.channels).derive(cut), axis=1).max()


def _samples_uv(recording: Recording) -> np.ndarray:
    return recording.read_uv(0, recording.n_samples)


def _with(recording: Recording, samples_uv: np.ndarray) -> Recording:
    return replace(recording, source=ArraySource(samples_uv), full_scale_uv=None)


def _scaled(recording: Recording, gain: float) -> Recording:
    return _with(recording, gain * _samples_uv(recording))


def _humming(recording: Recording) -> Recording:
    recording = resampled(recording, 250)
    mains = np.sin(2 * np.pi * 50.1 * np.arange(recording.n_samples) / 250)
    return _with(recording, _samples_uv(recording) + np.outer(np.linspace(50, 400, len(recording.channels)), mains))


def _losing_samples(recording: Recording) -> Recording:
    lost = np.random.default_rng(0).random(recording.n_samples) < 0.02
    return _with(recording, np.where(lost, np.nan, _samples_uv(recording)))


def low_passed(recording: Recording, edge_hz: float) -> Recording:
    from scipy.signal import butter, sosfiltfilt

    return _with(recording, sosfiltfilt(butter(4, edge_hz, fs=recording.rate_hz, output="sos"), _samples_uv(recording)))


def _unnamed(recording: Recording) -> Recording:
    return replace(recording, channels=tuple(Channel(str(row)) for row in range(len(recording.channels))))


_VARIANTS: dict[str, Callable[[Path], Found]] = {
    "Low": lambda path: find(load(path), DetectionSettings(sensitivity="low")),
    "High": lambda path: find(load(path), DetectionSettings(sensitivity="high")),
    "Half the gain": lambda path: find(_scaled(load(path), 0.5)),
    "Twice the gain, inverted": lambda path: find(_scaled(load(path), -2)),
    "At 100 Hz": lambda path: find(resampled(load(path), 100)),
    "At 250 Hz with hum": lambda path: find(_humming(load(path))),
    "2% of samples lost": lambda path: find(_losing_samples(load(path))),
    "Low-passed at 15 Hz": lambda path: find(low_passed(load(path), 15)),
    "P7 P8 for T7 T8": lambda path: find(load(path, OPENBCI_ELECTRODES)),
    "Fp1 Fp2 T7 T8": lambda path: find(load(path, ("Fp1", "Fp2", "T7", "T8"))),
    "Referential": lambda path: find(load(path), DetectionSettings(montage="referential")),
    "Unnamed": lambda path: find(_unnamed(load(path))),
    "Published rule": lambda path: find(load(path), DetectionSettings(spikes=SpikeSettings(rule="published"))),
}
