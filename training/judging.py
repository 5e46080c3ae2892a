"""Judges the whole detector on cases put together from real parts, each by models that never saw its person."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from espiga_device.detection.block import RATE_HZ
from espiga_device.detection.models.network import Models
from espiga_device.detection.offline import detect
from espiga_device.detection.settings import DetectionSettings
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, Channel
from espiga_device.eeg.events import Event, EventKind
from espiga_device.eeg.montage import default_montage
from espiga_device.eeg.recording import ArraySource, Recording, Samples
from espiga_firmware.errors import EspigaError
from espiga_host.evaluation.calibration import Reviewed, calibrate
from espiga_host.evaluation.reference import Reference, ReferenceLabel
from training.corpus import WITHOUT_DISCHARGES, Clip, joined, spliced

_LATE_S = 10  # an alarm this soon after a seizure's end has still found it
_SAME_ALARM_S = 90  # false alarms closer than this count once, as in SzCORE
_BRIEF_RUN_S = 3  # in a patient, a shorter run may be real: neither a find nor a false alarm
_SAME_SPIKE_S = 0.2
_LONE_SIZES_UV = (80, 120, 200)
_LONE_PEAK_S = 0.3  # of each mean discharge, in its clip
_SLEEP_FIELD = np.array([[0.7, 0.7, 1, 1, 0.45, 0.45, 0.4, 0.4]]).T  # around the vertex, at the default electrodes
_PATIENTS = ("seizure", "background", "interictal")
_USUAL = DetectionSettings()


@dataclass(frozen=True)
class Case:
    kind: str
    person: str
    recording: Recording
    seizure_s: tuple[float, float] = (0, 0)
    peaks_s: tuple[float, ...] = ()

    def events(self, models: Models, settings: DetectionSettings = _USUAL) -> list[Event]:
        found = detect(self.recording, range(len(self.recording.channels)), settings, models)
        return [event for findings in found for event in findings.events]

    def alarms_s(self, events: Sequence[Event]) -> list[float]:
        shortest_s = _BRIEF_RUN_S if self.kind in _PATIENTS else 0
        alarms = (each for each in events if each.kind.is_episode)
        return sorted(e.detected_at_s or 0 for e in alarms if e.kind is EventKind.SEIZURE or e.duration_s >= shortest_s)

    def delay_s(self, events: Sequence[Event]) -> float:
        """Infinite if the seizure was missed."""
        onset_s, end_s = self.seizure_s
        return min(
            (at_s - onset_s for at_s in self.alarms_s(events) if onset_s <= at_s <= end_s + _LATE_S), default=np.inf
        )

    def false_alarms(self, events: Sequence[Event]) -> int:
        return int(np.count_nonzero(np.diff(self.alarms_s(events), prepend=-np.inf) > _SAME_ALARM_S))


def _recording(name: str, electrodes: Sequence[str], samples_uv: Samples) -> Recording:
    channels = tuple(Channel(each, each) for each in electrodes)
    return Recording(Path(name), RATE_HZ, samples_uv.shape[1], channels, ArraySource(samples_uv))


def _of(clips: Sequence[Clip], kind: str, person: str | None = None) -> list[Clip]:
    return [clip for clip in clips if clip.kind == kind and person in (None, clip.person)]


def _seizure_case(rng: Generator, clip: Clip, backgrounds: Sequence[Clip]) -> Case:
    """The seizure fades in after about a minute of the same patient's background."""
    assert clip.seizure_s is not None
    electrodes = clip.eight()
    before_uv, after_uv = (spliced(rng, backgrounds, electrodes, length_s) for length_s in (rng.uniform(60, 95), 15))
    onset_s = before_uv.shape[1] / RATE_HZ - 0.5
    recording = _recording(clip.name, electrodes, joined([before_uv, clip.on(electrodes), after_uv]))
    return Case("seizure", clip.person, recording, (onset_s, onset_s + clip.seizure_s[1]))


def _background_case(backgrounds: Sequence[Clip]) -> Case:
    electrodes, person = backgrounds[0].eight(), backgrounds[0].person
    return Case(
        "background", person, _recording(person, electrodes, joined([clip.on(electrodes) for clip in backgrounds]))
    )


def cases(clips: Sequence[Clip], rng: Generator) -> Iterator[Case]:
    for clip in clips:
        if clip.seizure_s:
            yield _seizure_case(rng, clip, _of(clips, "background", clip.person))
        elif clip.kind in (*WITHOUT_DISCHARGES, "interictal"):
            yield Case(clip.kind, clip.person, _recording(clip.name, clip.eight(), clip.on(clip.eight())))
    for person in sorted({clip.person for clip in _of(clips, "background")}):
        yield _background_case(_of(clips, "background", person))

    resting = [clip for clip in _of(clips, "healthy") if clip.duration_s > 120]
    for clip in _of(clips, "sleep"):
        # Sleep has one channel, which is spread over a quiet healthy background. That person is left out too.
        lender = resting[rng.integers(len(resting))]
        samples_uv = _SLEEP_FIELD * clip.samples_uv + 0.4 * spliced(rng, [lender], DEFAULT_ELECTRODES, clip.duration_s)
        yield Case("sleep", lender.person, _recording(clip.name, DEFAULT_ELECTRODES, samples_uv))

    montage = default_montage([Channel(name, name) for name in DEFAULT_ELECTRODES])
    shapes = [clip.on(DEFAULT_ELECTRODES) for clip in _of(clips, "discharges")]
    shapes = [shape / np.ptp(montage.derive(shape), axis=1).max() for shape in shapes]
    for size_uv in _LONE_SIZES_UV if shapes else ():
        for number, clip in enumerate(resting):
            samples_uv, starts_s = clip.on(DEFAULT_ELECTRODES), range(10, int(clip.duration_s) - 4, 15)
            for turn, start_s in enumerate(starts_s, number):
                samples_uv[:, start_s * RATE_HZ : (start_s + 1) * RATE_HZ] += size_uv * shapes[turn % len(shapes)]
            peaks_s = tuple(start_s + _LONE_PEAK_S for start_s in starts_s)
            yield Case(
                f"{size_uv} µV", clip.person, _recording(clip.name, DEFAULT_ELECTRODES, samples_uv), peaks_s=peaks_s
            )


