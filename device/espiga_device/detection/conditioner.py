"""Prepares samples for detection as they arrive: fills short holes, converts the rate to RATE_HZ, and filters."""

import math
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from espiga_device.detection.block import RATE_HZ, TICK, Block, Mask, on_steps
from espiga_device.detection.filters import LOW_PASS_DELAY, FirFilter, HighPass, exact_taps, low_pass_taps
from espiga_device.eeg.recording import Samples
from espiga_firmware.errors import EspigaError

_LONGEST_HOLE_S, _LONGEST_HOLE_AT_ANY_RATE = 0.016, 2  # shorter than the briefest spike
_HUM_PERIODS_S = 0.1, 0.2, 0.3, 0.4, 0.5  # each holds whole cycles of 50 Hz and of 60 Hz
_JUMP_UV, _JUMP_STEPS = 50.0, 4.0  # so far, and so many of its recent steps further, EEG can go within a hole


class ShortHoles:
    """Fills short holes: a lost sample takes the step that the signal took one period of hum earlier.

    A held or interpolated value would cut a notch into the hum, which the filters would turn into a spike. A hole's
    length is not known when it begins, so the first samples of a long one are filled too.
    """

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        self._longest = max(round(_LONGEST_HOLE_S * rate_hz), _LONGEST_HOLE_AT_ANY_RATE)
        periods = [period_s * rate_hz for period_s in _HUM_PERIODS_S]
        self._period = round(min(periods, key=lambda period: round(abs(period - round(period)), 2)))
        self._past_uv = np.full((n_channels, self._period + self._longest + 3), np.nan)
        self._past_lost = np.ones(self._past_uv.shape, dtype=bool)

    def push(self, samples_uv: Samples, measured: Mask) -> tuple[Samples, Mask]:
        """Returns both arrays with short holes filled and counted as measured."""
        kept = self._past_uv.shape[1]
        if measured.all() and not self._past_lost[:, -1].any():
            self._past_uv = np.concatenate((self._past_uv, samples_uv[:, -kept:]), axis=1)[:, -kept:]
            self._past_lost = np.concatenate((self._past_lost, ~measured[:, -kept:]), axis=1)[:, -kept:]
            return samples_uv, measured

        joined_uv = np.concatenate((self._past_uv, np.where(measured, samples_uv, np.nan)), axis=1)
        lost = np.concatenate((self._past_lost, ~measured), axis=1)
        columns = np.arange(lost.shape[1])
        in_short_hole = lost & (columns - np.maximum.accumulate(~lost * columns, axis=1) <= self._longest)
        after_hole = ~lost & np.roll(in_short_hole, 1, axis=1)
        for column in (np.flatnonzero((in_short_hole | after_hole)[:, kept:].any(axis=0)) + kept).tolist():
            earlier = column - self._period
            expected_uv = joined_uv[:, column - 1] + joined_uv[:, earlier] - joined_uv[:, earlier - 1]
            np.copyto(joined_uv[:, column], expected_uv, where=in_short_hole[:, column])
            miss_uv = np.abs(joined_uv[:, column] - expected_uv)
            if (jumped := after_hole[:, column] & (miss_uv > _JUMP_UV)).any():
                # The electrode's offset changed. One sample left out makes that a hole, whose step is taken away.
                jumped &= miss_uv > _JUMP_UV + _JUMP_STEPS * self._recent_step_uv(joined_uv, column)
                joined_uv[jumped, column] = np.nan
        self._past_uv, self._past_lost = joined_uv[:, -kept:], lost[:, -kept:]
        return joined_uv[:, kept:], ~np.isnan(joined_uv[:, kept:])

    def _recent_step_uv(self, joined_uv: Samples, column: int) -> Samples:
        """Returns each channel's largest recent step that hum does not explain."""
        recent = np.arange(column - self._longest - 2, column)
        steps_uv = np.abs(np.diff(joined_uv[:, recent] - joined_uv[:, recent - self._period]))
        largest_uv: Samples = np.nan_to_num(steps_uv).max(axis=1)
        return largest_uv


