"""Seizures other than spike-wave: a network judges each second, and a seizure begins when its evidence builds up."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from espiga_device.detection.block import TICKS_PER_SECOND, last_tick_of
from espiga_device.detection.episode import Episode, strongest
from espiga_device.detection.front_end.geometry import MontageGeometry
from espiga_device.detection.front_end.traces import TraceWindow
from espiga_device.detection.models.network import Network
from espiga_device.detection.seizures.baseline import LONGEST_ONSET_S, BaselineTracker, EpochFeatures, most_changed
from espiga_device.detection.seizures.epochs import BANDS, WINDOW_S, EpochMeter, peak_hz, posterior_ratio
from espiga_device.detection.seizures.patient_weights import PatientWeights
from espiga_device.detection.settings import SeizureSettings
from espiga_device.detection.spikes.measured_wave import FoundSpike
from espiga_device.eeg.events import EventKind
from espiga_device.eeg.recording import Samples

SEIZURE_BREAK_S = 8  # muscle can hide a seizure for this long

# Evidence is a running mean of the network's log odds. At normal sensitivity a seizure begins when it reaches 0.
_KEPT_SHARE = 0.7  # from one second to the next
_LEAST, _MOST = -3.5, 4.5  # that one second can count for, so that no single jolt raises the alarm
_SUSPECT = -2.5  # a seizure is dated back, and goes on, through seconds that lie this near the threshold
_PER_STRICTNESS = 3.0  # how far the threshold moves, times the logarithm of the strictness
_UNNOTICED_S = WINDOW_S + 1  # a seizure has run for about this long by its first suspect second
_AFTER_RUN_S = 3  # the network still sees a spike-wave run for this long
_ICTAL_HZ, _TRAIN_S = 2.5, 10  # the ACNS's 2021 definition
_TRAIN_SPIKES = 20  # of the 25 or more, since some hide each other
_EYES_POSTERIOR_RATIO = 0.15  # see MontageGeometry
_LEADING_S = 15  # the side is that of a seizure's first seconds, before it has spread
_SIDE_BANDS = slice(1, -3)  # clear of drift and of muscle
_DRIVING_MARGIN = 2.0  # a trace drove the alarm if it has grown much and, judged alone, comes this near the best


@dataclass(frozen=True)
class JudgedSecond:
    second: int
    evidence: float | None  # in log odds above the threshold; None if no trace could be judged
    open_from_s: float  # a later seizure can be dated back no further than this

    @property
    def score(self) -> float | None:
        """The second's `seizure_score`."""
        return None if self.evidence is None else _score(self.evidence)

    @property
    def tick(self) -> int:
        return last_tick_of(self.second)


