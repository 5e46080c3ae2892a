"""The electrodes' voltages over a stretch of time."""

import math
from dataclasses import dataclass

import numpy as np

from espiga_device.detection.block import RATE_HZ
from espiga_device.detection.conditioner import band_passed
from espiga_device.detection.filters import EEG_BAND_HZ
from espiga_device.eeg.recording import Recording, Samples
from espiga_firmware.errors import EspigaError
from espiga_host.signals.bad_electrodes import Unmeasured

FILTER_WORDS = f"{EEG_BAND_HZ[0]:g}–{EEG_BAND_HZ[1]:g} Hz"
_LEAD_IN_S = 2.0  # the high-pass filter's memory
_LEAD_OUT_S = 0.3  # what the low-pass filter and the resampler look ahead


@dataclass(frozen=True)
class Stretch:
    first_s: float
    rate_hz: float
    samples_uv: Samples  # NaN where nothing was measured

    @property
    def times_s(self) -> Samples:
        return self.first_s + np.arange(self.samples_uv.shape[1]) / self.rate_hz

    def at(self, times_s: Samples) -> Samples:
        """The nearest samples, a column for each time."""
        nearest = np.rint(times_s * self.rate_hz - self.first_s * self.rate_hz).astype(int)
        return self.samples_uv[:, np.clip(nearest, 0, self.samples_uv.shape[1] - 1)]


def read_stretch(recording: Recording, rows: tuple[int, ...], from_s: float, to_s: float, filtered: bool) -> Stretch:
    """Some channels from `from_s` to `to_s`, both included. Filtered, they are as the detector sees them."""
    rate_hz = recording.rate_hz
    unmeasured = Unmeasured(recording)
    if not filtered:
        start, last = (min(round(time_s * rate_hz), recording.n_samples - 1) for time_s in (from_s, to_s))
        return Stretch(start / rate_hz, rate_hz, unmeasured.read_uv(start, last + 1, rows))

    start = round((math.floor(from_s) - _LEAD_IN_S) * rate_hz)
    stop = round((to_s + _LEAD_OUT_S) * rate_hz)
    recorded_uv = unmeasured.read_uv(max(start, 0), min(stop, recording.n_samples), rows)
    mirrored = (max(-start, 0), max(stop - recording.n_samples, 0))
    padded_uv = np.pad(recorded_uv, ((0, 0), mirrored), mode="reflect")
    filtered_uv = band_passed(padded_uv, rate_hz)

    first, last = (round((time_s - start / rate_hz) * RATE_HZ) for time_s in (from_s, to_s))
    kept = np.arange(first, last + 1)
    holes = np.isnan(padded_uv[:, np.rint(kept * rate_hz / RATE_HZ).astype(int)])
    return Stretch(start / rate_hz + first / RATE_HZ, RATE_HZ, np.where(holes, np.nan, filtered_uv[:, kept]))


def check_instant(recording: Recording, at_s: float) -> None:
    if not 0 <= at_s <= recording.duration_s:
        end = seconds(recording.duration_s)
        raise EspigaError(f"{seconds(at_s)} s is outside {recording.path.name}. Give a time from 0 to {end} s.")


def checked_span(recording: Recording, from_s: float | None, to_s: float | None) -> tuple[float, float]:
    """An end that is not given is the recording's."""
    from_s, to_s = from_s or 0.0, recording.duration_s if to_s is None else to_s
    check_instant(recording, from_s)
    check_instant(recording, to_s)
    if from_s >= to_s:
        raise EspigaError(f"The span must end after it starts, and {seconds(from_s)} to {seconds(to_s)} s does not.")
    return from_s, to_s


def seconds(time_s: float) -> str:
    """To the millisecond, with no idle zeros."""
    return f"{round(time_s, 3):.10g}"
