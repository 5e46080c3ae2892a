"""Once a second, measures the spectrum and the rhythm of each trace's last two seconds."""

from dataclasses import dataclass

import numpy as np

from espiga_device.detection.block import RATE_HZ, TICK, TICKS_PER_SECOND, Mask, on_steps
from espiga_device.detection.front_end.geometry import MontageGeometry
from espiga_device.detection.front_end.traces import HISTORY_TICKS, SHARP, TraceWindow
from espiga_device.detection.models.network import rounded
from espiga_device.detection.settings import BAND_EDGES_HZ
from espiga_device.eeg.recording import Samples

WINDOW_S = 2
N_BANDS = len(BAND_EDGES_HZ) - 1
# The last axis of the measures. Levels are log2 of an amplitude in µV.
BANDS, LEVEL, RHYTHM = slice(N_BANDS), N_BANDS, slice(N_BANDS + 1, None)
PEAK_OCTAVES = N_BANDS + 1  # the first measure of the rhythm: its frequency, in octaves above _MIDDLE_HZ
N_MEASURES = N_BANDS + 16

_REACH = N_MEASURES - 2
_WINDOW_TICKS = WINDOW_S * TICKS_PER_SECOND
_FEWEST_USABLE_TICKS = 16
_STRIDE = 2  # the traces hold nothing above 47 Hz
_SIZE = WINDOW_S * RATE_HZ // _STRIDE
_TAPER = np.sin(np.pi * (np.arange(_SIZE) + 0.5) / _SIZE)
_HZ = np.arange(round(BAND_EDGES_HZ[-1] * WINDOW_S)) / WINDOW_S
_BAND_STARTS = np.searchsorted(_HZ, BAND_EDGES_HZ[:-1])
_NOISE_UV2 = 0.25  # in each band: what lies under this tells of the amplifier and its filters, not of the patient
_MIDDLE_HZ = 6.0
# EEG's power falls with frequency. Weighted so, ordinary delta does not hide a faster rhythm.
_WHITENING = _HZ * (_HZ >= 1.5) / (1 + (_HZ / 28) ** 6)
_LAGS_S = np.arange(0.16, 0.81, _STRIDE / RATE_HZ)
_WEIGHT_STEPS = 2**8


def _autocorrelation_matrix() -> Samples:
    """From a spectrum to the autocorrelation at each lag, corrected for the taper."""
    overlap = np.correlate(_TAPER, _TAPER, "full")[_SIZE - 1 :][np.rint(_LAGS_S * RATE_HZ / _STRIDE).astype(int)]
    matrix = np.cos(2 * np.pi * np.outer(_HZ, _LAGS_S)) * np.sqrt((_TAPER @ _TAPER) / overlap)
    on_weight_steps: Samples = np.rint(matrix * _WEIGHT_STEPS) / _WEIGHT_STEPS
    return on_weight_steps


_TO_LAGS = _autocorrelation_matrix()


@dataclass(frozen=True)
class Epochs:
    """Consecutive seconds. Each is measured at its last tick."""

    first: int  # in the recording
    measures: Samples  # (seconds, traces, N_MEASURES), in steps whose sums are exact
    usable: Mask  # (seconds, traces)


def peak_hz(measures: Samples) -> Samples:
    return _MIDDLE_HZ * np.exp2(measures[..., PEAK_OCTAVES])


def posterior_ratio(measures: Samples) -> float:
    """Returns that of the largest trace's field, from any one trace's measures. It is 0.6 if that cannot be told."""
    return float(measures[_REACH] + 3) / 5


