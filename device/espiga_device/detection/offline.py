"""Runs the detector over a whole recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from espiga_device.detection.conditioner import Conditioner
from espiga_device.detection.detector import Detector
from espiga_device.detection.discharges.head import Head
from espiga_device.detection.discharges.scene import SceneBuilder
from espiga_device.detection.discharges.spikes import SpikeDetector
from espiga_device.detection.settings import DetectionSettings, SpikeSettings
from espiga_device.eeg.events import Findings, Spike
from espiga_device.eeg.montage import named_montage
from espiga_device.eeg.recording import Recording


def detect(recording: Recording, rows: Sequence[int], settings: DetectionSettings) -> Iterator[Findings]:
    """Yields the recording's own gaps, leads off and notes, then the findings of each block."""
    channels = [recording.channels[row] for row in rows]
    detector = Detector(channels, recording.rate_hz, settings, recording.full_scale_uv)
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
    montage = named_montage([recording.channels[row] for row in rows], settings.montage)
    conditioner = Conditioner(len(rows), recording.rate_hz)
    scenes = SceneBuilder(len(rows), montage, recording.full_scale_uv)
    detector = SpikeDetector(Head(montage.channels), SpikeSettings())
    silence = np.full((len(rows), round(recording.rate_hz)), np.nan)
    for blocks in (recording.blocks_uv(rows), [silence]):
        for block in filter(None, map(conditioner.push, blocks)):
            for candidate in detector.push(scenes.push(block), strictness=0.0):
                if candidate.found:
                    yield ScoredSpike(candidate.found.spike(montage.names), candidate.score)
