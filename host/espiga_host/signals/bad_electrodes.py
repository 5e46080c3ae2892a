"""Finds where an electrode measured nothing, and which electrodes are flat or noisy.

The limits lie beyond any EEG, so that no discharge loses its electrode.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from espiga_device.eeg.events import Event
from espiga_device.eeg.recording import Recording, Samples
from espiga_host.signals.band_power import band_power_uv2

_JUDGED_AROUND_S = 1  # an electrode is judged on a time's whole second, and this much to each side
_MAX_JUDGED_TIMES = 32  # spread over the span, so that a day takes no longer than a minute


Fault = Literal["off", "flat", "noisy", "unconnected"]
FAULT_WORDS: dict[Fault, str] = {
    "off": "lead off",
    "flat": "flat or saturated",
    "noisy": "noisy",
    "unconnected": "its bipolar chain does not connect",
}

_EEG_HZ = (1.0, 45.0)
_HISS_HZ = (30.0, 45.0)  # above most EEG and below the mains
_FLAT_RMS_UV = 0.5  # an amplifier's own noise
_ALIVE_RMS_UV = 3.0  # a channel is flat only among others that show EEG
_HUGE_RMS_UV = 500.0  # several times that of a large spike-wave
_HISS_RMS_UV = 15.0  # EEG and its spikes have 1 to 5 µV in that band
_NOISY_TIMES_MEDIAN = 5.0  # what all electrodes share is no fault of one
_BAD_SHARE = 0.25  # of the stretches looked at


def flat_rows(stretches_uv: Sequence[Samples], rate_hz: float) -> NDArray[np.bool_]:
    """Returns, for each row of some unfiltered stretches, whether it is dead or stuck at the converter's limit."""
    rms_uv = _rms_uv(stretches_uv, rate_hz, _EEG_HZ)
    return _often((rms_uv < _FLAT_RMS_UV) & (np.median(rms_uv, axis=1, keepdims=True) > _ALIVE_RMS_UV))


def noisy_rows(stretches_uv: Sequence[Samples], rate_hz: float) -> NDArray[np.bool_]:
    def stands_out(band_hz: tuple[float, float], limit_uv: float) -> NDArray[np.bool_]:
        rms_uv = _rms_uv(stretches_uv, rate_hz, band_hz)
        return np.asarray(rms_uv > np.maximum(limit_uv, _NOISY_TIMES_MEDIAN * np.median(rms_uv, axis=1, keepdims=True)))

    return _often(stands_out(_EEG_HZ, _HUGE_RMS_UV) | stands_out(_HISS_HZ, _HISS_RMS_UV))


def _rms_uv(stretches_uv: Sequence[Samples], rate_hz: float, band_hz: tuple[float, float]) -> NDArray[np.float64]:
    return np.sqrt([band_power_uv2(stretch, rate_hz, band_hz)[:, 0] for stretch in stretches_uv])


def _often(faulty: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.asarray(faulty.mean(axis=0) > _BAD_SHARE)


class Unmeasured:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._events = [event for event in recording.events if event.kind.is_no_signal]
        spans_s = np.array([(event.onset_s, event.end_s) for event in self._events]).reshape(-1, 2)
        self._spans = np.rint(spans_s * recording.rate_hz).astype(int)

    def during(self, start: int, stop: int) -> list[Event]:
        return [self._events[index] for index in self._overlapping(start, stop)]

    def read_uv(self, start: int, stop: int, rows: Sequence[int]) -> Samples:
        """Returns `stop - start` samples, NaN where nothing was measured and beyond the recording's ends."""
        samples_uv = np.full((len(rows), stop - start), np.nan)
        recorded_uv = self._recording.read_uv(start, stop, rows)
        samples_uv[:, max(-start, 0) :][:, : recorded_uv.shape[1]] = recorded_uv
        for index in self._overlapping(start, stop):
            struck = self._events[index].channels
            first, last = self._spans[index] - start
            is_struck = [not struck or self._recording.channels[row].name in struck for row in rows]
            samples_uv[is_struck, max(first, 0) : last] = np.nan
        return samples_uv

    def _overlapping(self, start: int, stop: int) -> NDArray[np.intp]:
        return np.flatnonzero((self._spans[:, 0] < stop) & (self._spans[:, 1] > start))


def judged_stretches_uv(
    recording: Recording, rows: Sequence[int], times_s: Sequence[float], at_most: int = _MAX_JUDGED_TIMES
) -> list[Samples]:
    """Returns unfiltered stretches of a few seconds, around times taken evenly from those given."""
    unmeasured = Unmeasured(recording)
    stretches_uv = []
    for time_s in times_s[:: max(math.ceil(len(times_s) / at_most), 1)]:
        start = round((math.floor(time_s) - _JUDGED_AROUND_S) * recording.rate_hz)
        stop = round((math.floor(time_s) + 1 + _JUDGED_AROUND_S) * recording.rate_hz)
        start, stop = np.clip((start, stop), 0, recording.n_samples).tolist()
        samples_uv = unmeasured.read_uv(start, stop, rows)
        # Summed from its steps, a stretch has none at a hole's edges, where one would pass for noise.
        stretches_uv.append(np.cumsum(np.nan_to_num(np.diff(samples_uv, axis=1)), axis=1))
    return [stretch for stretch in stretches_uv if stretch.size]
