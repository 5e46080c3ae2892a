"""Once a second: the rhythm, if any, that the last two seconds hold."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from espiga_device.detection.block import RATE_HZ, TICK, TICKS_PER_SECOND, Mask, all_along
from espiga_device.detection.discharges.head import Head
from espiga_device.detection.discharges.scene import HISTORY_TICKS, Indices, Scene
from espiga_device.detection.filters import TAP_STEPS
from espiga_device.eeg.recording import Samples

WINDOW_S = 2

_WINDOW_TICKS = WINDOW_S * TICKS_PER_SECOND
_SUMMED = 5  # samples that are added into one: 50 Hz is enough for rhythms under 25 Hz
_WINDOW_SIZE = WINDOW_S * RATE_HZ // _SUMMED
_STEP_HZ = 0.25
_HZ = np.arange(1.0, 24.0, _STEP_HZ)
_SLOWEST_HZ = 1.5  # a peak at the very edge is the flank of something slower
_PEAK_BINS = 3  # to each side: the width of a sine's peak in a window this long
_LEAST_PURITY = 0.45  # ordinary EEG puts a third of its power around its highest peak
_LEAST_LEVEL_UV = 6.0  # a seizure of low voltage; an amplifier's noise stays well under this
_LEAST_SIZE = 0.4  # of the level, which is otherwise not the rhythm's own but that of muscle on top of it
_PARTS = 5  # of the window; a rhythm is in nearly all of them, which periodic discharges are not
_EVEN = 0.45
_ALPHA_HZ = 7.5, 13.5
_ALPHA_BINS = slice(*np.searchsorted(_HZ, _ALPHA_HZ))
_EYES_REACH = 0.25
_TINY = 1e-9


@dataclass(frozen=True)
class Rhythm:
    """On the trace where it is largest."""

    trace: int
    frequency_hz: float
    purity: float  # the share of the power that lies at that frequency and at twice it
    sizes_uv: Samples  # (traces,): the amplitude at that frequency

    @property
    def in_alpha_band(self) -> bool:
        return _ALPHA_HZ[0] <= self.frequency_hz <= _ALPHA_HZ[1]


@dataclass(frozen=True)
class Second:
    tick: int  # in the recording: the last that was needed, one after the window
    levels_uv: Samples  # (traces,): the typical size of the waves; NaN where a trace is not usable
    rhythm: Rhythm | None

    @property
    def end_s(self) -> float:
        return self.tick / TICKS_PER_SECOND


class RhythmFinder:
    def __init__(self, head: Head) -> None:
        self._head = head
        # The window is folded about its middle, which halves the work: cosines see its even part, sines its odd part.
        half = _WINDOW_SIZE // 2
        taper = np.hanning(_WINDOW_SIZE + 2)[1 + half : -1, None]
        phases = 2 * np.pi * np.outer((np.arange(half) + 0.5) * _SUMMED / RATE_HZ, _HZ)
        cosines, sines = (wave(phases) * taper / taper.sum() for wave in (np.cos, np.sin))
        self._transform = np.rint(np.stack((cosines - cosines.mean(axis=0), sines)) * TAP_STEPS) / TAP_STEPS

    def find(self, scene: Scene) -> list[Second]:
        first = HISTORY_TICKS + -(scene.first_tick + HISTORY_TICKS) % TICKS_PER_SECOND
        if first >= scene.n_ticks:
            return []
        ticks = np.arange(first, scene.n_ticks, TICKS_PER_SECOND)
        windows = ticks[:, None] + np.arange(-_WINDOW_TICKS, 0)
        usable = all_along(scene.usable[:, windows]).T
        parts_uv = np.sort(scene.peaks_uv.max(axis=0)[:, windows].reshape(-1, len(ticks), _PARTS, 4).max(axis=3))
        levels_uv = np.where(usable, parts_uv[..., _PARTS // 2].T, np.nan)
        filled = (levels_uv >= _LEAST_LEVEL_UV) & (parts_uv[..., 1] >= _EVEN * parts_uv[..., -1]).T

        rows = np.flatnonzero(np.count_nonzero(filled, axis=1) >= self._head.least_traces)
        rhythms = self._rhythms(scene, ticks, rows, filled[rows], levels_uv[rows]) if rows.size else {}
        return [
            Second(scene.first_tick + int(tick), levels_uv[row], rhythms.get(row)) for row, tick in enumerate(ticks)
        ]

    def _rhythms(
        self, scene: Scene, ticks: Indices, rows: Indices, filled: Mask, levels_uv: Samples
    ) -> dict[int, Rhythm]:
        usable = ~np.isnan(levels_uv)
        summed_uv = sum(scene.traces_uv[:, offset::_SUMMED] for offset in range(_SUMMED))
        windows_uv = sliding_window_view(summed_uv, _WINDOW_SIZE, axis=1).transpose(1, 0, 2)
        windows_uv = windows_uv[(ticks[rows] - _WINDOW_TICKS) * TICK // _SUMMED]
        earlier_uv, later_uv = np.split(windows_uv.reshape(-1, _WINDOW_SIZE), 2, axis=1)
        folded_uv = np.stack((later_uv + earlier_uv[:, ::-1], later_uv - earlier_uv[:, ::-1]))
        parts = (folded_uv @ self._transform).reshape(2, *filled.shape, len(_HZ))
        # EEG's power falls with frequency; weighted by it, ordinary delta does not hide a faster rhythm.
        power = np.square(parts[0])
        power += np.square(parts[1])
        power *= _HZ
        slowest = int(np.searchsorted(_HZ, _SLOWEST_HZ))
        peak = power[..., slowest - 1 : -1].argmax(axis=2) + slowest - 1
        purity = _purity(power, peak)
        size = np.take_along_axis(power, peak[..., None], axis=2)[..., 0] / _HZ[peak]
        size *= filled & (peak >= slowest) & (purity >= _LEAST_PURITY)
        size *= size >= np.square(_LEAST_SIZE * _SUMMED * levels_uv)
        size *= ~self._is_resting_alpha(power, size, _HZ[peak])

        found = np.flatnonzero(np.count_nonzero(size, axis=1) >= self._head.least_traces)
        if found.size == 0:
            return {}
        trace = size[found].argmax(axis=1)
        at_peak = parts[:, found, :, peak[found, trace]] * usable[found, None] / _SUMMED  # (found, 2, traces)
        field = (at_peak * at_peak[np.arange(len(found)), :, trace, None]).sum(axis=1)
        sizes_uv = np.sqrt(np.square(at_peak).sum(axis=1))
        return {
            int(rows[row]): Rhythm(int(lead), _peak_hz(power[row, lead], peak[row, lead]), purity[row, lead], sizes)
            for row, lead, sizes, reach in zip(found, trace, sizes_uv, self._head.reach_behind(field), strict=True)
            if reach >= _EYES_REACH
        }

    def _is_resting_alpha(self, power: Samples, size: Samples, hz: Samples) -> Mask:
        """Alpha is the waking brain's own unless it is plainly largest in front, or on one side."""
        in_band = (hz >= _ALPHA_HZ[0]) & (hz <= _ALPHA_HZ[1])
        in_front = self._head.is_in_front[(size * in_band).argmax(axis=1)]
        at_alpha_uv = np.sqrt(power[..., _ALPHA_BINS].max(axis=2))
        resting: Mask = in_band & ~(in_front | self._head.are_one_sided(at_alpha_uv))[:, None]
        return resting


@cache
def _near_peak() -> Mask:
    """(peaks, bins): whether a bin belongs to that peak or to its first harmonic."""
    bins = np.arange(len(_HZ))
    past_harmonic = bins - (2 * bins[:, None] + round(_HZ[0] / _STEP_HZ))
    at_harmonic = (past_harmonic > -_PEAK_BINS) & (past_harmonic <= _PEAK_BINS)
    near: Mask = (np.abs(bins - bins[:, None]) <= _PEAK_BINS) | at_harmonic
    return near


def _purity(power: Samples, peak: Indices) -> Samples:
    purity: Samples = (power * _near_peak()[peak]).sum(axis=2) / (power.sum(axis=2) + _TINY)
    return purity


def _peak_hz(power: Samples, peak: int) -> float:
    """The top of the parabola through three bins."""
    before, at, after = power[peak - 1 : peak + 2].tolist()
    shift = (after - before) / (2 * (2 * at - before - after) + _TINY) if at >= after else 0.0
    return float(_HZ[peak] + _STEP_HZ * shift)