class SeizureDetector:
    def __init__(self, geometry: MontageGeometry, network: Network, settings: SeizureSettings) -> None:
        self._network = network
        self._meter = EpochMeter(geometry)
        self._baseline = BaselineTracker(geometry)
        self._patient = PatientWeights(geometry.names, settings)
        self._spikes: deque[FoundSpike] = deque()  # the last seconds' and any later ones, outside runs
        self._evidence = _LEAST
        self._suspect: list[EpochFeatures] = []  # the last seconds, if all were
        self._seizure: Episode | None = None
        self._last_end_s = 0.0  # of a seizure or a run
        self._run_seen_until_s = 0.0

    def push(
        self, window: TraceWindow, runs: Sequence[Episode], spikes: Sequence[FoundSpike], strictness: float
    ) -> tuple[list[Episode], list[JudgedSecond]]:
        """Returns the seizures that went on in the new ticks, and the seconds that these completed."""
        seizures, judged = [self._seizure] if self._seizure else [], []
        threshold = _PER_STRICTNESS * math.log(strictness)
        self._spikes.extend(spikes)
        for epochs in self._baseline.push(self._meter.push(window)):
            logits = self._network.margins(*most_changed(epochs)) + self._patient.bonus(epochs)
            for epoch, logit in zip(epochs, np.clip(logits, _LEAST, _MOST).tolist(), strict=True):
                is_seen = bool(epoch.usable.any())
                logit = self._overruled(logit, epoch, threshold) if is_seen else _LEAST
                if self._is_in_run(epoch.second, runs) and not self._seizure:
                    logit = min(logit, threshold + _SUSPECT / 2)
                    self._suspect.clear()
                self._evidence = _KEPT_SHARE * self._evidence + (1 - _KEPT_SHARE) * logit
                if self._seizure:
                    self._follow(self._seizure, epoch, logit - threshold)
                elif begun := self._watch(epoch, logit - threshold, self._evidence >= threshold):
                    seizures.append(begun)
                open_from_s = self._onset_s(epoch.second + 1)
                judged.append(JudgedSecond(epoch.second, self._evidence if is_seen else None, open_from_s))
        return seizures, judged

    def _overruled(self, logit: float, epoch: EpochFeatures, threshold: float) -> float:
        """Whatever the network says, a fast train of spikes is a seizure, and blinking is not."""
        while self._spikes and self._spikes[0].wave.peak_s < epoch.second - _TRAIN_S:
            self._spikes.popleft()
        tick = last_tick_of(epoch.second)
        peaks_s = [spike.wave.peak_s for spike in takewhile(lambda spike: spike.known_tick <= tick, self._spikes)]
        if sum(peak_s >= epoch.second - 2 for peak_s in peaks_s) > 2 * _ICTAL_HZ:
            is_long = len(peaks_s) >= _TRAIN_SPIKES and np.median(np.diff(peaks_s)) < 1 / _ICTAL_HZ
            # One that is not yet long enough is suspect, so that the seizure is dated from its start.
            return max(logit, threshold + (_MOST if is_long else _SUSPECT) / 2)
        if not self._seizure and posterior_ratio(epoch.measures[0]) < _EYES_POSTERIOR_RATIO:
            return min(logit, threshold + _SUSPECT / 2)
        return logit

    def _is_in_run(self, second: int, runs: Sequence[Episode]) -> bool:
        """A spike-wave run has raised its own alarm, and is not reported again as a seizure."""
        for run in runs:
            if run.is_open_at(last_tick_of(second)):
                self._spikes = deque(spike for spike in self._spikes if spike.known_tick > last_tick_of(second))
                self._baseline.set_aside(int(run.onset_s), second + 1)
                self._run_seen_until_s = second + min(second - run.onset_s, _AFTER_RUN_S)
                self._last_end_s = max(self._last_end_s, second)
                return True
        return second < self._run_seen_until_s

    def _onset_s(self, next_second: int) -> float:
        first = self._suspect[0].second if self._suspect else next_second
        return max(first + 1 - _UNNOTICED_S, self._last_end_s)

    def _watch(self, epoch: EpochFeatures, margin: float, is_enough: bool) -> Episode | None:
        self._suspect = [*self._suspect[-(LONGEST_ONSET_S - _UNNOTICED_S) :], epoch] if margin >= _SUSPECT else []
        if not (is_enough and margin >= 0):
            return None
        alone = self._network.margins(epoch.features[:, None], epoch.usable[:, None])
        added_uv = _added_uv(epoch) * epoch.usable
        alone[added_uv < added_uv.max() / 2] = -np.inf
        onset_s, tick = self._onset_s(epoch.second), last_tick_of(epoch.second)
        traces = strongest(alone, alone.max() - _DRIVING_MARGIN)
        self._seizure = Episode(EventKind.SEIZURE, onset_s, onset_s, tick, traces, _score(self._evidence))
        for each in self._suspect:
            self._follow(self._seizure, each, 0.0)
        self._suspect = []
        return self._seizure

    def _follow(self, seizure: Episode, epoch: EpochFeatures, margin: float) -> None:
        self._baseline.set_aside(int(seizure.onset_s), epoch.second + 1)
        if margin >= _SUSPECT:
            seizure.extend(max(epoch.second, seizure.onset_s + 1), float(peak_hz(epoch.measures[seizure.traces[0]])))
            seizure.confidence = max(seizure.confidence, _score(self._evidence))
            if epoch.second <= seizure.known_tick / TICKS_PER_SECOND or epoch.second <= seizure.onset_s + _LEADING_S:
                seizure.weigh(_added_uv(epoch), epoch.usable)
        elif epoch.second - seizure.end_s >= SEIZURE_BREAK_S:
            seizure.ended_tick = last_tick_of(epoch.second)
            self._last_end_s = max(self._last_end_s, seizure.end_s)
            self._seizure = None


def _added_uv(epoch: EpochFeatures) -> Samples:
    """Each trace's size above its background; where that is not known, in proportion to its whole size."""
    added_share = np.maximum(1 - np.exp2(-2 * epoch.rises), 0.05)
    added_uv: Samples = np.sqrt((np.exp2(2 * epoch.measures[:, BANDS]) * added_share)[:, _SIDE_BANDS].sum(axis=1))
    return added_uv


def _score(evidence: float) -> float:
    return round(1 / (1 + math.exp(-evidence)), 2)
