"""Runs the detector over a whole recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from espiga_device.detection.detector import Detector
from espiga_device.detection.front_end.front_end import FrontEnd
from espiga_device.detection.front_end.geometry import MontageGeometry
from espiga_device.detection.front_end.traces import TraceWindow
from espiga_device.detection.models.files import folder_of, load_models
from espiga_device.detection.seizures.epochs import EpochMeter, Epochs
from espiga_device.detection.settings import DetectionSettings, SpikeSettings
from espiga_device.detection.spikes.decision import SpikeDetector
from espiga_device.eeg.events import Findings, Spike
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
    geometry, windows = _windows(recording, rows, settings)
    detector = SpikeDetector(geometry, load_models(folder_of(settings.model)).spikes, SpikeSettings())
    for window in windows:
        for candidate in detector.push(window, strictness=0.0):
            if candidate.found:
                yield ScoredSpike(candidate.found.spike(geometry.names), candidate.score)


def measured_seconds(recording: Recording, rows: Sequence[int], settings: DetectionSettings) -> Iterator[Epochs]:
    """Each second's spectrum and rhythm, on the traces of the settings' montage."""
    geometry, windows = _windows(recording, rows, settings)
    return filter(None, map(EpochMeter(geometry).push, windows))


def _windows(
    recording: Recording, rows: Sequence[int], settings: DetectionSettings
) -> tuple[MontageGeometry, Iterator[TraceWindow]]:
    channels = [recording.channels[row] for row in rows]
    front_end = FrontEnd(channels, recording.rate_hz, settings, recording.full_scale_uv)
    blocks = chain(recording.blocks_uv(rows), [front_end.silence(1)])
    return front_end.geometry, (each.window for block in blocks for each in front_end.push(block))
