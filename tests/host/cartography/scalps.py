"""Recordings whose fields are known, and a way to find those fields in pixels."""

from pathlib import Path

import edfio
import numpy as np

from espiga_device.eeg.electrodes import TEN_TWENTY, position
from espiga_device.eeg.events import Spike, WaveParameters
from espiga_device.eeg.labels import parse_label
from espiga_device.eeg.recording import ArraySource, Recording

RATE_HZ = 250
THIRTY_TWO = (*TEN_TWENTY, "FC5", "FC1", "FC2", "FC6", "CP5", "CP1", "CP2", "CP6", "AF3", "AF4", "PO3", "PO4", "Oz")


def field_under(electrode, names=TEN_TWENTY, width_deg=28):
    """1 at the electrode, falling off with distance."""
    cosines = np.clip([position(name) @ position(electrode) for name in names], -1, 1)
    return np.exp(-((np.degrees(np.arccos(cosines)) / width_deg) ** 2))


def pulse(duration_s, peak_s, width_s=0.018):
    return np.exp(-(((np.arange(round(duration_s * RATE_HZ)) / RATE_HZ - peak_s) / width_s) ** 2))


def noise_uv(n_channels, duration_s, rms_uv=8.0, seed=0):
    """Smoothed, so that it lies mostly in the EEG's band."""
    white = np.random.default_rng(seed).normal(size=(n_channels, round(duration_s * RATE_HZ)))
    smooth = np.array([np.convolve(row, np.hanning(15), "same") for row in white])
    return rms_uv * smooth / smooth.std()


def recording_of(samples_uv, names=TEN_TWENTY, events=(), rate_hz=RATE_HZ):
    channels = tuple(parse_label(name) for name in names)
    return Recording(Path("made-up.edf"), rate_hz, samples_uv.shape[1], channels, ArraySource(samples_uv), None, events)


def as_pairs(samples_uv, pairs, names=TEN_TWENTY):
    ends = [pair.split("-") for pair in pairs]
    return recording_of(np.array([samples_uv[names.index(a)] - samples_uv[names.index(b)] for a, b in ends]), pairs)


def edf_of(path, samples_uv, names=TEN_TWENTY):
    signals = [
        edfio.EdfSignal(row, RATE_HZ, label=name, physical_dimension="uV", physical_range=(-500, 500))
        for name, row in zip(names, samples_uv, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path


def spike_at(peak_s, channel="F7-T7", duration_ms=60.0):
    parameters = WaveParameters(duration_ms, 25, 25, duration_ms - 25, 90, 100, 110, 6, -5, -0.5)
    return Spike(peak_s, channel, "positive", parameters, (peak_s,) * 5, (0.0,) * 5, 0.9, ())


def landmarks_uv(duration_s=4, peak_s=2.0):
    """A negative source under T7, which maps blue, and a positive one on the forehead, which maps red."""
    return np.outer(-100 * field_under("T7") + 130 * field_under("Fpz"), pulse(duration_s, peak_s))


def deep_colours(image):
    """Where the deep blue and the deep red pixels lie, from -1 to 1 across and up the head; None if there are none."""
    red, green, blue = np.moveaxis(image[..., :3].astype(int), -1, 0)
    is_head = (image[..., :3].min(axis=-1) < 245) & (image[..., 3] > 0)
    rows, columns = np.flatnonzero(is_head.mean(axis=1) > 0.15), np.flatnonzero(is_head.mean(axis=0) > 0.15)

    def centre(found):
        if found.sum() < 0.001 * is_head.sum():
            return None
        y, x = np.argwhere(found).mean(axis=0)
        return np.interp(x, columns[[0, -1]], (-1, 1)), np.interp(y, rows[[0, -1]], (1, -1))

    return centre((blue > red + 70) & (red < 45)), centre((red > blue + 70) & (green < 55))


def assert_left_is_left(view, image):
    """Of a picture of `landmarks_uv`. The forehead tells which way the head faces."""
    t7, forehead = deep_colours(image)
    if view == "top":
        assert t7[0] < -0.6 and abs(t7[1]) < 0.2
        assert forehead[1] > 0.5 and abs(forehead[0]) < 0.15
    elif view in ("left", "3d"):  # seen from the left, a face points to the picture's left
        assert forehead[0] < -0.4 and -0.25 < t7[0] < 0.85
    elif view == "right":
        assert t7 is None and forehead[0] > 0.4
    elif view == "front":  # someone who faces you has their left on your right
        assert t7[0] > 0.6 and abs(forehead[0]) < 0.2
    else:
        assert t7[0] < -0.6 and forehead is None
