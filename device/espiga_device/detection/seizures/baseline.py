"""Describes each second to the seizure network: the last seconds of each trace, against its own background."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from espiga_device.detection.block import Mask
from espiga_device.detection.front_end.geometry import MontageGeometry
from espiga_device.detection.models.network import MOST_TRACES
from espiga_device.detection.seizures.epochs import BANDS, LEVEL, N_MEASURES, PEAK_OCTAVES, RHYTHM, Epochs
from espiga_device.eeg.recording import Samples

_UPDATE_S = 10  # the background is renewed at each multiple of this
_RECENT_S, _EARLIER_S, _PAST_S = 4, 10, 20  # the three stretches that are averaged end 0, _RECENT_S and _EARLIER_S ago
LONGEST_ONSET_S = _PAST_S  # a seizure is dated back no further

_BACKGROUND_S = 90
_LAG_S = 5  # the newest seconds may be a seizure's first
_FEWEST_S = 4
_HIGH_SHARE = 0.8
_GLIDE_GAIN = 3  # a change of frequency is small in octaves, and matters much
_VARYING = [LEVEL, PEAK_OCTAVES, 1, 4, 8, 12]  # the measures whose scatter is given: level, frequency and four bands


class EpochFeatures(NamedTuple):
    """One second. The first axis of each array is the traces."""

    second: int
    measures: Samples
    usable: Mask
    features: Samples
    rises: Samples  # of each band over its background, in octaves of amplitude


class BaselineTracker:
    """Epochs that were set aside never enter the background, so that it stays as it was through a long seizure."""

    def __init__(self, geometry: MontageGeometry) -> None:
        self._geometry = geometry
        n_traces = len(geometry.places)
        self._past = np.zeros((_PAST_S, n_traces, N_MEASURES))
        self._past_usable = np.zeros((_PAST_S, n_traces), dtype=bool)
        self._interictal: list[tuple[int, Samples]] = []  # each second's measures, infinite where a trace is not usable
        self._baseline = np.zeros((n_traces, N_MEASURES))
        self._range = np.zeros((n_traces, N_MEASURES))
        self._known = np.zeros((n_traces, 1))

    def set_aside(self, from_second: int, to_second: int) -> None:
        self._interictal = [each for each in self._interictal if not from_second <= each[0] < to_second]

    def push(self, seconds: Epochs | None) -> Iterator[list[EpochFeatures]]:
        """Yields the seconds a few at a time. What is set aside meanwhile is left out of the next ones' background."""
        if seconds is None:
            return
        count = len(seconds.usable)
        for start, stop in pairwise(sorted({0, *range(-seconds.first % _UPDATE_S, count, _UPDATE_S), count})):
            if (first := seconds.first + start) % _UPDATE_S == 0:
                self._renew(first)
            yield self._describe(Epochs(first, seconds.measures[start:stop], seconds.usable[start:stop]))

    def _describe(self, seconds: Epochs) -> list[EpochFeatures]:
        count = len(seconds.usable)
        self._interictal += enumerate(np.where(seconds.usable[..., None], seconds.measures, np.inf), seconds.first)
        usable = np.concatenate((self._past_usable, seconds.usable))
        measures = np.concatenate((self._past, seconds.measures * seconds.usable[..., None]))
        self._past, self._past_usable = measures[count:], usable[count:]

        sums = np.concatenate((measures, np.square(measures[..., _VARYING]), usable[..., None]), axis=2).cumsum(axis=0)

        def mean(from_ago_s: int, to_ago_s: int, otherwise: Samples | float) -> Samples:
            total = sums[_PAST_S - to_ago_s :][:count] - sums[_PAST_S - from_ago_s :][:count]
            return np.where(total[..., -1:] > 0, total / np.maximum(total[..., -1:], 1), otherwise)

        now, recent = measures[_PAST_S:], mean(_RECENT_S, 0, 0.0)
        earlier = mean(_EARLIER_S, _RECENT_S, recent)
        past, both = mean(_PAST_S, _EARLIER_S, earlier), mean(_EARLIER_S, 0, 0.0)
        scatter = np.sqrt(np.maximum(both[..., N_MEASURES:-1] - np.square(both[..., _VARYING]), 0))
        recent, earlier, past = (each[..., :N_MEASURES] for each in (recent, earlier, past))
        rise = (recent - self._baseline) * self._known
        has_mirror = self._geometry.mirrors & seconds.usable[:, None]
        asymmetry = (recent - recent[:, self._geometry.mirrors.argmax(axis=1)]) * has_mirror.any(axis=2, keepdims=True)
        fixed = np.concatenate((self._range[:, _VARYING], self._known, self._geometry.places), axis=1)
        features = np.concatenate(
            (
                recent[..., BANDS] - recent[..., LEVEL, None] + 2,
                recent[..., LEVEL, None] - 4.5,
                recent[..., RHYTHM],
                rise,
                now - recent,
                earlier - recent,
                (past - recent)[..., _VARYING],
                2 * scatter - 1,
                _GLIDE_GAIN * np.tanh(2 * np.stack((earlier - recent, past - earlier), axis=2)[..., PEAK_OCTAVES]),
                asymmetry[..., _VARYING],
                np.broadcast_to(fixed, (count, *fixed.shape)),
            ),
            axis=2,
        )
        rows = zip(seconds.measures, seconds.usable, features, rise[..., BANDS], strict=True)
        return [EpochFeatures(second, *row) for second, row in enumerate(rows, seconds.first)]

    def _renew(self, second: int) -> None:
        self._interictal = self._interictal[-_BACKGROUND_S - _LAG_S :]
        kept = [measures for each, measures in self._interictal if each < second - _LAG_S]
        if not kept:
            return
        ranked = np.sort(np.stack(kept, axis=2))
        n_seen = np.count_nonzero(ranked[:, 0] < np.inf, axis=1)
        enough: Mask = n_seen >= _FEWEST_S
        traces = np.flatnonzero(enough)
        self._baseline[traces] = ranked[traces, :, n_seen[traces] // 2]
        self._range[traces] = ranked[traces, :, (n_seen[traces] * _HIGH_SHARE).astype(int)] - self._baseline[traces]
        self._known[traces] = 1


def most_changed(epochs: Sequence[EpochFeatures]) -> tuple[Samples, Mask]:
    """Returns the features and presence of the traces that have risen most, or with no background of the largest."""
    features, usable = np.array([each.features for each in epochs]), np.array([each.usable for each in epochs])
    if usable.shape[1] <= MOST_TRACES:
        return features, usable
    rises = np.array([each.rises for each in epochs])
    change = np.sort(rises[..., 1:-2], axis=2)[..., -3:].sum(axis=2) + features[..., LEVEL]
    kept = (
        np.arange(len(usable))[:, None],
        np.argsort(np.where(usable, -change, np.inf), kind="stable")[:, :MOST_TRACES],
    )
    return features[kept], usable[kept]
