"""Discharges that make a seizure by their rate, regular or not: over 2.5 a second for 10 s, or a rate that evolves."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from espiga_device.detection.block import TICKS_PER_SECOND
from espiga_device.detection.discharges.evolution import SHORTEST_SEIZURE_S
from espiga_device.detection.discharges.head import Head
from espiga_device.detection.discharges.measured_wave import FoundSpike
from espiga_device.detection.discharges.scene import HISTORY_TICKS, SHARP, Scene
from espiga_device.eeg.recording import Samples

# So close together, spikes hide each other from the spike detector. So crests are counted, and spikes vouch for them.
_ICTAL_HZ = 2.5
_CREST = 2.0  # a discharge's sharp wave over the lull on each side of it
_LULL_TICKS = 2
_LEAST_SIZE = 0.4  # of the trace's large crests; smaller ones are its background
_LEAST_SPIKES = 8  # in the ten seconds: a third of the crests
_EYES_SHARE = 0.2  # crests that are smaller than this behind the ears may be blinks

_MEMORY_S = 30
_LEVEL_INTERVALS = range(4, 16)  # that each of three successive rates is taken over; the ACNS asks for three cycles
_STEP_HZ = 0.4  # the ACNS's 0.5 Hz, less what a median takes from it
_SLOWEST_HZ = 0.7  # a slower rate may be a faster one with spikes missed
_REGULAR, _REGULAR_SHARE = 0.25, 0.75  # so many of a rate's intervals lie this close to their median


@dataclass(frozen=True)
class Train:
    spikes: Sequence[FoundSpike]
    frequency_hz: float


class TrainFinder:
    def __init__(self, head: Head) -> None:
        self._head = head
        self._spikes: deque[FoundSpike] = deque()
        self._crests_uv: Samples | None = None  # (traces, ticks); 0 where there is none
        self._stop_tick = 0  # in the recording: the tick after the last of the crests

    def push(self, scene: Scene, spikes: Iterable[FoundSpike]) -> None:
        self._spikes.extend(spikes)
        peaks_uv = scene.peaks_uv[SHARP, :, HISTORY_TICKS - 1 - 2 * _LULL_TICKS :]
        count = peaks_uv.shape[1] - 2 * _LULL_TICKS
        far_before, before, at, after, far_after = (peaks_uv[:, shift : shift + count] for shift in range(5))
        lull_uv = np.maximum(np.minimum(far_before, before), np.minimum(after, far_after))
        crests_uv = at * ((at > before) & (at >= after) & (at >= _CREST * lull_uv))
        crests_uv *= scene.usable[:, -1 - _LULL_TICKS - count : -1 - _LULL_TICKS]
        if self._crests_uv is not None:
            kept_uv = self._crests_uv[:, -SHORTEST_SEIZURE_S * TICKS_PER_SECOND :]
            crests_uv = np.concatenate((kept_uv, crests_uv), axis=1)
        self._crests_uv, self._stop_tick = crests_uv, scene.first_tick + scene.n_ticks

    def forget_until(self, time_s: float) -> None:
        while self._spikes and self._spikes[0].wave.peak_s < time_s:
            self._spikes.popleft()

    def train_at(self, tick: int, strictness: float) -> Train | None:
        """From what was known at that tick, which is one of the last push's. Ask in order of time."""
        now_s = tick / TICKS_PER_SECOND
        self.forget_until(now_s - _MEMORY_S)
        if len(self._spikes) < _LEAST_SPIKES:
            return None
        known = []
        for spike in self._spikes:
            if spike.known_tick > tick:
                break
            known.append(spike)
        recent = [spike for spike in known if spike.wave.peak_s >= now_s - SHORTEST_SEIZURE_S - 1]
        if len(recent) < _LEAST_SPIKES or recent[-1].wave.peak_s < now_s - 2:
            return None
        crests_uv = self._ranked_crests_uv(tick)
        large_uv = crests_uv[:, -_LEAST_SPIKES]
        far_uv = large_uv[self._head.far_from_eyes]
        if far_uv.size and far_uv.max() < _EYES_SHARE * large_uv.max():
            return None
        counts = np.count_nonzero(crests_uv > _LEAST_SIZE * large_uv[:, None], axis=1)
        hz = float(counts[np.argsort(large_uv, kind="stable")[-self._head.least_traces :]].mean()) / SHORTEST_SEIZURE_S
        if hz > _ICTAL_HZ and _span_s(recent) >= SHORTEST_SEIZURE_S - 1:
            return Train(recent, hz)
        return _evolving(known, strictness)

    def _ranked_crests_uv(self, tick: int) -> Samples:
        assert self._crests_uv is not None
        stop = self._crests_uv.shape[1] - (self._stop_tick - 1 - tick)
        return np.sort(self._crests_uv[:, :stop][:, -SHORTEST_SEIZURE_S * TICKS_PER_SECOND :])


def _span_s(spikes: Sequence[FoundSpike]) -> float:
    return spikes[-1].wave.peak_s - spikes[0].wave.peak_s


def _evolving(spikes: Sequence[FoundSpike], strictness: float) -> Train | None:
    """Three steady rates in a row, each a step faster than the one before, or each a step slower."""
    intervals_s = [later.wave.peak_s - earlier.wave.peak_s for earlier, later in pairwise(spikes)]
    for count in _LEVEL_INTERVALS:
        if 3 * count > len(intervals_s):
            break
        train, latest_s = spikes[-3 * count - 1 :], intervals_s[-3 * count :]
        first, middle, last = (_steady_hz(latest_s[start : start + count]) for start in (0, count, 2 * count))
        step_hz = max(min(middle - first, last - middle), min(first - middle, middle - last))
        lasts = _span_s(train) >= SHORTEST_SEIZURE_S
        if lasts and min(first, middle, last) >= _SLOWEST_HZ and step_hz >= _STEP_HZ * strictness:
            return Train(train, middle)
    return None


def _steady_hz(intervals_s: Sequence[float]) -> float:
    """0 if they are not steady."""
    usual_s = median(intervals_s)
    close = sum(abs(interval_s - usual_s) <= _REGULAR * usual_s for interval_s in intervals_s)
    return 1 / usual_s if close >= _REGULAR_SHARE * len(intervals_s) else 0.0
