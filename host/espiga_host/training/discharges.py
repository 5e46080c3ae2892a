"""Synthetic epileptiform discharges and seizures, of random shape and field. Their size is arbitrary."""

import numpy as np
from numpy.random import Generator

from espiga_device.detection.block import RATE_HZ
from espiga_device.eeg.recording import Samples
from espiga_host.training.synthesis import (
    AROUND_S,
    anywhere,
    bell,
    both_sides,
    bump,
    log_uniform,
    midline,
    noise,
    repeated,
    swell,
    uneven,
    wandering,
)

_RIGHT = np.array([1.0, 0.0, 0.0])


def _source(rng: Generator, places: Samples, centre: Samples | None) -> Samples:
    """A focus with its dipole's other end, or with no centre a generalised field that is largest in front."""
    if centre is None:
        if rng.random() < 0.5:
            centre = midline(rng.uniform(55, 100)) + rng.normal(0, 0.15) * _RIGHT
            field = bell(places, centre, rng.uniform(45, 85))
        else:
            field = both_sides(rng, places, midline(rng.uniform(50, 95)) + 0.6 * _RIGHT, rng.uniform(38, 70), 0.25)
        return uneven(rng, field, 0.12)
    field = bell(places, centre, log_uniform(rng, 24, 85))
    if rng.random() < 0.4:
        field -= rng.uniform(0.1, 0.6) * bell(places, anywhere(rng), rng.uniform(30, 60))
    return uneven(rng, field, 0.15)


def _focus(rng: Generator, places: Samples) -> Samples | None:
    """Within reach of an electrode, since a discharge that none sees teaches nothing."""
    if rng.random() < 0.25:
        return None
    while True:
        centre = anywhere(rng)
        is_near_vertex = abs(centre[0]) < 0.3 and centre[2] > 0.5 and centre[1] > -0.5
        if ((places @ centre).max() > 0.88 and not is_near_vertex) or rng.random() < 0.05:
            return centre


def discharge(rng: Generator, places: Samples, bluntest_s: float = 0.046, *, classic: bool = False) -> Samples:
    """A spike, polyspike or sharp wave on AROUND_S, with its other phases. Each phase has a field of its own.

    A classic one is a spike of 20 to 70 ms and its slow wave, which may be long.
    """
    centre = _focus(rng, places)
    field = _source(rng, places, centre)
    lags_s = (places @ rng.standard_normal(3))[:, None] * rng.uniform(0, 0.018)
    times_s = AROUND_S - (lags_s - lags_s[np.abs(field).argmax()])
    changing = rng.uniform(0, 0.6)

    def phase(height: float, at_s: float, rise_s: float, fall_s: float, roundness: float = 2.0) -> Samples:
        moved = None if centre is None else centre + 0.45 * rng.standard_normal(3)
        own_field = (1 - changing) * field + changing * _source(rng, places, moved)
        return height * own_field * bump(times_s, at_s, rise_s, fall_s, roundness)

    width_s = rng.uniform(0.005, 0.015) if classic else rng.triangular(0.006, 0.4 * bluntest_s, bluntest_s)
    lean = np.exp(rng.normal(0.05, 0.25))
    rise_s, fall_s = width_s / lean, width_s * lean
    wave = field * bump(times_s, 0, rise_s, fall_s, rng.uniform(1.4, 2.1))
    if rng.random() < 0.55:
        before_s = log_uniform(rng, 0.008, 0.05)
        wave -= phase(rng.uniform(0.05, 0.55), -1.3 * (rise_s + before_s), before_s, 0.8 * before_s)
    trough_s = log_uniform(rng, 0.012, 0.05)
    trough_at_s = rng.uniform(1.0, 1.6) * (fall_s + trough_s)
    if rng.random() < 0.8:
        depth = rng.uniform(0.15, 0.9) if rng.random() < 0.8 else rng.uniform(0.9, 1.5)
        wave -= phase(depth, trough_at_s, trough_s, trough_s * rng.uniform(1, 2.5))
    slow_s = log_uniform(rng, 0.04, 0.19) if classic else rng.uniform(0.035, 0.09)
    if classic or rng.random() < 0.8:
        height = rng.uniform(0.1, 0.7) if rng.random() < 0.75 else rng.uniform(0.7, 1.5)
        slow_at_s = trough_at_s + rng.uniform(1.2, 2.2) * slow_s
        wave += phase(height, slow_at_s, slow_s, slow_s * rng.uniform(0.8, 1.5))
        wave -= phase(rng.uniform(0, 0.4) * height, slow_at_s + 2.8 * slow_s, slow_s, 1.5 * slow_s)
    if rng.random() < 0.4:
        for _ in range(rng.integers(1, 4)):
            brief_s = rng.uniform(0.007, 0.018)
            wave += phase(
                rng.triangular(-0.4, 0.1, 0.8), rng.choice([-1, 1]) * rng.uniform(0.035, 0.11), brief_s, brief_s
            )
    if rng.random() < 0.25:
        wave -= phase(rng.uniform(-0.3, 0.5), -rng.uniform(0.08, 0.16), 0.06, 0.04)
    # No brain draws it so smoothly, nor just alike at each electrode.
    ripples = noise(rng, 3, len(AROUND_S), 1.5, 14, 0.7) * bump(AROUND_S, 0.05, 0.1, 0.2)
    fields = np.hstack([uneven(rng, field, 0.4) - rng.random() * field for _ in ripples])
    return rng.uniform(0, 0.15) * fields @ ripples - wave


def evolving_seizure(rng: Generator, places: Samples, size: int) -> Samples:
    """A rhythm or a fast train of discharges, whose frequency glides while it grows and spreads.

    Focal theta may take minutes to change. Any other rhythm that is as steady is taken to be normal.
    """
    is_train, centre = rng.random() < 0.25, _focus(rng, places)
    is_slow = centre is not None and abs(centre[0]) > 0.4 and rng.random() < 0.5
    progress = np.minimum(
        np.arange(size) / RATE_HZ / (log_uniform(rng, 40, 400) if is_slow else rng.uniform(15, 35)), 1
    )
    fastest_hz = rng.uniform(2.8, 4.5) if is_train else rng.uniform(4, 8) if is_slow else log_uniform(rng, 2.4, 20)
    glide = rng.choice([1, 1.2, 2.5]) if is_train else rng.uniform(1.4, 2.3)
    hz = fastest_hz / glide ** (progress if is_slow or rng.random() < 0.75 else 1 - progress)
    cycles = np.cumsum(hz * np.exp(rng.uniform(0, 0.3 if is_train else 0.07) * wandering(rng, size, 1.5))) / RATE_HZ
    growth = swell(size, rng.uniform(0.3, 2)) * (1 + rng.uniform(0, 1.5) * progress)
    growth *= np.exp(rng.uniform(0, 0.25) * wandering(rng, size, 0.5))
    if is_train:
        peaks_s = np.flatnonzero(np.diff(cycles.astype(int))) / RATE_HZ
        return growth * repeated(rng, discharge(rng, places), peaks_s, size, 0.15)
    field = _source(rng, places, centre) + progress * rng.uniform(0, 0.6) * _source(rng, places, _focus(rng, places))
    angles = 2 * np.pi * cycles + (places @ rng.standard_normal(3))[:, None] * rng.uniform(0, 0.7)
    sharpness, skew = rng.uniform(0, 0.5), rng.uniform(0, 2 * np.pi)
    rhythm = np.cos(angles) + sharpness * np.cos(2 * angles + skew) + sharpness**2 * np.cos(3 * angles + 2 * skew)
    return growth * field * rhythm
