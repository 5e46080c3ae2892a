"""Ways to spoil EEG. Each takes (channels, samples) at 250 Hz, and returns it spoilt throughout."""

import numpy as np

from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES
from tests.device.detection.signals import times_s

ALL = slice(None)


def rows(*names):
    return np.isin(DEFAULT_ELECTRODES, names)


def noise(shape, low_hz, high_hz, rms_uv):
    hz = np.fft.rfftfreq(shape[1], 1 / 250)
    spectrum = np.fft.rfft(np.random.default_rng(1).standard_normal(shape)) * ((hz >= low_hz) & (hz <= high_hz))
    band = np.fft.irfft(spectrum, shape[1])
    return band * rms_uv / band.std()


def during(from_s, to_s, inside_uv, outside_uv):
    return np.where((times_s(inside_uv) >= from_s) & (times_s(inside_uv) < to_s), inside_uv, outside_uv)


def unevenly(common_uv, eeg_uv):
    """Electrodes' impedances differ, and so does what each gets of a common signal."""
    return np.linspace(0.9, 1.1, len(eeg_uv))[:, None] * common_uv


def noisy(eeg_uv, chosen=ALL):
    spoilt_uv = eeg_uv.copy()
    spoilt_uv[chosen] += noise(eeg_uv[chosen].shape, 0.5, 30, 250)
    return spoilt_uv


def bridged(eeg_uv, chosen=ALL):
    spoilt_uv = eeg_uv.copy()
    spoilt_uv[chosen] = eeg_uv[chosen].mean(axis=0) + noise(eeg_uv[chosen].shape, 0, 125, 1)
    return spoilt_uv


def hum(eeg_uv, hz, amplitude_uv):
    return unevenly(amplitude_uv * np.sin(2 * np.pi * hz * times_s(eeg_uv)), eeg_uv)


TROUBLES = {
    "noisy": noisy,
    "bridged": bridged,
    "cap_off": lambda eeg_uv: hum(eeg_uv, 59.95, 400) + noise(eeg_uv.shape, 0.1, 100, 4),
    "hum": lambda eeg_uv: eeg_uv + hum(eeg_uv, 50.05, 8000),
    "muscle": lambda eeg_uv: eeg_uv + noise(eeg_uv.shape, 20, 110, 200),
    "reference": lambda eeg_uv: eeg_uv + unevenly(noise((1, eeg_uv.shape[1]), 0.1, 3, 2000), eeg_uv),
}
