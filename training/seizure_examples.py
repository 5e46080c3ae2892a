"""Examples for the seizure network, one a second: real seizures spliced into EEG without any, and mimics.

Stretches with and without a seizure are cut and joined alike, so a join or a recording's start says nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.fft import next_fast_len, prev_fast_len

from espiga_device.detection.block import RATE_HZ
from espiga_device.detection.front_end.geometry import MontageGeometry
from espiga_device.detection.seizures.baseline import BaselineTracker, EpochFeatures, most_changed
from espiga_device.detection.seizures.epochs import EpochMeter, Epochs
from espiga_device.eeg.recording import Samples
from training.backgrounds import (
    drawn_background,
    drawn_clip,
    drawn_patients_clip,
    places_of,
    recoloured,
    usual_rms_uv,
    window_of,
)
from training.corpus import Clip, Setup, joined, spliced
from training.discharges import discharge, evolving_seizure
from training.examples import Examples, Recipe
from training.mimics import RHYTHMIC, add_mimics
from training.synthesis import add_at, beats_s, log_uniform, repeated, swell

N_STRETCHES = 9500
RECIPE = Recipe((80, 48, 32), 3, 6000, learning_rate=4e-3, weight_decay=0.1, input_noise=0.4, doubt=0.1, threshold=1.05)

_PATTERNS = ("lpd", "gpd", "lrda", "grda", "other")  # of the critically ill, and no seizures
_UNSEEN_S = 3  # so early, a seizure is not asked to show
_LINGERING_S = 3  # and for so long after its end, it may


@dataclass(frozen=True)
class _Stretch:
    setup: Setup
    samples_uv: Samples
    people: tuple[str, str]
    seizure_s: tuple[float, float] = (np.inf, np.inf)
    worth: float = 1.0  # of its seizure


def stretch_examples(clips: Sequence[Clip], rng: Generator) -> Examples | None:
    makers = _real_seizure, _patient_without, _healthy, _rhythmic_mimic, _synthetic_seizure
    stretch = makers[rng.choice(len(makers), p=[0.25, 0.24, 0.16, 0.23, 0.12])](rng, clips)
    samples_uv, (onset_s, end_s) = stretch.samples_uv, stretch.seizure_s
    if rng.random() < (0.35 if onset_s == np.inf else 0.15):
        add_mimics(
            rng, samples_uv, places_of(stretch.setup.electrodes), log_uniform(rng, 0.01, 0.3), rng.integers(1, 3)
        )
    geometry = MontageGeometry(stretch.setup.montage.channels)
    seconds = EpochMeter(geometry).push(window_of(rng, samples_uv, stretch.setup.montage))
    features, present = most_changed(_moments(geometry, seconds, onset_s, end_s if rng.random() < 0.85 else onset_s))

    since_s = np.arange(1, len(features) + 1) - onset_s
    labels = (since_s >= _UNSEEN_S) & (since_s <= end_s - onset_s if onset_s < np.inf else False)
    # Every seizure weighs about the same, and most in its first seconds, where an alarm is wanted.
    early = np.where(labels, 0.3 + np.exp(-np.abs(since_s) / 15), 0)
    weights = stretch.worth * 25 * early / max(early.sum(), 10)
    weights += (since_s <= 0) + 0.3 * (np.arange(1, len(features) + 1) > end_s + _LINGERING_S)
    # Half of the seconds teach as much as all of them, as neighbours share their samples.
    weights[rng.integers(2) :: 2] = 0
    return Examples.of(features, present, labels, weights, stretch.people)


def _moments(geometry: MontageGeometry, seconds: Epochs | None, onset_s: float, end_s: float) -> list[EpochFeatures]:
    """The seconds from onset to end are kept out of the background, as the detector keeps a seizure that it found."""
    course, epochs = BaselineTracker(geometry), []
    for some in course.push(seconds):
        epochs += some
        if onset_s < end_s:
            course.set_aside(int(onset_s), int(end_s))
    return epochs


def _stretch_around(rng: Generator, clips: Sequence[Clip], clip: Clip, middle_uv: Samples, setup: Setup) -> _Stretch:
    """Puts a part of the clip between EEG without a seizure, and disguises the whole so that it is not learnt by heart.

    The ends are the patient's own EEG, or someone else's at the same size. That person's may also be added throughout.
    """
    own = [each for each in clips if each.kind == "background" and each.person == clip.person] or [clip]
    other = drawn_clip(rng, clips) if rng.random() < 0.3 else drawn_patients_clip(rng, clips, ["background"])
    draw = rng.random() if set(setup.electrodes) <= set(other.electrodes) else 1.0
    own_uv, other_uv = (
        usual_rms_uv(setup.montage.derive(spliced(rng, each, setup.electrodes, 16, 4))) if draw < 0.6 else 1.0
        for each in (own, [other])
    )
    lenders, gain = ([other], own_uv / other_uv) if draw < 0.2 else (own, 1.0)
    gain *= np.exp(rng.normal(0, 0.15))

    pace = np.exp(rng.normal(0, 0.17))
    taken = prev_fast_len(middle_uv.shape[1], real=True)
    middle_uv = recoloured(rng, middle_uv[:, :taken], next_fast_len(round(taken / pace), real=True))
    pace = taken / middle_uv.shape[1]
    after_uv = gain * spliced(rng, lenders, setup.electrodes, rng.uniform(3, 10))
    if rng.random() < 0.12:
        start_s = -rng.uniform(0, min(20, middle_uv.shape[1] / RATE_HZ / 2))
        samples_uv = joined([middle_uv[:, round(-start_s * RATE_HZ) :], after_uv])
    else:
        before_uv = gain * spliced(rng, lenders, setup.electrodes, rng.uniform(3, 60), rng.uniform(15, 45))
        start_s = before_uv.shape[1] / RATE_HZ - 0.5
        samples_uv = joined([before_uv[:, :: rng.choice([1, -1])], middle_uv, after_uv])
    if 0.2 <= draw < 0.6:
        added_uv = spliced(rng, [other], setup.electrodes, samples_uv.shape[1] / RATE_HZ, 60)
        samples_uv += rng.uniform(0.2, 0.8) * own_uv / other_uv * added_uv
    samples_uv *= log_uniform(rng, 0.35, 1.8)

    people = clip.person, other.person if draw < 0.6 else clip.person
    if clip.seizure_s is None:
        return _Stretch(setup, samples_uv, people)
    seizure_s = start_s, start_s + min(clip.seizure_s[1], taken / RATE_HZ) / pace
    # A few electrodes may not see it at all.
    return _Stretch(setup, samples_uv, people, seizure_s, min(1, len(setup.electrodes) / 8))


def _real_seizure(rng: Generator, clips: Sequence[Clip]) -> _Stretch:
    clip = drawn_patients_clip(rng, clips, ["seizure"])
    setup = Setup.drawn(rng, clip)
    middle_uv = clip.on(setup.electrodes)[:, : round(log_uniform(rng, 35, 160) * RATE_HZ)]
    return _stretch_around(rng, clips, clip, middle_uv - middle_uv.mean(axis=1, keepdims=True), setup)


def _patient_without(rng: Generator, clips: Sequence[Clip]) -> _Stretch:
    kinds = ["background"] if rng.random() < 0.88 else ["interictal", *_PATTERNS]
    clip = drawn_patients_clip(rng, clips, kinds)
    setup = Setup.drawn(rng, clip)
    middle_uv = spliced(rng, [clip], setup.electrodes, min(clip.duration_s, 60), 60)
    return _stretch_around(rng, clips, clip, middle_uv[:, :: rng.choice([1, -1], p=[0.7, 0.3])], setup)


def _healthy(rng: Generator, clips: Sequence[Clip]) -> _Stretch:
    """Some get discharges that are no seizure: slow periodic ones, or bursts of a few seconds."""
    background = drawn_background(rng, clips, rng.uniform(50, 100))
    samples_uv, size = background.samples_uv, background.samples_uv.shape[1]
    if rng.random() < 0.2:
        wave_uv = discharge(rng, background.places) * log_uniform(rng, 4, 25) * background.rms_uv
        if rng.random() < 0.5:
            series_uv = repeated(
                rng, wave_uv, beats_s(rng, size, rng.uniform(0.4, 1.8), rng.uniform(0, 0.3)), size, 0.2
            )
            add_at(samples_uv, series_uv, int(rng.integers(-size // 4, size // 2)))
        for start in rng.integers(size, size=rng.integers(4)):
            length = round(rng.uniform(0.7, 3) * RATE_HZ)
            add_at(
                samples_uv, repeated(rng, wave_uv, beats_s(rng, length, rng.uniform(2.5, 6), 0.05), length, 0.1), start
            )
    if rng.random() < 0.15:  # the EEG comes back after a flat stretch or a bad contact
        samples_uv *= np.where(np.arange(size) < rng.integers(size), log_uniform(rng, 0.02, 0.5), 1)
    return _Stretch(background.setup, samples_uv, background.people)


def _rhythmic_mimic(rng: Generator, clips: Sequence[Clip]) -> _Stretch:
    background = drawn_background(rng, clips, 40)
    length = round(rng.uniform(12, 35) * RATE_HZ)
    wave_uv = RHYTHMIC[rng.integers(len(RHYTHMIC))](rng, background.places, length) * swell(
        length, log_uniform(rng, 0.1, 3)
    )
    samples_uv = background.samples_uv * min(1, log_uniform(rng, 5, 30) / background.rms_uv)
    add_at(samples_uv, wave_uv, round(rng.uniform(-4, 20) * RATE_HZ))
    return _Stretch(background.setup, samples_uv, background.people)


def _synthetic_seizure(rng: Generator, clips: Sequence[Clip]) -> _Stretch:
    background = drawn_background(rng, clips, 60)
    onset_s, length_s = rng.uniform(-10, 30), rng.uniform(20, 35)
    wave = evolving_seizure(rng, background.places, round(length_s * RATE_HZ))
    rms = background.setup.montage.derive(wave).std(axis=1).max()
    size_uv = log_uniform(rng, 1.3, 12) * background.rms_uv / max(rms, 0.3 * wave.std(axis=1).max())
    add_at(background.samples_uv, size_uv * wave, round(onset_s * RATE_HZ))
    return _Stretch(background.setup, background.samples_uv, background.people, (onset_s, onset_s + length_s), 0.6)