_REACH_CYCLES = 3  # of the highest frequency that both rates hold, to each side of a new sample
_KAISER_BETA = 7.0
_MAX_PHASES = 1000
_RATE_DENOMINATOR = 10**6


class RateConverter:
    """Resamples a stream by a windowed sinc. New sample `k` lies at `k / RATE_HZ` s, and comes `delay_s` late."""

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        step = Fraction(rate_hz / RATE_HZ).limit_denominator(_RATE_DENOMINATOR)
        self._old_per_new = step.numerator, step.denominator
        cutoff = min(1.0, RATE_HZ / rate_hz) / 2  # cycles an old sample
        self._reach = math.ceil(_REACH_CYCLES / cutoff)
        self.delay_s = (self._reach + 1) / rate_hz

        n_phases = min(step.denominator, _MAX_PHASES)
        distances = np.arange(1 - self._reach, self._reach + 1) - np.arange(n_phases)[:, None] / n_phases
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (distances / self._reach) ** 2))
        self._taps = np.array([exact_taps(taps) for taps in np.sinc(2 * cutoff * distances) * window])

        self._old_uv = np.empty((n_channels, 0))
        self._old_measured = np.empty((n_channels, 0), dtype=bool)
        self._first_old = 1 - self._reach
        self._next_new = 0

    def push(self, samples_uv: Samples, measured: Mask) -> tuple[Samples, Mask]:
        """A new sample counts as measured if all the old ones that it is made from were."""
        if self._old_uv.size == 0:
            self._old_uv = np.repeat(samples_uv[:, :1], self._reach - 1, axis=1)
            self._old_measured = np.repeat(measured[:, :1], self._reach - 1, axis=1)
        old_uv = np.concatenate((self._old_uv, samples_uv), axis=1)
        old_measured = np.concatenate((self._old_measured, measured), axis=1)

        olds, news = self._old_per_new
        stop = max(self._next_new, -(-(self._first_old + old_uv.shape[1] - self._reach) * news // olds))
        whole, remainder = np.divmod(np.arange(self._next_new, stop) * olds, news)
        starts = whole + 1 - self._reach - self._first_old
        new_uv = np.empty((len(old_uv), len(starts)))
        new_measured = np.ones(new_uv.shape, dtype=bool)
        if len(starts):
            taps = self._taps[remainder * len(self._taps) // news]
            for new, windows in zip(new_uv, sliding_window_view(old_uv, 2 * self._reach, axis=1), strict=True):
                np.einsum("ij,ij->i", windows[starts], taps, out=new)
            if not old_measured.all():
                lost = np.cumsum(np.pad(~old_measured, ((0, 0), (1, 0))), axis=1)
                new_measured = lost[:, starts + 2 * self._reach] == lost[:, starts]

        spent = stop * olds // news + 1 - self._reach - self._first_old
        self._old_uv, self._old_measured = old_uv[:, spent:], old_measured[:, spent:]
        self._first_old += spent
        self._next_new = stop
        return on_steps(new_uv), new_measured


SLOWEST_RATE_HZ, FASTEST_RATE_HZ = 100, 20_000
_RATE_TOLERANCE = 0.01  # a rate worked out from a file's time stamps is seldom round
_LARGEST_UV = 2.0**22  # beyond any converter's range; up to here the filters' sums are exact


class Conditioner:
    """Turns samples into filtered blocks. The samples keep their own times, and come `delay_s` late."""

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        if not SLOWEST_RATE_HZ * (1 - _RATE_TOLERANCE) <= rate_hz <= FASTEST_RATE_HZ:
            raise EspigaError(
                f"Detection needs {SLOWEST_RATE_HZ} to {FASTEST_RATE_HZ:,} samples a second, and this recording has "
                f"{rate_hz:g}. If that is wrong, give the true rate with --rate."
            )
        self._converter = None if rate_hz == RATE_HZ else RateConverter(n_channels, rate_hz)
        self.delay_s = LOW_PASS_DELAY / RATE_HZ + (self._converter.delay_s if self._converter else 0.0)
        self._high_pass = HighPass(n_channels)
        self._low_pass = FirFilter(n_channels, low_pass_taps())
        self._short_holes = ShortHoles(n_channels, rate_hz)
        self._held_uv = np.zeros((n_channels, 1))
        self._offset_uv = np.zeros((n_channels, 1))
        # The samples that wait for their filtered twins or for a whole tick. The first ones lie before the start.
        self._first = -LOW_PASS_DELAY
        self._raw_uv = np.zeros((n_channels, LOW_PASS_DELAY))
        self._measured = np.zeros((n_channels, LOW_PASS_DELAY), dtype=bool)

    def push(self, samples_uv: Samples) -> Block | None:
        """Any number of samples, NaN where not measured. None until a tick is whole."""
        if samples_uv.shape[1] == 0:
            return None
        raw_uv, measured = self._hold(samples_uv)
        if self._converter:
            raw_uv, measured = self._converter.push(raw_uv, measured)
        raw_uv = np.concatenate((self._raw_uv, raw_uv), axis=1)
        measured = np.concatenate((self._measured, measured), axis=1)
        size = (raw_uv.shape[1] - LOW_PASS_DELAY) // TICK * TICK
        self._raw_uv, self._measured = raw_uv[:, size:], measured[:, size:]
        if size == 0:
            return None

        from_last_seen = slice(LOW_PASS_DELAY - 1, LOW_PASS_DELAY + size)
        bridged_uv = self._bridge(raw_uv[:, from_last_seen], measured[:, from_last_seen])
        filtered_uv = self._low_pass.push(self._high_pass.push(bridged_uv))
        first, self._first = self._first, self._first + size
        kept = slice(max(-first, 0), size)
        if kept.start == size:
            return None
        return Block(max(first, 0), raw_uv[:, kept], filtered_uv[:, kept], measured[:, kept])

    def _hold(self, samples_uv: Samples) -> tuple[Samples, Mask]:
        raw_uv = on_steps(np.clip(samples_uv, -_LARGEST_UV, _LARGEST_UV, dtype=np.float64))
        raw_uv, measured = self._short_holes.push(raw_uv, np.isfinite(samples_uv))
        if not measured.all():
            last_measured = np.maximum.accumulate(measured * np.arange(1, measured.shape[1] + 1), axis=1)
            raw_uv = np.take_along_axis(np.concatenate((self._held_uv, raw_uv), axis=1), last_measured, axis=1)
        self._held_uv = raw_uv[:, -1:]
        return raw_uv, measured

    def _bridge(self, raw_uv: Samples, measured: Mask) -> Samples:
        """Go on from where the signal stood before a hole, so that no step of offset rings in the filters.

        Both arrays begin one sample early.
        """
        if self._first < 0:
            # A mean over one tick holds no hum, where the first sample alone may hold a millivolt of it.
            first_uv = on_steps(raw_uv[:, 1 : TICK + 1].mean(axis=1, keepdims=True))
            self._offset_uv = np.where(
                measured[:, 1 : TICK + 1].all(axis=1, keepdims=True), first_uv - raw_uv[:, 1:2], 0
            )
        if measured.all():
            return raw_uv[:, 1:] - self._offset_uv
        steps_uv = np.where(measured[:, 1:] & measured[:, :-1], 0.0, np.diff(raw_uv, axis=1))
        offset_uv = self._offset_uv + np.cumsum(steps_uv, axis=1)
        self._offset_uv = offset_uv[:, -1:]
        bridged_uv: Samples = raw_uv[:, 1:] - offset_uv
        return bridged_uv


def band_passed(samples_uv: Samples, rate_hz: float) -> Samples:
    """A whole stretch as the detector sees it: at RATE_HZ, and not shifted in time. The first 1.6 s settle."""
    conditioner = Conditioner(len(samples_uv), rate_hz)
    flush = np.full((len(samples_uv), int((conditioner.delay_s + 2 * TICK / RATE_HZ) * rate_hz)), np.nan)
    block = conditioner.push(np.concatenate((samples_uv, flush), axis=1))
    assert block is not None
    return block.filtered_uv[:, : round(samples_uv.shape[1] * RATE_HZ / rate_hz)]