def figures(judged: Sequence[tuple[Case, Sequence[Event]]]) -> Iterator[str]:
    delays_s, long_delays_s = defaultdict(list), []
    hours, alarms, spikes, lone = defaultdict(float), defaultdict(int), defaultdict(int), defaultdict(list)
    for case, events in judged:
        middles_s = np.array([each.onset_s + each.duration_s / 2 for each in events if each.spike])
        if case.kind == "seizure":
            delays_s[case.person].append(case.delay_s(events))
            long_delays_s += delays_s[case.person][-1:] * (case.seizure_s[1] - case.seizure_s[0] >= 60)
        elif case.peaks_s:
            lone[case.kind] += [(np.abs(middles_s - peak_s) <= _SAME_SPIKE_S).any() for peak_s in case.peaks_s]
        else:
            hours[case.kind] += case.recording.duration_s / 3600
            alarms[case.kind] += case.false_alarms(events)
            spikes[case.kind] += len(middles_s)
    if delays_s:
        every_s = np.concatenate(list(delays_s.values()))
        by_patient = np.mean([np.isfinite(each).mean() for each in delays_s.values()])
        yield (
            f"Of {len(every_s)} seizures, found: {np.isfinite(every_s).mean():.2f}; mean of patients {by_patient:.2f}; "
            f"those of a minute {np.isfinite(long_delays_s).mean():.2f}; "
            f"median delay {np.median(every_s[every_s < np.inf]):.1f} s"
        )
    for kind, length_h in hours.items():
        of_spikes = "" if kind in _PATIENTS else f", {spikes[kind] / length_h:.1f} false spikes an hour"
        yield f"{kind}, {length_h:.2f} h: {alarms[kind]} false alarms{of_spikes}"
    yield from (f"Lone discharges of {size}, found: {np.mean(hits):.2f}" for size, hits in lone.items())


def calibration_figures(clips: Sequence[Clip], models_for: Callable[[str], Models], rng: Generator) -> Iterator[str]:
    """Two seizures and half of a patient's background are reviewed and the rest is judged; then from the other end."""
    delays_s, false_alarms, hours = defaultdict(list), defaultdict(int), 0.0
    for person in sorted({clip.person for clip in clips if clip.seizure_s}):
        seizures, backgrounds, models = (
            _of(clips, "seizure", person),
            _of(clips, "background", person),
            models_for(person),
        )
        for order in (1, -1) if min(len(seizures), len(backgrounds)) >= 3 else ():
            reviewed, unseen = (
                backgrounds[::order][: len(backgrounds) // 2],
                backgrounds[::order][len(backgrounds) // 2 :],
            )
            given = [
                *(_seizure_case(rng, clip, reviewed) for clip in seizures[::order][:2]),
                _background_case(reviewed),
            ]
            try:
                fitted = calibrate([_reviewed(case, models) for case in given], _USUAL, models).settings
            except EspigaError:  # the user keeps the usual settings
                fitted = _USUAL
            later, calm = [_seizure_case(rng, clip, unseen) for clip in seizures[::order][2:]], _background_case(unseen)
            hours += calm.recording.duration_s / 3600
            for stage, settings in (("Before", _USUAL), ("After", fitted)):
                delays_s[stage] += [case.delay_s(case.events(models, settings)) for case in later]
                false_alarms[stage] += calm.false_alarms(calm.events(models, settings))
    for stage, each_s in delays_s.items():
        yield (
            f"{stage} calibration, of {len(each_s)} other seizures: found {np.isfinite(each_s).mean():.2f}, "
            f"within 10 s {np.mean(np.less_equal(each_s, 10)):.2f}; {false_alarms[stage]} false alarms in {hours:.1f} h"
        )


def _reviewed(case: Case, models: Models) -> Reviewed:
    """As by a reviewer who marks the seizure, and rejects every alarm before it."""
    onset_s, end_s = case.seizure_s if case.kind == "seizure" else (np.inf, np.inf)
    false = [each for each in case.events(models) if each.kind.is_episode and each.end_s < onset_s]
    labels = [ReferenceLabel(each.onset_s, each.duration_s, "run", is_real=False) for each in false]
    labels += [ReferenceLabel(onset_s, end_s - onset_s, "run")] if case.kind == "seizure" else []
    return Reviewed(case.recording, range(len(case.recording.channels)), Reference(case.recording.path, tuple(labels)))
