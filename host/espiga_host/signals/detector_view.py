"""A stretch of a recording as the detector sees it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from espiga_device.detection.block import RATE_HZ
from espiga_device.detection.conditioner import band_passed
from espiga_device.eeg.montage import MontageName, named_montage
from espiga_device.eeg.recording import Recording, Samples

_SETTLING_S = 2.0  # for the filters


@dataclass(frozen=True)
class Traces:
    names: tuple[str, ...]
    times_s: Samples  # (samples,)
    samples_uv: Samples  # (traces, samples)


def traces_between(recording: Recording, rows: Sequence[int], name: MontageName, from_s: float, to_s: float) -> Traces:
    start = max(0, math.floor((from_s - _SETTLING_S) * recording.rate_hz))
    recorded_uv = recording.read_uv(start, math.ceil((to_s + _SETTLING_S) * recording.rate_hz), rows)
    montage = named_montage([recording.channels[row] for row in rows], name)
    samples_uv = montage.derive(band_passed(recorded_uv, recording.rate_hz))
    times_s = start / recording.rate_hz + np.arange(samples_uv.shape[1], dtype=np.float64) / RATE_HZ
    within = (times_s >= from_s) & (times_s <= to_s)
    return Traces(montage.names, times_s[within], samples_uv[:, within])
