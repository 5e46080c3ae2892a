"""A wave that repeats an earlier one, in shape and in field, is more likely a discharge than one that stands alone."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from espiga_device.detection.block import RATE_HZ, samples_in
from espiga_device.eeg.recording import Samples

_MEMORY = samples_in(10.0)
_UNLIKE, _ALIKE = 0.2, 0.8  # correlations between which an earlier wave's support grows from none to full
_SAME_BEAT = 0.6  # correlation
_HEART_INTERVAL_S = 0.3, 1.6  # 200 to 37 beats a minute
_HEART_STEADINESS = 0.15  # breathing changes the interval from one beat to the next by less than this


@dataclass(frozen=True)
class _Seen:
    sample: int
    weight: float
    middle: Samples  # of its signature, flat
    norm: float
    like_qrs: bool
    is_heartbeat: bool


class Recurrence:
    def __init__(self) -> None:
        self._seen: deque[_Seen] = deque()

    def push(self, sample: int, signature: Samples, weight: float, like_qrs: bool) -> float | None:
        """How many convincing waves like this one came before it. None if it repeats as the heart does.

        `weight`, 0 to 1, is how convincing this one is.
        """
        while self._seen and self._seen[0].sample < sample - _MEMORY:
            self._seen.popleft()
        width = signature.shape[1] // 2
        earlier = list(zip(self._correlations(signature, width), self._seen, strict=True))
        twins = [seen for correlation, seen in earlier if correlation >= _SAME_BEAT]
        steady = len(twins) >= 2 and _is_steady(twins[-1].sample - twins[-2].sample, sample - twins[-1].sample)
        # Noise can blur one beat's shape, and a beat can come early; either is still known by its twins.
        mostly_qrs = 2 * (like_qrs + sum(seen.like_qrs for seen in twins)) > len(twins) + 1
        is_heartbeat = mostly_qrs and (steady or (like_qrs and any(seen.is_heartbeat for seen in twins)))

        middle = signature[:, (width + 1) // 2 :][:, :width].T.ravel()
        weight = 0.0 if like_qrs or is_heartbeat else weight
        self._seen.append(_Seen(sample, weight, middle, float(middle @ middle) ** 0.5, like_qrs, is_heartbeat))
        if is_heartbeat:
            return None
        return sum(seen.weight * ramp(correlation, _UNLIKE, _ALIKE) for correlation, seen in earlier)

    def _correlations(self, signature: Samples, width: int) -> list[float]:
        """The middle half of each earlier signature slides along this one, as two peaks may be different phases."""
        if not self._seen:
            return []
        shifted = sliding_window_view(signature.T.ravel(), width * len(signature))[:: len(signature)].copy()
        products = np.array([seen.middle for seen in self._seen]) @ shifted.T
        best = (products / np.sqrt(np.einsum("ij,ij->i", shifted, shifted) + 1)).max(axis=1).tolist()
        return [product / (seen.norm + 1) for product, seen in zip(best, self._seen, strict=True)]


def ramp(value: float, zero_at: float, one_at: float) -> float:
    return min(max((value - zero_at) / (one_at - zero_at), 0.0), 1.0)


def _is_steady(earlier: int, later: int) -> bool:
    """One beat may have been missed in either interval."""
    shorter, longer = sorted((earlier, later))
    beats = 2 if longer > 1.5 * shorter else 1
    steady = abs(longer / beats - shorter) <= _HEART_STEADINESS * shorter
    return steady and _HEART_INTERVAL_S[0] <= shorter / RATE_HZ <= _HEART_INTERVAL_S[1]
