"""Finds the waves that stand out from the background, and measures what a reader would look at."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from espiga_device.detection.block import TICK, Mask, all_along, on_steps, samples_in
from espiga_device.detection.discharges.head import Head
from espiga_device.detection.discharges.scene import BROAD, HISTORY_TICKS, SHARP, Indices, Scene
from espiga_device.detection.discharges.wavelets import FAST_HZ, SHARP_HZ, SLOW_HZ, reach, wavelet_matrix
from espiga_device.eeg.recording import Samples

LOOK_AHEAD_TICKS = 3  # with the filter's delay, a spike is known 0.4 to 0.5 s after its peak
BEFORE, AFTER = samples_in(0.5), LOOK_AHEAD_TICKS * TICK  # a snippet's samples to each side of the peak
LEAST_PROMINENCE = 3.3  # times the background; ordinary EEG comes close to this every few seconds
BOTH_SIDES = 0.5  # a balance beyond this is on both sides of the forehead

_APART_TICKS = 2  # the phases of one discharge lie closer than this
_MOST_BEST = 5  # traces that a wave's size is a mean over; a focus shows on no more of a dense montage
_CLEAR_TICKS = 4  # before a peak, that must be free of faults
_BROAD_WEIGHT = 0.8  # a broad wave must stand out more than a sharp one, as delta and the eyes make broad ones
_CORE = samples_in(0.1)  # the wave itself, to each side of its peak
_FLANKS = samples_in(0.14), samples_in(0.4)  # where its neighbours are, from its peak
_LIMB = samples_in(0.02)  # the span over which a limb's steepness is taken
_SIGNATURE = samples_in(0.2)
_FRONTAL_REACH = 0.8  # a field that reaches less far behind, and is on both sides of the forehead, may be the eyes'
_FRONTAL_CREDIT = 1.4  # and then counts for no more than this many times what the traces far from the eyes show
_EYES_BLUNTNESS = 0.65  # an eye-muscle spike comes with a movement, and the two are never as narrow as this
_SWING_TO_AMPLITUDE = 0.6  # half, and the fifth that a mean over 0.1 s takes from a slow wave
_TINY_UV = 1e-3


@dataclass(frozen=True)
class Transients:
    """One row for each wave. Sizes are means over the traces that show it best."""

    sample: Indices  # in the scene
    trace: Indices  # the one that shows it best
    sign: Samples
    shown_on: Mask  # (waves, traces)
    prominence: Samples  # size over the background's
    isolation: Samples  # size over that of its neighbours of the same duration
    slow_share: Samples  # the slow wave that comes with it, over its size
    bluntness: Samples  # broad over sharp
    fastness: Samples  # fast over broad
    limb_balance: Samples  # the gentler limb's slope over the steeper's; a step has only one
    shift: Samples  # how far the trace stays from where it was, as a share of the wave's height
    blind_to_eyes: Mask  # see Head
    reach_behind: Samples  # see Head
    balance: Samples  # see Head
    spread: Samples  # see Head
    signature: Samples  # (waves, traces, samples): shape and field, in whole numbers


class TransientFinder:
    def __init__(self, head: Head) -> None:
        self._head = head
        n_traces = len(head.far_from_eyes)
        # Two neighbouring traces of eight show a focus; a denser montage must show it on more.
        self._n_best = int(np.clip(n_traces // 3, head.least_traces, _MOST_BEST))
        self._weights = np.array([1.0, _BROAD_WEIGHT])[:, None, None]
        size = BEFORE + AFTER + 1
        core = range(BEFORE - _CORE, BEFORE + _CORE + 1)
        self._fast = wavelet_matrix(FAST_HZ, size, core)
        self._slow = wavelet_matrix(SLOW_HZ, size, core)
        self._before = wavelet_matrix(SHARP_HZ, size, range(BEFORE - _FLANKS[1], BEFORE - _FLANKS[0], 2))
        self._after = wavelet_matrix(SHARP_HZ, size, range(BEFORE + _FLANKS[0], size - reach(SHARP_HZ), 2))

    def find(self, scene: Scene) -> Transients | None:
        """Those whose look-ahead ends in the scene's new ticks."""
        first = HISTORY_TICKS - LOOK_AHEAD_TICKS
        around = slice(first - _APART_TICKS, None)
        ratios = scene.peaks_uv[..., around] / scene.backgrounds_uv[..., around] * self._weights
        if ratios[..., _APART_TICKS:-_APART_TICKS].max() < LEAST_PROMINENCE:
            return None
        clear = all_along(
            sliding_window_view(scene.usable[:, first - _CLEAR_TICKS :], _CLEAR_TICKS + 1 + LOOK_AHEAD_TICKS, axis=1)
        )
        near = sliding_window_view(ratios.max(axis=0), 2 * _APART_TICKS + 1, axis=1)
        places = np.flatnonzero((near[..., _APART_TICKS] * clear).max(axis=0) >= LEAST_PROMINENCE)
        heights = _mean_of_best((near[:, places] * clear[:, places, None]).transpose(1, 2, 0), self._n_best)
        places = places[(heights.argmax(axis=1) == _APART_TICKS) & (heights[:, _APART_TICKS] >= LEAST_PROMINENCE)]
        if places.size == 0:
            return None

        at_peak = (ratios[..., places + _APART_TICKS] * clear[:, places]).transpose(2, 0, 1)
        scale, trace = np.divmod(at_peak.reshape(len(places), -1).argmax(axis=1), len(clear))
        tick = first + places
        within = tick[:, None] * TICK + np.arange(TICK)
        sample = tick * TICK + np.abs(scene.waves_uv[scale[:, None], trace[:, None], within]).argmax(axis=1)
        sign = np.sign(scene.waves_uv[scale, trace, sample])
        return self._measure(scene, tick, sample, trace, sign, clear[:, places].T)

    def _measure(
        self, scene: Scene, tick: Indices, sample: Indices, trace: Indices, sign: Samples, clear: Mask
    ) -> Transients:
        rows = np.arange(len(tick))
        windows = sliding_window_view(scene.waves_uv, 2 * _SIGNATURE + 1, axis=2).transpose(2, 0, 1, 3)
        waves_uv = windows[sample - _SIGNATURE] * clear[:, None, :, None]  # (waves, scales, traces, samples)
        backgrounds_uv = scene.backgrounds_uv[..., tick].transpose(2, 0, 1)
        core = slice(_SIGNATURE - _CORE, _SIGNATURE + _CORE + 1)
        peaks_uv = np.abs(waves_uv[..., core]).max(axis=3)
        prominences = (peaks_uv / backgrounds_uv * self._weights[..., 0]).max(axis=1)

        shape_uv = waves_uv.sum(axis=1)
        field = (shape_uv[..., core] * shape_uv[rows, trace, None, core]).sum(axis=2)
        reach_behind, balance = self._head.reach_behind(field), self._head.balance(field, clear)
        frontal = (reach_behind < _FRONTAL_REACH) & (np.abs(balance) > BOTH_SIDES)
        frontal &= peaks_uv[rows, BROAD, trace] > _EYES_BLUNTNESS * peaks_uv[rows, SHARP, trace]
        if frontal.any():
            prominences = self._discount_eyes(prominences, frontal)

        best = np.argsort(prominences, axis=1, kind="stable")[:, -self._n_best :]
        snippets_uv = sliding_window_view(scene.traces_uv, BEFORE + AFTER + 1, axis=1)[best, sample[:, None] - BEFORE]
        snippets_uv *= clear[rows[:, None], best, None]
        sharp_uv, broad_uv = (peaks_uv[rows[:, None], scale, best].mean(axis=1) + _TINY_UV for scale in (SHARP, BROAD))
        flanks_uv = np.sqrt((_mean_square(snippets_uv @ self._before) + _mean_square(snippets_uv @ self._after)) / 2)

        return Transients(
            sample=sample,
            trace=trace,
            sign=sign,
            shown_on=prominences >= prominences.max(axis=1, keepdims=True) / 2,
            prominence=_mean_of_best(prominences, self._n_best),
            isolation=sharp_uv / (flanks_uv + _TINY_UV),
            slow_share=np.maximum(_mean_peak(snippets_uv @ self._slow), _after_wave_uv(snippets_uv)) / sharp_uv,
            bluntness=broad_uv / sharp_uv,
            fastness=_mean_peak(snippets_uv @ self._fast) / broad_uv,
            limb_balance=limb_balance(snippets_uv[..., BEFORE - _CORE - 2 * _LIMB : BEFORE + _CORE + 2 * _LIMB]),
            shift=_shift(snippets_uv),
            blind_to_eyes=self._head.blind_to_eyes(clear)[rows, trace],
            reach_behind=reach_behind,
            balance=balance,
            spread=self._head.spread(field),
            signature=np.rint(16 * shape_uv[..., ::2] / np.sqrt(backgrounds_uv.sum(axis=1))[..., None]),
        )

    def _discount_eyes(self, prominences: Samples, frontal: Mask) -> Samples:
        far = self._head.far_from_eyes
        credit = _FRONTAL_CREDIT * _mean_of_best(prominences[:, far], self._n_best) / prominences.max(axis=1)
        return prominences * np.where(frontal[:, None] & ~far, np.minimum(credit, 1)[:, None], 1.0)


