"""Judges once a second what keeps each channel from showing EEG.

A channel is measured by its own part: its difference from the channel that is most like it. The brain's waves and the
reference's reach several electrodes, so what is left is mostly what that one electrode adds.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from espiga_device.detection.artifacts.counter import ChannelSigns
from espiga_device.detection.artifacts.grid import Past, in_groups
from espiga_device.detection.block import RATE_HZ, TICK, TICKS_PER_SECOND, Block, Mask, on_steps
from espiga_device.eeg.electrodes import Channel
from espiga_device.eeg.events import BLIND_CAUSES
from espiga_device.eeg.recording import Samples

NO_SIGNAL, REFERENCE, CAP_OFF, BRIDGED, HUM, MUSCLE, NOISY = range(len(BLIND_CAUSES))
SETTLING_S = 4  # a trouble begins once seen in so many of the last seconds but one, and ends after so many without

_LARGEST_UV = 2.0**12  # up to here a second's sum of squares is exact
_WINDOW = SETTLING_S * RATE_HZ
_RELEASE = 0.6  # a trouble lasts until its size has fallen to this share of its limit

# All sizes are RMS in the EEG band.
_WHITE_HZ = 19.5  # the mean frequency of an amplifier's own noise is 22 Hz; EEG, however flat, is slower
_WHITE_UV = 6.0
_SHORTED_UV = 1.5
_STILL_UV = 0.05
_BRIDGED_UV, _BRIDGED_SHARE = 2.0, 0.15  # of the channel's whole signal
_CAP_OFF_HUM_UV, _CAP_OFF_HUM_RATIO = 50.0, 10.0
_BURYING_HUM_UV, _BURYING_HUM_RATIO = 2000.0, 100.0
_MUSCLE_STEP_UV, _MUSCLE_OVER_SLOW = 22.0, 2.5  # a seizure under muscle has slow waves as large as the steps
_NOISY_UV, _NOISY_OVER_OTHERS = 70.0, 4.0
_LONG_NOISY_S = 8
_NOISE_HZ = 14.0
_MUSCLE_SHARE = 0.25  # in the muscle band, of its own part: from here it may be a tonic seizure
_REFERENCE_UV, _REFERENCE_OVER_REST = 150.0, 3.0
_LARGE_REFERENCE_UV, _LARGE_REFERENCE_OVER_REST = 500.0, 1.5
_BEYOND_BRAIN_UV = 800.0  # no seizure is so large, however rhythmic
_RHYTHMIC = 0.4
_SHARED, _FOLLOWED = 0.35, 0.75  # correlations with another electrode: a signal may have a field, and plainly has
_MOST = 0.6  # of the channels
_ENOUGH_FOR_A_FIELD, _ENOUGH_UNDER_HUM = 5, 4  # channels
_BY_CHANCE_HZ = 0.16  # the squared correlation of two noises stays under this over their mean frequency


@dataclass(frozen=True)
class _Sizes:
    """Each is (seconds, channels)."""

    nearest: NDArray[np.intp]  # the channel that is most like it
    whole_uv: Samples
    own_uv: Samples
    step_uv: Samples  # of its own part, from one sample to the next
    slow_uv: Samples  # of its own part, from one tick's mean to the next
    frequency_hz: Samples  # its own part's mean
    hum_uv: Samples
    muscle_uv: Samples  # above the EEG band
    common_uv: Samples  # (seconds, 1): what all electrodes share, which is the reference's signal
    rest_uv: Samples  # (seconds, 1): what most of them have besides, at most

    def at(self, place: int) -> "_Sizes":
        return _Sizes(*(sizes[place] for sizes in vars(self).values()))


@dataclass(frozen=True)
class Second:
    number: int
    troubles: Mask | None  # (causes, channels); None if there are none
    samples_uv: Samples  # (channels, samples), filtered


class Troubles:
    def __init__(self, channels: Sequence[Channel]) -> None:
        n_channels = len(channels)
        self._referential = np.array([channel.reference is None for channel in channels])
        self._electrodes = np.flatnonzero(self._referential)
        # The last column is the reference. A bipolar channel is a difference already, and is compared with no other.
        self._comparable = np.outer(self._referential, self._referential) & ~np.eye(n_channels, dtype=bool)
        self._barred = np.where(np.column_stack((self._comparable, np.ones(n_channels))), 0.0, np.inf)
        self._samples_uv = Past(np.zeros((n_channels + 1, _WINDOW - RATE_HZ)))
        self._has_moved = np.zeros(n_channels, dtype=bool)
        self._recent: deque[Mask] = deque(maxlen=SETTLING_S + 1)
        self._clear_s = np.zeros((len(BLIND_CAUSES), n_channels), dtype=int)
        self._noisy_s = np.zeros(n_channels, dtype=int)
        self._none = self._present = np.zeros(self._clear_s.shape, dtype=bool)

    def push(self, block: Block, signs: ChannelSigns) -> Iterator[Second]:
        """Whole seconds in."""
        new_uv = np.zeros((len(block.filtered_uv) + 1, block.size))
        np.clip(block.filtered_uv, -_LARGEST_UV, _LARGEST_UV, out=new_uv[:-1])
        joined_uv = self._samples_uv.joined(new_uv)
        sizes = self._measure(in_groups(new_uv, RATE_HZ).swapaxes(0, 1), signs)
        excess, may_begin = _excess(sizes)
        beginning, lasting = (excess > 1) & may_begin, excess > _RELEASE
        beginning[:, NO_SIGNAL] = lasting[:, NO_SIGNAL] = self._without_signal(signs, sizes)
        beginning[:, REFERENCE] &= self._referential
        humming = np.maximum(_CAP_OFF_HUM_UV, _CAP_OFF_HUM_RATIO * sizes.own_uv) < sizes.hum_uv
        for place, is_humming in enumerate((humming.sum(axis=1) >= _MOST * humming.shape[1]).tolist()):
            window_uv = joined_uv[:, place * RATE_HZ :][:, :_WINDOW]
            if is_humming and _shows_no_eeg(window_uv[:-1], humming[place], sizes.at(place)):
                beginning[place, CAP_OFF] |= humming[place]
                lasting[place, CAP_OFF] |= humming[place]
            if self._present is not self._none or beginning[place].any():
                self._spare_eeg(beginning[place], lasting[place], window_uv, sizes.at(place))
                self._settle(beginning[place], lasting[place])
            else:
                self._recent.append(self._none)
            troubles = None if self._present is self._none else self._present
            yield Second(block.first // RATE_HZ + place, troubles, in_groups(block.filtered_uv, RATE_HZ)[:, place])

    def _measure(self, seconds_uv: Samples, signs: ChannelSigns) -> _Sizes:
        """`seconds_uv` is (seconds, channels and the reference, samples)."""
        # The filter turns an electrode's steady drift into an offset, which hides nothing.
        seconds_uv = seconds_uv - on_steps(seconds_uv.sum(axis=2, keepdims=True) / RATE_HZ)
        products = seconds_uv @ seconds_uv.swapaxes(1, 2)
        squares = products.diagonal(axis1=1, axis2=2)
        apart = squares[:, :-1, None] + squares[:, None] - 2 * products[:, :-1] + self._barred
        nearest = apart.argmin(axis=2)
        own_uv = seconds_uv[:, :-1] - seconds_uv[np.arange(len(nearest))[:, None], nearest]
        steps_uv = own_uv[..., 1:] - own_uv[..., :-1]
        sums_uv = own_uv.reshape(*nearest.shape, TICKS_PER_SECOND, TICK).sum(axis=3)
        slow_uv = np.abs(sums_uv[..., 1:] - sums_uv[..., :-1]).sum(axis=2) / (TICK * (TICKS_PER_SECOND - 1))

        size_uv, step_uv = _rms(own_uv), _rms(steps_uv)
        frequency_hz = RATE_HZ / (2 * np.pi) * step_uv / (size_uv + 1e-9)
        whole_uv = np.sqrt(squares[:, :-1] / RATE_HZ)
        common_uv = rest_uv = np.zeros((len(nearest), 1))
        if len(rows := self._electrodes) > 1:
            shared_uv = on_steps(seconds_uv[:, rows].sum(axis=1, keepdims=True) / len(rows))
            common_uv = _rms(shared_uv)
            rest_uv = np.sort(_rms(seconds_uv[:, rows] - shared_uv), axis=1)[:, [len(rows) * 3 // 4]]
        return _Sizes(
            nearest,
            whole_uv,
            size_uv,
            step_uv,
            slow_uv,
            frequency_hz,
            signs.hum_uv.T,
            signs.muscle_uv.T,
            common_uv,
            rest_uv,
        )

    def _without_signal(self, signs: ChannelSigns, sizes: _Sizes) -> Mask:
        """A channel that has been flat from the start may be the reference itself."""
        has_moved = np.logical_or.accumulate(sizes.whole_uv > 0, axis=0) | self._has_moved
        self._has_moved = has_moved[-1]
        without: Mask = signs.off_or_saturated.T | signs.flat.T & has_moved
        return without

    def _spare_eeg(self, beginning: Mask, lasting: Mask, window_uv: Samples, sizes: _Sizes) -> None:
        """Clears the signs of noise from large signals that may be a seizure. `sizes` is of one second."""
        is_in_doubt = beginning[REFERENCE].any() and sizes.common_uv[0] < _BEYOND_BRAIN_UV
        if is_in_doubt and _rhythmicity(window_uv[self._electrodes].sum(axis=0)) > _RHYTHMIC:
            beginning[REFERENCE] = False
        if not lasting[NOISY].any():
            return
        own_uv = sizes.own_uv
        is_noise = own_uv > _NOISY_OVER_OTHERS * _ordinary_uv(sizes)
        likeness = _correlations(window_uv[:-1])
        # Blinks and focal seizures stand out too, but their neighbours follow them.
        is_noise &= (likeness * self._comparable).max(axis=1) < _FOLLOWED
        is_noise |= _are_mostly_noise(likeness, lasting[NOISY], sizes)
        # One that has long been noisy stays out while a seizure makes the others as large.
        is_noise |= (self._noisy_s >= _LONG_NOISY_S) & (likeness.max(axis=1) < _SHARED) & (len(likeness) > 1)
        is_noise &= lasting[NOISY] & ~beginning[MUSCLE]
        for row in np.flatnonzero(is_noise).tolist():
            is_noise[row] = _rhythmicity(window_uv[row] - window_uv[sizes.nearest[row]]) < _RHYTHMIC
        is_noise |= own_uv > _BEYOND_BRAIN_UV
        beginning[NOISY] &= is_noise
        lasting[NOISY] &= is_noise

    def _settle(self, beginning: Mask, lasting: Mask) -> None:
        self._recent.append(beginning)
        self._clear_s = np.where(lasting, 0, self._clear_s + 1)
        begun = beginning & (np.sum(self._recent, axis=0) >= SETTLING_S)
        present = begun | self._present & (self._clear_s < SETTLING_S)
        self._noisy_s = (self._noisy_s + 1) * present[NOISY]
        self._present = present if present.any() else self._none


def _excess(sizes: _Sizes) -> tuple[Samples, Mask]:
    """Returns each trouble's size over its limit, and what else must hold for it to begin.

    Both are (seconds, causes, channels).
    """
    own_uv, hum_uv = sizes.own_uv + 1e-9, sizes.hum_uv
    excess = np.zeros((len(own_uv), len(BLIND_CAUSES), own_uv.shape[1]))
    may_begin = np.ones(excess.shape, dtype=bool)

    white = (sizes.frequency_hz > _WHITE_HZ) * _WHITE_UV / own_uv
    alike = np.minimum(_BRIDGED_UV, _BRIDGED_SHARE * sizes.whole_uv + _STILL_UV) / own_uv
    is_open = (hum_uv > _CAP_OFF_HUM_UV) | (own_uv > np.maximum(_SHORTED_UV, sizes.whole_uv / 2))
    excess[:, CAP_OFF] = white * is_open
    excess[:, BRIDGED] = np.maximum(white * ~is_open, alike)
    excess[:, HUM] = hum_uv / _BURYING_HUM_UV
    may_begin[:, HUM] = hum_uv > _BURYING_HUM_RATIO * own_uv
    excess[:, MUSCLE] = sizes.step_uv / _MUSCLE_STEP_UV
    may_begin[:, MUSCLE] = sizes.step_uv > _MUSCLE_OVER_SLOW * sizes.slow_uv
    excess[:, NOISY] = own_uv / _NOISY_UV
    excess[:, REFERENCE] = sizes.common_uv / np.minimum(
        np.maximum(_REFERENCE_UV, _REFERENCE_OVER_REST * sizes.rest_uv),
        np.maximum(_LARGE_REFERENCE_UV, _LARGE_REFERENCE_OVER_REST * sizes.rest_uv),
    )
    return excess, may_begin


def _ordinary_uv(sizes: _Sizes) -> float:
    """Returns the size of a sound electrode's own part. Bridged ones have none, and muscle spreads unevenly."""
    unlike = sizes.own_uv > _BRIDGED_SHARE * sizes.whole_uv
    ranked_uv = np.sort(sizes.own_uv[unlike] if unlike.sum() >= _ENOUGH_FOR_A_FIELD else sizes.own_uv)
    return float(max(ranked_uv[len(ranked_uv) // 4], np.sort(sizes.muscle_uv)[len(unlike) // 4]))


def _shows_no_eeg(window_uv: Samples, humming: Mask, sizes: _Sizes) -> bool:
    """Whether what lies under the hum is each input's own noise, of whatever colour."""
    if humming.sum() < _ENOUGH_UNDER_HUM:
        return bool((sizes.hum_uv > _BURYING_HUM_RATIO * sizes.own_uv)[humming].all())
    return _are_unrelated(_correlations(window_uv), humming, sizes.frequency_hz)


def _are_mostly_noise(likeness: Samples, large: Mask, sizes: _Sizes) -> bool:
    """Whether most channels are large and unrelated. A few tell too little of a field, and must also be fast."""
    if (count := int(large.sum())) < _MOST * len(large):
        return False
    if count < _ENOUGH_FOR_A_FIELD and sizes.frequency_hz[large].mean() < _NOISE_HZ:
        return False
    if count <= 2 and (sizes.muscle_uv > _MUSCLE_SHARE * sizes.own_uv)[large].any():
        return False
    return _are_unrelated(likeness, large, sizes.frequency_hz)


def _are_unrelated(likeness: Samples, chosen: Mask, frequency_hz: Samples) -> bool:
    """Whether these channels are no more alike than chance makes them. EEG has a field, and so is more alike."""
    count = int(chosen.sum())
    mean_square = (likeness[chosen][:, chosen] ** 2).sum() / max(count * (count - 1), 1)
    return bool(mean_square * frequency_hz[chosen].mean() < _BY_CHANCE_HZ)


def _correlations(samples_uv: Samples) -> Samples:
    """Returns each channel's correlation with each other one."""
    centred_uv = samples_uv - samples_uv.mean(axis=1, keepdims=True)
    units = centred_uv / (np.linalg.norm(centred_uv, axis=1, keepdims=True) + 1e-9)
    likeness: Samples = (units @ units.T) * (1 - np.eye(len(units)))
    return likeness


def _rms(samples_uv: Samples) -> Samples:
    rms_uv: Samples = np.sqrt(np.einsum("...i,...i", samples_uv, samples_uv) / samples_uv.shape[-1])
    return rms_uv


def _rhythmicity(samples_uv: Samples) -> float:
    """Returns how far the autocorrelation climbs back within a second: 1 for a sine, and near 0 for noise."""
    spectrum = np.fft.rfft(samples_uv - samples_uv.mean(), len(samples_uv) + RATE_HZ)
    likeness = np.fft.irfft(np.abs(spectrum) ** 2)[:RATE_HZ]
    return float((likeness - np.minimum.accumulate(likeness)).max() / (2 * likeness[0] + 1e-9))
