"""Whether the last half second repeats what came one period before it, and what one cycle then looks like."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from espiga_device.detection.block import RATE_HZ, TICK, Indices, samples_in, ticks_in
from espiga_device.detection.front_end.traces import BROAD, HISTORY_TICKS, LARGEST_UV, SHARP, TraceWindow
from espiga_device.detection.grid import all_of
from espiga_device.eeg.recording import Samples

CYCLES = 5  # that are looked at, back from the present

_STRIDE = 2  # the waves hold nothing above 40 Hz, so every second sample is enough
_WINDOW = samples_in(0.48) // _STRIDE
_SHORTEST_LAG, _LONGEST_LAG = samples_in(1 / 18) // _STRIDE, samples_in(1 / 2) // _STRIDE
_NEARLY_BEST = 0.7  # a multiple of the period fits as well as the period does, so the shortest good lag is taken
_TRACES = 3
_CYCLE_TICKS = ticks_in(0.4)
_LEAST_SLOW_UV, _LEAST_BROAD_UV = 15.0, 10.0  # in each of the last two cycles; anything smaller is not looked at
_MUSCLE_FROM_HZ = 27.0
_LIMB = samples_in(0.02)  # the span over which a limb's steepness is taken
_TINY_UV = 1e-3


@dataclass(frozen=True)
class Beat:
    """The rhythm at the end of one tick, on the traces where it is largest."""

    tick: int  # in the window
    traces: Indices  # the largest last
    period: int  # samples
    likeness: float  # the correlation with one period before

    @property
    def frequency_hz(self) -> float:
        return RATE_HZ / self.period

    @property
    def stop(self) -> int:
        return (self.tick + 1) * TICK

    def cycles(self, samples_uv: Samples, count: int) -> Samples:
        """(traces, cycles, samples), the latest cycle last."""
        recent_uv = samples_uv[self.traces, self.stop - count * self.period : self.stop]
        return recent_uv.reshape(len(self.traces), count, self.period)

    def height_uv(self, window: TraceWindow) -> float:
        return float(np.ptp(self.cycles(window.traces_uv, 1), axis=2).mean())


@dataclass(frozen=True)
class CycleShape:
    """Of the last three cycles. Shares are of a cycle's height."""

    height_uv: float
    wave_share: float  # the sine at the rhythm's own frequency
    spike_share: float  # the third and higher harmonics, which a sine or a smooth arch lacks
    fastness: float  # of those harmonics, the power in the muscle's band over that below it
    bluntness: float  # the broad wave's peak over the sharp wave's
    limb_balance: float  # the gentler limb's slope over the steeper's
    crest: float  # the sharp wave's peak over its median: high if it comes once a cycle, low if it is a rhythm itself
    steadiness: float  # the correlation from each cycle to the next, over all CYCLES
    spikes_uv: Samples  # (CYCLES,): the sharp wave's peak in each cycle, the latest last
    repetition: float  # the correlation of the spike's harmonics from one cycle to the next; muscle's is chance
    rest_share: float  # how far the trace's median is from its nearer extreme; between blinks it rests there


def find_beats(
    window: TraceWindow, hz: tuple[float, float], least_likeness: float, least_traces: int
) -> Iterator[Beat]:
    """One for each new tick of waves that ends in such a rhythm."""
    first = HISTORY_TICKS - 2 * _CYCLE_TICKS
    means_uv = window.means_uv[:, first:-1]
    slow_uv = _over_a_cycle(np.maximum, means_uv) - _over_a_cycle(np.minimum, means_uv)
    broad_uv = _over_a_cycle(np.maximum, window.peaks_uv[BROAD, :, first:])
    large_uv = np.where((slow_uv >= _LEAST_SLOW_UV) & (broad_uv >= _LEAST_BROAD_UV), broad_uv, 0.0)
    lasting_uv = np.minimum(large_uv[:, _CYCLE_TICKS:], large_uv[:, :-_CYCLE_TICKS])
    places = np.flatnonzero(np.count_nonzero(lasting_uv, axis=0) >= least_traces)
    if places.size == 0:
        return
    ticks = places + HISTORY_TICKS - 1
    # A trace with a fault serves only if no other does, so that a run is followed through a short gap.
    clear = all_of(window.usable[:, ticks[:, None] + np.arange(-3 * _CYCLE_TICKS, 2)])
    traces = np.argsort((lasting_uv[:, places] + LARGEST_UV * clear).T, axis=1, kind="stable")[:, -_TRACES:]
    likeness = _likeness_by_lag(window, ticks, traces)

    is_peak = likeness >= _NEARLY_BEST * likeness.max(axis=1, keepdims=True)
    is_peak[:, :-1] &= likeness[:, :-1] >= likeness[:, 1:]
    lags = is_peak.argmax(axis=1)
    periods, best = (lags + _SHORTEST_LAG) * _STRIDE, likeness[np.arange(len(lags)), lags]
    for row in np.flatnonzero((best >= least_likeness) & (periods * hz[0] <= RATE_HZ) & (periods * hz[1] >= RATE_HZ)):
        yield Beat(int(ticks[row]), traces[row], int(periods[row]), float(best[row]))


