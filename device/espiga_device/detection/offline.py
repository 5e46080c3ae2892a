"""Runs the detector over a whole recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from espiga_device.detection.conditioner import Conditioner
from espiga_device.detection.detector import Detector
from espiga_device.detection.discharges.head import Head
from espiga_device.detection.discharges.network import Models, load_models
from espiga_device.detection.discharges.rhythms import RhythmMeter, Seconds
from espiga_device.detection.discharges.scene import Scene, SceneBuilder
from espiga_device.detection.discharges.spikes import SpikeDetector
from espiga_device.detection.settings import DetectionSettings, SpikeSettings
from espiga_device.eeg.events import Findings, Spike
from espiga_device.eeg.montage import named_montage
from espiga_device.eeg.recording import Recording


def detect(
    recording: Recording, rows: Sequence[int], settings: DetectionSettings, models: Models | None = None
) -> Iterator[Findings]:
    """Yields the recording's own gaps, leads off and notes, then the findings of each block."""
    channels = [recording.channels[row] for row in rows]
    detector = Detector(channels, recording.rate_hz, settings, recording.full_scale_uv, models)
    yield Findings(events=recording.events)
    for block in recording.blocks_uv(rows, detector.best_block_s):
        yield detector.push(block)
    yield detector.finish()


@dataclass(frozen=True)
class ScoredSpike:
    spike: Spike
    score: float  # what `SpikeSettings.min_score` is compared with


def spike_candidates(recording: Recording, rows: Sequence[int], settings: DetectionSettings) -> Iterator[ScoredSpike]:
    """Every wave that some setting of the thresholds would make a spike under the IFCN rule, in order of time."""
    head, scenes = _scenes(recording, rows, settings)
    detector = SpikeDetector(head, load_models().spikes, SpikeSettings())
    for scene in scenes:
        for candidate in detector.push(scene, strictness=0.0):
            if candidate.found:
                yield ScoredSpike(candidate.found.spike(head.names), candidate.score)


def measured_seconds(recording: Recording, rows: Sequence[int], settings: DetectionSettings) -> Iterator[Seconds]:
    """Each second's spectrum and rhythm, on the traces of the settings' montage."""
    head, scenes = _scenes(recording, rows, settings)
    return filter(None, map(RhythmMeter(head).push, scenes))


def _scenes(recording: Recording, rows: Sequence[int], settings: DetectionSettings) -> tuple[Head, Iterator[Scene]]:
    montage = named_montage([recording.channels[row] for row in rows], settings.montage)
    silence = np.full((len(rows), round(recording.rate_hz)), np.nan)
    blocks = map(Conditioner(len(rows), recording.rate_hz).push, chain(recording.blocks_uv(rows), [silence]))
    scenes = SceneBuilder(len(rows), montage, recording.full_scale_uv)
    return Head(montage.channels), map(scenes.push, filter(None, blocks))
