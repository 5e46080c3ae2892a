"""Makes real EEG more varied than the recordings are, since a few hours of it would be learnt by heart."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft
from scipy.signal import butter, sosfilt
from scipy.spatial.transform import Rotation

from espiga_device.detection.block import RATE_HZ
from espiga_device.eeg.recording import Samples
from espiga_host.training.corpus import Clip, Corpus, joined, nearest_electrodes, places_of, spliced
from espiga_host.training.placements import Placement
from espiga_host.training.synthesis import anywhere, bell, log_uniform, noise, vertex_field

_ABOVE_DRIFT = butter(1, 1.0, "high", fs=RATE_HZ, output="sos")


@dataclass(frozen=True)
class Background:
    placement: Placement
    samples_uv: Samples
    rms_uv: float  # of a typical trace in a typical second

    @property
    def places(self) -> Samples:
        return self.placement.places


def typical_rms_uv(traces_uv: Samples) -> float:
    seconds_uv = sosfilt(_ABOVE_DRIFT, traces_uv)[:, : traces_uv.shape[1] // RATE_HZ * RATE_HZ]
    return float(np.median(seconds_uv.reshape(len(traces_uv), -1, RATE_HZ).std(axis=2), axis=1).mean()) + 0.5


def drawn_background(rng: Generator, corpus: Corpus, duration_s: float, sick_share: float = 0.15) -> Background:
    """Draws EEG without discharges. No two draws are alike, and many are of two people at once."""
    clip = corpus.drawn(rng, ("clean",))
    placement = Placement.drawn(rng, clip.electrodes)
    places = placement.places
    other = corpus.drawn(rng, ("clean",), electrodes=max(len(places), 2))
    samples_uv = disguised(rng, clip, places, duration_s)
    rms_uv = typical_rms_uv(placement.montage.derive(samples_uv)) * np.exp(rng.normal(0, 0.4))
    draw = rng.random() if rng.random() > sick_share else 1.0
    if draw < 0.35:
        other_uv = disguised(rng, other, places, duration_s)
        samples_uv += log_uniform(rng, 0.25, 1) * typical_rms_uv(samples_uv) / typical_rms_uv(other_uv) * other_uv
    elif draw < 0.55:  # In sleep, most of what happens is centred on the vertex.
        course = disguised(rng, other, places_of(["Cz", "P7"]), duration_s)
        course = course[:1] - course[1:]
        field = vertex_field(rng, places, (-5, 40))
        samples_uv += log_uniform(rng, 1, 8) * typical_rms_uv(samples_uv) / typical_rms_uv(course) * field * course
    elif draw == 1:  # A sick brain has diffuse delta.
        fields = np.hstack([bell(places, anywhere(rng), rng.uniform(30, 60)) for _ in range(8)])
        delta = fields @ noise(rng, 8, samples_uv.shape[1], 0.7, rng.uniform(2, 10), rng.uniform(0.5, 1.2))
        samples_uv += log_uniform(rng, 0.5, 6) * typical_rms_uv(samples_uv) / typical_rms_uv(delta) * delta
    samples_uv *= rms_uv / typical_rms_uv(placement.montage.derive(samples_uv))
    return Background(placement, samples_uv, rms_uv)


def turned_cap(rng: Generator, clip: Clip, places: Samples) -> tuple[str, ...]:
    """Returns the clip's electrodes that lie at these places once the cap is turned a little."""
    turn = Rotation.from_rotvec(rng.uniform(0, 0.35) * rng.standard_normal(3))
    return nearest_electrodes(turn.apply(places * (rng.choice([-1, 1]), 1, 1)), clip.electrodes)


def disguised(rng: Generator, clip: Clip, places: Samples, duration_s: float) -> Samples:
    """Returns a stretch of the clip with the cap turned, at another pace, perhaps backwards, and newly coloured."""
    pace = np.exp(rng.normal(-0.03, 0.12) if rng.random() < 0.85 else rng.uniform(-0.7, -0.2))
    size = next_fast_len(round(duration_s * RATE_HZ), real=True)
    taken = next_fast_len(round(size * pace), real=True)
    stretch_uv = spliced(rng, [clip], turned_cap(rng, clip, places), taken / RATE_HZ + 1, 2 * duration_s)
    # Its end fades into its start, so that it can be stretched and filtered as a loop.
    loop_uv = joined([stretch_uv[:, RATE_HZ // 2 : taken + RATE_HZ // 2], stretch_uv[:, : RATE_HZ // 2]])
    samples_uv = recoloured(rng, loop_uv[:, :: rng.choice([1, -1], p=[0.85, 0.15])], size)
    return samples_uv[:, : round(duration_s * RATE_HZ)]


def paced(rng: Generator, samples_uv: Samples, pace: float) -> tuple[Samples, float]:
    """Returns the samples newly coloured and about `pace` times as fast, and the exact pace."""
    size = samples_uv.shape[1]
    taken = next_fast_len(size + RATE_HZ, real=True)
    # A ramp from the last sample back to the first lets it be treated as a loop.
    ramp_uv = np.linspace(samples_uv[:, -1], samples_uv[:, 0], taken - size, axis=1)
    new_uv = recoloured(rng, np.hstack((samples_uv, ramp_uv)), next_fast_len(round(taken / pace), real=True))
    pace = taken / new_uv.shape[1]
    return new_uv[:, : round(size / pace)], pace


def recoloured(rng: Generator, samples_uv: Samples, size: int) -> Samples:
    """Stretches the samples to that size, through a mild random filter."""
    spectrum = rfft(samples_uv.astype(np.float32))[:, : size // 2 + 1]
    octaves = np.log2(np.arange(spectrum.shape[1]) * RATE_HZ / size + 1)
    gains, phases = (np.interp(octaves, np.arange(8), share * rng.standard_normal(8)) for share in (0.18, 0.25))
    filtered_uv = irfft(spectrum * np.exp(gains + 1j * phases).astype(np.complex64), size)
    return np.asarray(filtered_uv, dtype=np.float64) * (size / int(samples_uv.shape[1]))
