"""Examples for the seizure network, one a second: real seizures among EEG without any, and what mimics them.

Stretches with and without a seizure are cut and joined alike, so a join or a recording's start says nothing.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from espiga_device.detection.block import RATE_HZ, samples_in
from espiga_device.detection.front_end.geometry import MontageGeometry
from espiga_device.detection.models.network import MOST_TRACES
from espiga_device.detection.seizures.baseline import BaselineTracker, EpochFeatures, most_changed
from espiga_device.detection.seizures.epochs import EpochMeter, Epochs
from espiga_device.eeg.intervals import Interval
from espiga_device.eeg.recording import Samples
from espiga_host.training.backgrounds import drawn_background, paced, typical_rms_uv
from espiga_host.training.corpus import FADE_S, Clip, Corpus, joined, nearest_electrodes, spliced
from espiga_host.training.discharges import discharge, evolving_seizure
from espiga_host.training.examples import Examples, Recipe, examples_of
from espiga_host.training.mimics import RHYTHMIC, add_mimics
from espiga_host.training.placements import Placement
from espiga_host.training.synthesis import add_at, beats_s, log_uniform, repeated, swell

_UNSEEN_S = 3  # A seizure is not asked to show so soon after its onset.
_LINGERING_S = 3  # It may still show for so long after its end.
_NONE: Interval = (math.inf, math.inf)


@dataclass(frozen=True)
class _Stretch:
    placement: Placement
    samples_uv: Samples
    seizure_s: Interval = _NONE
    worth: float = 1.0  # of its seizure


def stretch_examples(rng: Generator, corpus: Corpus) -> Examples | None:
    makers = _real_seizure, _patient_without, _healthy, _rhythmic_mimic, _synthetic_seizure
    stretch = makers[rng.choice(len(makers), p=[0.25, 0.24, 0.16, 0.23, 0.12])](rng, corpus)
    samples_uv, (onset_s, end_s) = stretch.samples_uv, stretch.seizure_s
    if rng.random() < (0.35 if onset_s == math.inf else 0.15):
        add_mimics(rng, samples_uv, stretch.placement.places, log_uniform(rng, 0.01, 0.3), int(rng.integers(1, 3)))
    window, geometry = stretch.placement.seen(rng, samples_uv)
    measured = EpochMeter(geometry).push(window)
    features, present = most_changed(_described(geometry, measured, onset_s, end_s if rng.random() < 0.85 else onset_s))

    ends_s = np.arange(1, len(features) + 1)
    labels = (ends_s >= onset_s + _UNSEEN_S) & (ends_s <= end_s)
    # Every seizure weighs about the same, and most in its first seconds, where an alarm is wanted.
    early = np.where(labels, 0.3 + np.exp(-np.abs(ends_s - onset_s) / 15), 0)
    weights = stretch.worth * 25 * early / max(early.sum(), 10)
    weights += (ends_s <= onset_s) + 0.3 * (ends_s > end_s + _LINGERING_S)
    # Half of the seconds teach as much as all of them, as neighbours share their samples.
    weights[rng.integers(2) :: 2] = 0
    return examples_of(features, present, labels, weights, MOST_TRACES)


RECIPE = Recipe(
    stretch_examples,
    stretches=10_000,
    widths=(80, 48, 32),
    members=3,
    steps=6000,
    learning_rate=4e-3,
    weight_decay=0.1,
    input_noise=0.4,
    doubt=0.1,
    first_threshold=1.0,
)


def _described(geometry: MontageGeometry, measured: Epochs | None, onset_s: float, end_s: float) -> list[EpochFeatures]:
    """The seconds from onset to end are kept out of the baseline, as the detector keeps a seizure that it found."""
    baseline, epochs = BaselineTracker(geometry), []
    for some in baseline.push(measured):
        epochs += some
        if onset_s < end_s:
            baseline.set_aside(int(onset_s), int(end_s))
    return epochs


def _stretch_around(rng: Generator, corpus: Corpus, clip: Clip, placement: Placement, span_s: Interval) -> _Stretch:
    """Puts a part of the clip between EEG without a seizure, and disguises the whole so that it is not learnt by heart.

    The ends are the patient's own EEG, or someone else's at the same size. That person's may also be added throughout.
    """
    electrodes, montage = placement.electrodes, placement.montage
    other = corpus.drawn(rng, ("clean",) if rng.random() < 0.4 else ("background",), electrodes=len(electrodes))
    theirs = nearest_electrodes(placement.places, other.electrodes)
    own = corpus.own_background(clip)
    other_uv = typical_rms_uv(montage.derive(spliced(rng, [other], theirs, 16, 4)))
    own_uv = typical_rms_uv(montage.derive(spliced(rng, own, electrodes, 16, 4))) if own else other_uv
    draw = rng.random() if own else 0.0
    lenders, lent, gain = ([other], theirs, own_uv / other_uv) if draw < 0.2 else (own, electrodes, 1.0)
    gain *= np.exp(rng.normal(0, 0.15))

    middle_uv, pace = paced(rng, clip.on(electrodes, *map(samples_in, span_s)), np.exp(rng.normal(0, 0.17)))
    after_uv = gain * spliced(rng, lenders, lent, rng.uniform(3, 10))
    if rng.random() < 0.12:
        start_s = -rng.uniform(0, min(20, middle_uv.shape[1] / RATE_HZ / 2))
        samples_uv = joined([middle_uv[:, round(-start_s * RATE_HZ) :], after_uv])
    else:
        before_uv = gain * spliced(rng, lenders, lent, rng.uniform(3, 60), rng.uniform(15, 45))
        start_s = before_uv.shape[1] / RATE_HZ - FADE_S
        samples_uv = joined([before_uv[:, :: rng.choice([1, -1])], middle_uv, after_uv])
    if 0.2 <= draw < 0.6:
        added_uv = spliced(rng, [other], theirs, samples_uv.shape[1] / RATE_HZ, 60)
        samples_uv += rng.uniform(0.2, 0.8) * own_uv / other_uv * added_uv
    samples_uv *= log_uniform(rng, 0.35, 1.8)

    if clip.kind != "seizure":
        return _Stretch(placement, samples_uv)
    onset_s, end_s = (start_s + (min(time_s, span_s[1]) - span_s[0]) / pace for time_s in clip.seizure_s)
    # A few electrodes may not see it at all.
    return _Stretch(placement, samples_uv, (onset_s, end_s), min(1, len(electrodes) / 8))


def _real_seizure(rng: Generator, corpus: Corpus) -> _Stretch:
    """Half of them keep the EEG that really came before their onset."""
    clip = corpus.drawn(rng, ("seizure",))
    onset_s = clip.seizure_s[0]
    from_s = max(onset_s - rng.uniform(5, 40), 0) if rng.random() < 0.5 else onset_s
    span_s = from_s, min(onset_s + log_uniform(rng, 35, 160), clip.duration_s)
    return _stretch_around(rng, corpus, clip, Placement.drawn(rng, clip.electrodes), span_s)


def _patient_without(rng: Generator, corpus: Corpus) -> _Stretch:
    clip = corpus.drawn(rng, ("background", "spikes"), corpus.patients if rng.random() < 0.7 else ())
    from_s = rng.uniform(0, max(clip.duration_s - 60, 0))
    span_s = from_s, min(from_s + 60, clip.duration_s)
    return _stretch_around(rng, corpus, clip, Placement.drawn(rng, clip.electrodes), span_s)


def _healthy(rng: Generator, corpus: Corpus) -> _Stretch:
    """Some get discharges that are no seizure: slow periodic ones, or bursts of a few seconds."""
    background = drawn_background(rng, corpus, rng.uniform(50, 100))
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
    return _Stretch(background.placement, samples_uv)


def _rhythmic_mimic(rng: Generator, corpus: Corpus) -> _Stretch:
    background = drawn_background(rng, corpus, 40)
    length = round(rng.uniform(12, 35) * RATE_HZ)
    wave_uv = RHYTHMIC[rng.integers(len(RHYTHMIC))](rng, background.places, length) * swell(
        length, log_uniform(rng, 0.1, 3)
    )
    samples_uv = background.samples_uv * min(1, log_uniform(rng, 5, 30) / background.rms_uv)
    add_at(samples_uv, wave_uv, round(rng.uniform(-4, 20) * RATE_HZ))
    return _Stretch(background.placement, samples_uv)


def _synthetic_seizure(rng: Generator, corpus: Corpus) -> _Stretch:
    background = drawn_background(rng, corpus, 60)
    onset_s, length_s = rng.uniform(-10, 30), rng.uniform(20, 35)
    wave = evolving_seizure(rng, background.places, round(length_s * RATE_HZ))
    rms = background.placement.montage.derive(wave).std(axis=1).max()
    size_uv = log_uniform(rng, 1.3, 12) * background.rms_uv / max(rms, 0.3 * wave.std(axis=1).max())
    add_at(background.samples_uv, size_uv * wave, round(onset_s * RATE_HZ))
    return _Stretch(background.placement, background.samples_uv, (onset_s, onset_s + length_s), 0.6)
