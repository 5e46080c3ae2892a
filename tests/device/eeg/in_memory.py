"""Recordings made of arrays."""

from pathlib import Path

import numpy as np

from espiga_device.eeg.labels import parse_label
from espiga_device.eeg.recording import ArraySource, Recording


def recording_of(samples_by_label, rate_hz=250, **fields):
    samples = np.array(list(samples_by_label.values()), dtype=float)
    channels = tuple(map(parse_label, samples_by_label))
    return Recording(Path("made.edf"), float(rate_hz), samples.shape[1], channels, ArraySource(samples), **fields)


def sine(frequency_hz, amplitude_uv, duration_s, rate_hz=250):
    return amplitude_uv * np.sin(2 * np.pi * frequency_hz * np.arange(round(duration_s * rate_hz)) / rate_hz)


def noise(seed, duration_s, rate_hz=250):
    return np.random.default_rng(seed).normal(0, 20, round(duration_s * rate_hz))
