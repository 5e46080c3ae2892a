"""Seizures other than spike-wave: follows rhythms and trains of discharges, and begins and ends the episodes."""

from collections import deque
from collections.abc import Sequence
from statistics import median

import numpy as np

from espiga_device.detection.discharges.episode import Episode
from espiga_device.detection.discharges.evolution import SHORTEST_SEIZURE_S, Step, is_seizure
from espiga_device.detection.discharges.head import Head
from espiga_device.detection.discharges.measured_wave import FoundSpike
from espiga_device.detection.discharges.rhythms import WINDOW_S, RhythmFinder, Second
from espiga_device.detection.discharges.scene import Scene
from espiga_device.detection.discharges.trains import Train, TrainFinder
from espiga_device.eeg.recording import Samples

_LONGEST_ONSET_S = 20  # a rhythm is dated back no further than this
# The stretches that are judged: what came before the last ten seconds may have been another rhythm, or the same one
# before a slow change.
_STRETCHES_S = SHORTEST_SEIZURE_S + 1, 15, _LONGEST_ONSET_S, 40
_BREAK_S = 4  # without it, a rhythm is over
SEIZURE_BREAK_S = 8  # muscle can hide a seizure for longer
_LASTING_LEVEL = 0.25  # of its highest level
_BASELINE_S = 60


class SeizureDetector:
    def __init__(self, head: Head) -> None:
        self._head = head
        self._rhythms = RhythmFinder(head)
        self._trains = TrainFinder(head)
        self._levels_uv: deque[Samples] = deque(maxlen=_BASELINE_S + _LONGEST_ONSET_S)
        self._steps: deque[Step] = deque()
        self._seizure: Episode | None = None
        self._highest_uv = 0.0

    def push(
        self, scene: Scene, runs: Sequence[Episode], spikes: Sequence[FoundSpike], strictness: float
    ) -> tuple[list[Episode], dict[int, float]]:
        """The seizures that went on in the new ticks. And, by the tick at which each second was judged, the earliest
        time to which a later rhythm could still be dated back. A spike-wave run is not reported again as a seizure.
        """
        seizures = [self._seizure] if self._seizure else []
        open_from_s = {}
        self._trains.push(scene, spikes)
        for second in self._rhythms.find(scene):
            self._levels_uv.append(second.levels_uv)
            if self._seizure:
                self._follow(self._seizure, second, self._trains.train_at(second.tick, strictness))
            elif any(run.is_open_at(second.tick) for run in runs):
                self._steps.clear()
                self._trains.forget_until(second.end_s - 1)
            else:
                self._seizure = self._watch_rhythm(second, strictness) or self._watch_train(second, strictness)
                if self._seizure:
                    seizures.append(self._seizure)
                    self._steps.clear()
            onset_s = self._steps[0].onset_s if self._steps else second.end_s + 1 - WINDOW_S
            open_from_s[second.tick] = max(onset_s, second.end_s - _LONGEST_ONSET_S)
        return seizures, open_from_s

    def _follow(self, seizure: Episode, second: Second, train: Train | None) -> None:
        if second.rhythm and second.levels_uv[second.rhythm.trace] >= _LASTING_LEVEL * self._highest_uv:
            self._highest_uv = max(self._highest_uv, float(second.levels_uv[second.rhythm.trace]))
            seizure.extend(second.end_s, second.rhythm.frequency_hz)
        elif train:
            seizure.extend(max(seizure.end_s, train.spikes[-1].wave.peak_s), train.frequency_hz)
        elif second.end_s - seizure.end_s >= SEIZURE_BREAK_S:
            seizure.ended_tick = second.tick
            self._trains.forget_until(seizure.end_s)
            self._seizure = None

    def _watch_rhythm(self, second: Second, strictness: float) -> Episode | None:
        steps = self._steps
        if second.rhythm:
            steps.append(Step(second.end_s, second.rhythm, float(second.levels_uv[second.rhythm.trace])))
        if steps and second.end_s - steps[-1].end_s >= _BREAK_S:
            steps.clear()
        while steps and second.end_s - steps[0].onset_s > _STRETCHES_S[-1]:
            steps.popleft()
        if not second.rhythm:
            return None
        judged = 0
        for length_s in _STRETCHES_S:
            stretch = [step for step in steps if second.end_s - step.onset_s <= length_s]
            if len(stretch) > judged and is_seizure(stretch, self._levels_uv, self._head, strictness):
                return self._begin(
                    [step for step in stretch if second.end_s - step.onset_s <= _LONGEST_ONSET_S], second
                )
            judged = len(stretch)
        return None

    def _begin(self, steps: Sequence[Step], second: Second) -> Episode:
        self._highest_uv = median(step.level_uv for step in steps)
        sizes_uv = np.mean([step.rhythm.sizes_uv for step in steps], axis=0)
        # The first seconds may hold only the background's own rhythm, which says nothing of the side.
        first_uv = [step.rhythm.sizes_uv for step in steps if step.level_uv >= self._highest_uv][:3]
        side = self._head.leading_side(np.mean(first_uv, axis=0))
        purity = float(median(step.rhythm.purity for step in steps))
        seizure = Episode("seizure", steps[0].onset_s, second.end_s, second.tick, sizes_uv, side, purity)
        for step in steps:
            seizure.extend(step.end_s, step.rhythm.frequency_hz)
        return seizure

    def _watch_train(self, second: Second, strictness: float) -> Episode | None:
        train = self._trains.train_at(second.tick, strictness)
        if train is None:
            return None
        sizes_uv = np.zeros(len(second.levels_uv))
        for spike in train.spikes:
            sizes_uv[list(spike.shown_on)] += spike.wave.parameters.amplitude_a_uv / len(train.spikes)
        self._highest_uv = float(sizes_uv.max())
        onset_s, end_s = train.spikes[0].wave.key_times_s[0], train.spikes[-1].wave.peak_s
        side, confidence = self._head.leading_side(sizes_uv), median(spike.confidence for spike in train.spikes)
        seizure = Episode("seizure", onset_s, end_s, second.tick, sizes_uv, side, confidence)
        seizure.extend(end_s, train.frequency_hz)
        return seizure