def _mean_of_best(values: Samples, count: int) -> Samples:
    """Along the last axis."""
    mean: Samples = np.sort(values, axis=-1)[..., -count:].mean(axis=-1)
    return mean


def _mean_peak(waves_uv: Samples) -> Samples:
    mean: Samples = np.abs(waves_uv).max(axis=2).mean(axis=1)
    return mean


def _mean_square(waves_uv: Samples) -> Samples:
    mean: Samples = np.square(on_steps(waves_uv)).mean(axis=(1, 2))
    return mean


def _after_wave_uv(snippets_uv: Samples) -> Samples:
    """How far the trace swings in the 0.3 s after the peak, in means over 0.1 s, which hold no alpha."""
    sums = np.cumsum(snippets_uv[..., BEFORE + 2 * _LIMB :], axis=2)
    amplitude_uv: Samples = (
        np.ptp(sums[..., TICK:] - sums[..., :-TICK], axis=2).mean(axis=1) / TICK * _SWING_TO_AMPLITUDE
    )
    return amplitude_uv


def _shift(snippets_uv: Samples) -> Samples:
    before_uv = snippets_uv[..., BEFORE - 2 * _CORE : BEFORE - _CORE].mean(axis=2)
    after_uv = snippets_uv[..., BEFORE + _CORE : BEFORE + 2 * _CORE].mean(axis=2)
    heights_uv = np.ptp(snippets_uv[..., BEFORE - _CORE : BEFORE + _CORE], axis=2)
    shift: Samples = np.abs(after_uv - before_uv).sum(axis=1) / (heights_uv.sum(axis=1) + _TINY_UV)
    return shift


def limb_balance(waves_uv: Samples) -> Samples:
    """From (waves, traces, samples)."""
    slopes = waves_uv[..., _LIMB:] - waves_uv[..., :-_LIMB]
    up, down = slopes.max(axis=2), -slopes.min(axis=2)
    balance: Samples = np.minimum(up, down).sum(axis=1) / (np.maximum(up, down).sum(axis=1) + _TINY_UV)
    return balance