class EpochMeter:
    def __init__(self, geometry: MontageGeometry) -> None:
        self._geometry = geometry
        self._earlier = np.zeros((WINDOW_S, len(geometry.places), len(_HZ)))  # the last spectra, of unit length

    def push(self, window: TraceWindow) -> Epochs | None:
        first = HISTORY_TICKS + 1 + -(window.first_tick + HISTORY_TICKS + 1) % TICKS_PER_SECOND
        if first > window.n_ticks:
            return None
        stops = np.arange(first, window.n_ticks + 1, TICKS_PER_SECOND)[:, None]
        ticks = stops + np.arange(-_WINDOW_TICKS, 0)
        usable_ticks = window.usable[:, ticks].transpose(1, 0, 2)
        usable = usable_ticks.sum(axis=2) >= _FEWEST_USABLE_TICKS
        halved_uv = window.traces_uv[:, ::_STRIDE] if first * TICK % _STRIDE == 0 else window.traces_uv[:, 1::_STRIDE]
        windows_uv = np.stack([halved_uv[:, stop - _SIZE : stop] for stop in stops[:, 0] * TICK // _STRIDE])
        if not usable_ticks.all():
            windows_uv *= usable_ticks.repeat(TICK, axis=2)[..., ::_STRIDE] & usable[..., None]
        windows_uv -= on_steps(windows_uv.mean(axis=2, keepdims=True))

        spectrum = np.fft.rfft(windows_uv * _TAPER)[..., : len(_HZ)]
        power_uv2 = (np.square(spectrum.real) + np.square(spectrum.imag)) * (4 / _SIZE**2)
        bands_uv2 = np.add.reduceat(power_uv2, _BAND_STARTS, axis=2) + _NOISE_UV2
        steps_uv = np.diff(windows_uv)
        sharp_uv = np.sort(window.peaks_uv[SHARP][:, ticks - 1], axis=2).transpose(1, 0, 2) + 0.5
        measures = np.concatenate(
            (
                np.log2(bands_uv2) / 2,
                np.log2(bands_uv2[..., 1:].sum(axis=2, keepdims=True)) / 2,
                np.stack(
                    (
                        *self._rhythm(power_uv2),
                        np.log2(sharp_uv[..., -1] / sharp_uv[..., _WINDOW_TICKS // 2]) - 1,
                        np.log2(sharp_uv[..., -5] / sharp_uv[..., 4]) - 1,
                        _skewness(windows_uv),
                        _skewness(steps_uv),
                        *self._likeness(windows_uv, steps_uv),
                    ),
                    axis=2,
                ),
            ),
            axis=2,
        )
        return Epochs((window.first_tick + first) // TICKS_PER_SECOND - 1, rounded(measures), usable)

    def _rhythm(self, power_uv2: Samples) -> list[Samples]:
        """The leading frequency and its share, how well the trace repeats itself, and how steady its spectrum is."""
        whitened = power_uv2 * _WHITENING + 1e-6
        shares = rounded(whitened / whitened.sum(axis=2, keepdims=True) * 64) / 64
        around = shares[..., :-2] + shares[..., 1:-1] + shares[..., 2:]
        epochs = shares * _HZ
        peak = around.argmax(axis=2)[..., None]
        share = np.take_along_axis(around, peak, axis=2)[..., 0]
        hz = np.take_along_axis(epochs, peak + np.arange(3), axis=2).sum(axis=2) / share
        steeper = rounded(epochs / epochs.sum(axis=2, keepdims=True) * 64) / 64
        units = np.concatenate((self._earlier, shares / np.sqrt(np.vecdot(shares, shares))[..., None]))
        self._earlier = units[-WINDOW_S:]
        return [
            np.log2(np.maximum(hz, 1) / _MIDDLE_HZ),
            4 * share - 1.5,
            4 * (shares @ _TO_LAGS).max(axis=2) - 1.5,
            4 * (steeper @ _TO_LAGS).max(axis=2) - 1.5,
            4 * (units[WINDOW_S:] * units[:-WINDOW_S]).sum(axis=2) - 2.5,
        ]

    def _likeness(self, windows_uv: Samples, steps_uv: Samples) -> list[Samples]:
        """A trace's correlation with its mirror image, its neighbours and the rest; and the largest trace's field.

        The eyes and a single noisy electrode show here.
        """
        geometry, products = self._geometry, windows_uv @ windows_uv.transpose(0, 2, 1)
        waves, slopes = _correlations(products), np.abs(_correlations(steps_uv @ steps_uv.transpose(0, 2, 1)))
        field = products[np.arange(len(products)), products.diagonal(axis1=1, axis2=2).argmax(axis=1)]
        to_traces = np.ones(products.shape[1])
        posterior_ratio, spread = geometry.posterior_ratio(field), geometry.spread(field)
        return [
            (waves * geometry.mirrors).sum(axis=2),
            2 * (np.abs(waves) * geometry.neighbours).max(axis=2) - 1,
            2 * (np.abs(waves) * geometry.distant_traces).max(axis=2) - 1,
            2 * (slopes * geometry.distant_traces).max(axis=2) - 1,
            np.outer(np.where(np.isinf(posterior_ratio), 0, 5 * np.minimum(posterior_ratio, 0.7) - 3), to_traces),
            np.outer(np.where(np.isnan(spread), 0, 6 * np.minimum(spread, 0.5) - 2.5), to_traces),
        ]


def _correlations(products: Samples) -> Samples:
    sizes = np.sqrt(products.diagonal(axis1=1, axis2=2) + 1)
    correlations: Samples = rounded(products / (sizes[:, :, None] * sizes[:, None, :]))
    return correlations


def _skewness(windows_uv: Samples) -> Samples:
    """Without its sign, since sources differ in which way up they store their EEG."""
    squares = np.square(windows_uv)
    skewness = np.abs((squares * windows_uv).mean(axis=2)) / (squares.mean(axis=2) + 0.01) ** 1.5
    compressed: Samples = 2 * np.sqrt(skewness) - 1
    return compressed