def cycle_shape(window: TraceWindow, beat: Beat) -> CycleShape:
    cycles_uv = beat.cycles(window.traces_uv, 3)
    height_uv = _typical_height_uv(cycles_uv) + _TINY_UV
    drift_uv = np.linspace(0, 1, beat.period) * (cycles_uv[..., -1:] - cycles_uv[..., :1])
    harmonics = np.fft.rfft(cycles_uv - drift_uv, axis=2)
    wave_uv = float(np.abs(harmonics[..., 1].mean(axis=1)).mean()) * 4 / beat.period
    harmonics[..., :3] = 0
    power = np.square(np.abs(harmonics)).sum(axis=(0, 1))
    spike_parts_uv = np.fft.irfft(harmonics, beat.period)
    first_fast = round(_MUSCLE_FROM_HZ / beat.frequency_hz)

    sharp_uv = beat.cycles(window.waves_uv[SHARP], CYCLES)
    broad_uv = beat.cycles(window.waves_uv[BROAD], CYCLES)
    shapes_uv = sharp_uv + broad_uv
    earlier, later = shapes_uv[:, :-1], shapes_uv[:, 1:]
    sharp_uv = np.abs(sharp_uv)
    spikes_uv = sharp_uv.max(axis=2).mean(axis=0)
    between_uv = np.sort(sharp_uv[:, -3:].reshape(len(sharp_uv), -1))[:, 3 * beat.period // 2].mean()
    return CycleShape(
        height_uv=height_uv,
        wave_share=wave_uv / height_uv,
        spike_share=_typical_height_uv(spike_parts_uv) / height_uv,
        fastness=float(power[first_fast:].sum() / (power[:first_fast].sum() + _TINY_UV)),
        bluntness=float(np.abs(broad_uv[:, -3:]).max(axis=2).mean() / (spikes_uv[-3:].mean() + _TINY_UV)),
        limb_balance=_limb_balance(cycles_uv.reshape(len(cycles_uv), -1)),
        crest=float(np.sort(spikes_uv[-3:])[1] / (between_uv + _TINY_UV)),
        steadiness=float((earlier * later).sum() / (np.sqrt((earlier**2).sum() * (later**2).sum()) + _TINY_UV)),
        spikes_uv=spikes_uv,
        repetition=_repetition(harmonics[:, -2:], beat.period),
        rest_share=_rest_share(cycles_uv[:, -2:].mean(axis=1)),
    )


def _repetition(harmonics: NDArray[np.complex128], period: int) -> float:
    """From (traces, 2, harmonics). The period is known to a few samples, so the best of so many shifts is taken."""
    by_shift = np.fft.irfft((harmonics[:, 0] * harmonics[:, 1].conj()).sum(axis=0), period)
    powers = np.square(np.abs(harmonics)).sum(axis=(0, 2)) * 2 / period
    return float(by_shift[np.arange(-_STRIDE, _STRIDE + 1)].max() / (np.sqrt(powers.prod()) + _TINY_UV))


def _limb_balance(traces_uv: Samples) -> float:
    slopes = traces_uv[:, _LIMB:] - traces_uv[:, :-_LIMB]
    up, down = slopes.max(axis=1), -slopes.min(axis=1)
    return float(np.minimum(up, down).sum() / (np.maximum(up, down).sum() + _TINY_UV))


def _rest_share(cycle_uv: Samples) -> float:
    ranked_uv = np.sort(cycle_uv)
    low_uv, middle_uv, high_uv = ranked_uv[:, [0, ranked_uv.shape[1] // 2, -1]].T
    return float(np.minimum(middle_uv - low_uv, high_uv - middle_uv).sum() / ((high_uv - low_uv).sum() + _TINY_UV))


def _typical_height_uv(three_cycles_uv: Samples) -> float:
    return float(np.sort(np.ptp(three_cycles_uv, axis=2).mean(axis=0))[1])


def _over_a_cycle(extreme: np.ufunc, by_tick: Samples) -> Samples:
    """The extreme of each four ticks in a row."""
    pairs = extreme(by_tick[:, 1:], by_tick[:, :-1])
    fours: Samples = extreme(pairs[:, 2:], pairs[:, :-2])
    return fours


def _likeness_by_lag(window: TraceWindow, ticks: Indices, traces: Indices) -> Samples:
    """(ticks, lags), from the shortest lag. The products and their sums are exact."""
    span = (_WINDOW + _LONGEST_LAG) * _STRIDE
    windows = sliding_window_view(window.waves_uv, span, axis=2)[..., ::-_STRIDE]  # the latest sample first
    starts = (ticks[:, None] + 1) * TICK - span
    shapes_uv = np.ascontiguousarray(windows[SHARP][traces, starts] + windows[BROAD][traces, starts])
    earlier_uv = sliding_window_view(shapes_uv, _WINDOW, axis=2)[:, :, _SHORTEST_LAG:]
    products = np.vecdot(earlier_uv, shapes_uv[:, :, None, :_WINDOW]).sum(axis=1)
    energy = np.cumsum(np.square(shapes_uv).sum(axis=1), axis=1)
    earlier_energy = energy[:, _SHORTEST_LAG + _WINDOW - 1 :] - energy[:, _SHORTEST_LAG - 1 : _LONGEST_LAG]
    likeness: Samples = products / (np.sqrt(earlier_energy * energy[:, _WINDOW - 1, None]) + _TINY_UV)
    return likeness
