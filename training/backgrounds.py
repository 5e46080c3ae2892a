"""Real EEG made more varied than the recordings are, and its way into the detector."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft
from scipy.optimize import linear_sum_assignment
from scipy.signal import butter, sosfilt
from scipy.spatial.transform import Rotation

from espiga_device.detection.block import RATE_HZ
from espiga_device.detection.front_end.conditioner import Conditioner
from espiga_device.detection.front_end.traces import TraceBuilder, TraceWindow
from espiga_device.detection.quality.signal_quality import SignalQuality
from espiga_device.eeg.electrodes import Channel, position
from espiga_device.eeg.montage import Montage
from espiga_device.eeg.recording import Samples
from training.corpus import WITHOUT_DISCHARGES, Clip, Setup, joined, spliced
from training.synthesis import anywhere, bell, log_uniform, noise, vertex_field

_KIND_SHARES = dict(zip(WITHOUT_DISCHARGES, (0.5, 0.08, 0.34, 0.08), strict=True))
_ABOVE_DRIFT = butter(1, 1.0, "high", fs=RATE_HZ, output="sos")


@dataclass(frozen=True)
class Background:
    setup: Setup
    samples_uv: Samples
    people: tuple[str, str]
    rms_uv: float  # of a usual trace in a usual second

    @property
    def places(self) -> Samples:
        return places_of(self.setup.electrodes)


def places_of(electrodes: Sequence[str]) -> Samples:
    return np.array([position(name) for name in electrodes])


def usual_rms_uv(traces_uv: Samples) -> float:
    seconds_uv = sosfilt(_ABOVE_DRIFT, traces_uv)[:, : traces_uv.shape[1] // RATE_HZ * RATE_HZ]
    return float(np.median(seconds_uv.reshape(len(traces_uv), -1, RATE_HZ).std(axis=2), axis=1).mean()) + 0.5


def drawn_clip(rng: Generator, clips: Sequence[Clip]) -> Clip:
    """One of a person without discharges."""
    kinds = [kind for kind in _KIND_SHARES if any(clip.kind == kind for clip in clips)]
    shares = np.array([_KIND_SHARES[kind] for kind in kinds])
    kind = kinds[rng.choice(len(kinds), p=shares / shares.sum())]
    of_kind = [clip for clip in clips if clip.kind == kind]
    return of_kind[rng.integers(len(of_kind))]


def drawn_patients_clip(rng: Generator, clips: Sequence[Clip], kinds: Sequence[str]) -> Clip:
    """A patient with many clips is drawn only a little more often than one with few."""
    of_kind = [clip for clip in clips if clip.kind in kinds and (clip.seizure_s or clip.kind != "seizure")]
    people = [clip.person for clip in of_kind]
    chances = np.array([people.count(person) ** -0.65 for person in people])
    return of_kind[rng.choice(len(of_kind), p=chances / chances.sum())]


def drawn_background(rng: Generator, clips: Sequence[Clip], duration_s: float, sick_share: float = 0.15) -> Background:
    """A few hours of EEG would be learnt by heart. So no two draws are alike, and many are of two people at once."""
    clip = drawn_clip(rng, clips)
    other = drawn_clip(rng, [each for each in clips if each.kind == clip.kind] if rng.random() < 0.7 else clips)
    setup = Setup.drawn(rng, clip)
    places = places_of(setup.electrodes)
    samples_uv = disguised(rng, clip, places, duration_s)
    rms_uv = usual_rms_uv(setup.montage.derive(samples_uv)) * np.exp(rng.normal(0, 0.4))
    draw = rng.random() if rng.random() > sick_share else 1.0
    if draw < 0.42:
        other_uv = disguised(rng, other, places, duration_s)
        samples_uv += log_uniform(rng, 0.25, 1) * usual_rms_uv(samples_uv) / usual_rms_uv(other_uv) * other_uv
    elif draw < 0.64:  # as in sleep, when most of what happens is centred on the vertex
        course = disguised(rng, other, places_of(["Cz", "P7"]), duration_s)
        course = course[:1] - course[1:]
        field = vertex_field(rng, places, (-5, 40))
        samples_uv += log_uniform(rng, 1, 8) * usual_rms_uv(samples_uv) / usual_rms_uv(course) * field * course
    elif draw == 1:  # the diffuse delta of a sick brain
        fields = np.hstack([bell(places, anywhere(rng), rng.uniform(30, 60)) for _ in range(8)])
        delta = fields @ noise(rng, 8, samples_uv.shape[1], 0.7, rng.uniform(2, 10), rng.uniform(0.5, 1.2))
        samples_uv += log_uniform(rng, 0.5, 6) * usual_rms_uv(samples_uv) / usual_rms_uv(delta) * delta
    samples_uv *= rms_uv / usual_rms_uv(setup.montage.derive(samples_uv))
    return Background(setup, samples_uv, (clip.person, other.person if draw < 0.64 else clip.person), rms_uv)


def disguised(rng: Generator, clip: Clip, places: Samples, duration_s: float) -> Samples:
    """A stretch of the clip with the cap turned a little, at another pace, perhaps backwards, and newly coloured."""
    turned = Rotation.from_rotvec(rng.uniform(0, 0.35) * rng.standard_normal(3)).apply(places)
    _, nearest = linear_sum_assignment(turned @ places_of(clip.electrodes).T, maximize=True)
    pace = np.exp(rng.normal(-0.03, 0.12) if rng.random() < 0.85 else rng.uniform(-0.7, -0.2))
    size = next_fast_len(round(duration_s * RATE_HZ), real=True)
    taken = next_fast_len(round(size * pace), real=True)
    stretch_uv = spliced(rng, [clip], [clip.electrodes[row] for row in nearest], taken / RATE_HZ + 1, 2 * duration_s)
    # Its end fades into its start, so that it can be stretched and filtered as a loop.
    loop_uv = joined([stretch_uv[:, RATE_HZ // 2 : taken + RATE_HZ // 2], stretch_uv[:, : RATE_HZ // 2]])
    samples_uv = recoloured(rng, loop_uv[:, :: rng.choice([1, -1], p=[0.85, 0.15])], size)
    return samples_uv[:, : round(duration_s * RATE_HZ)]


def recoloured(rng: Generator, samples_uv: Samples, size: int) -> Samples:
    """Stretches the samples to that size, through a mild random filter."""
    spectrum = rfft(samples_uv.astype(np.float32))[:, : size // 2 + 1]
    octaves = np.log2(np.arange(spectrum.shape[1]) * RATE_HZ / size + 1)
    gains, phases = (np.interp(octaves, np.arange(8), share * rng.standard_normal(8)) for share in (0.18, 0.25))
    filtered_uv = irfft(spectrum * np.exp(gains + 1j * phases).astype(np.complex64), size)
    return filtered_uv.astype(np.float64) * (size / samples_uv.shape[1])


def window_of(rng: Generator, samples_uv: Samples, montage: Montage) -> TraceWindow:
    """The samples as the detectors see them, after what a recorder may do: invert, filter, or lose a lead."""
    samples_uv = samples_uv * rng.choice([-1, 1])
    if rng.random() < 0.2:
        samples_uv = sosfilt(butter(2, rng.uniform(15, 35), fs=RATE_HZ, output="sos"), samples_uv)
    if rng.random() < 0.3:
        samples_uv = sosfilt(butter(1, rng.uniform(0.3, 1.2), "high", fs=RATE_HZ, output="sos"), samples_uv)
    if len(samples_uv) > 2 and rng.random() < 0.1:
        samples_uv[rng.integers(len(samples_uv)), rng.integers(samples_uv.shape[1]) :] = np.nan
    block = Conditioner(len(samples_uv), RATE_HZ).push(samples_uv)
    assert block is not None
    quality = SignalQuality([Channel(str(row)) for row in range(len(samples_uv))], montage, None, float)
    return TraceBuilder(montage).push(quality.push(block)[0])
