"""Signals for the detector's tests, and a way to run it over one."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from espiga_device.detection.detector import Detector
from espiga_device.detection.settings import DetectionSettings
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES
from espiga_device.eeg.events import ALARM_TYPES
from espiga_device.eeg.labels import parse_label
from espiga_device.patient.script import ScriptedEvent
from espiga_device.patient.synthetic import SyntheticPatient


def channels_named(names):
    return [parse_label(name) for name in names]


EIGHT = channels_named(DEFAULT_ELECTRODES)
# Shares of a source at the default eight electrodes.
FRONTAL_FIELD = np.array([1, 1, 0.6, 0.6, 0.4, 0.4, 0, 0])[:, None]
LEFT_TEMPORAL_FIELD = np.array([0.4, 0, 0.5, 0.1, 1, 0, 0.3, 0])[:, None]
OCCIPITAL_FIELD = np.array([0, 0, 0.2, 0.2, 0.2, 0.2, 1, 1])[:, None]


def patient(duration_s, *script, channels=EIGHT, seed=0, **traits):
    """Each entry of the script is the arguments of a `ScriptedEvent`."""
    events = [ScriptedEvent(*entry) for entry in script]
    return SyntheticPatient(channels, seed, events, **traits).samples_uv(0, round(250 * duration_s))


def times_s(samples_uv):
    return np.arange(samples_uv.shape[1]) / 250


def between(samples_uv, from_s, to_s):
    """1 between those times, with edges of 0.3 s."""
    return np.clip(np.minimum(times_s(samples_uv) - from_s, to_s - times_s(samples_uv)) / 0.3, 0, 1)


@dataclass(frozen=True)
class Outcome:
    events: list
    spikes: list
    verdicts: list

    def of(self, *trial_types):
        return [event for event in self.events if event.trial_type in trial_types]

    @property
    def alarms(self):
        return self.of(*ALARM_TYPES)

    @property
    def peaks_s(self):
        return [spike.peak_s for spike in self.spikes]

    @property
    def rejected_seconds(self):
        return [verdict.second for verdict in self.verdicts if verdict.rejected]


def run(samples_uv, channels=EIGHT, rate_hz=250, sizes=(10**9,), full_scale_uv=None, **settings):
    """Pushes blocks of those sizes in turn."""
    detector = Detector(channels, rate_hz, DetectionSettings(**settings), full_scale_uv)
    findings, start = [], 0
    for size in cycle(sizes):
        if start >= samples_uv.shape[1]:
            break
        findings.append(detector.push(samples_uv[:, start : start + size]))
        start += size
    findings.append(detector.finish())
    return Outcome(*([item for each in findings for item in getattr(each, part)] for part in Outcome.__annotations__))
