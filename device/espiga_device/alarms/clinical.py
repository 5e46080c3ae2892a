"""Follows the runs and seizures that have lasted long enough to alarm: their length, reminders and urgency."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from espiga_device.alarms.settings import URGENT_AFTER_S, AlarmSettings
from espiga_device.alarms.state import Alarm, AlarmChange, Answer, Change, Urgency
from espiga_device.eeg.events import ALARM_TYPES, Event, EventKind, Findings

_SEIZURE_S = 10.0  # a run this long counts towards a cluster, as ACNS 2021 calls it a seizure

_Identity = tuple[str, float | None]


class ClinicalAlarms:
    """A run and a seizure that overlap are one alarm, which takes the graver name."""

    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self.latest: Alarm | None = None
        self._announced: set[_Identity] = set()  # under way, and already part of an alarm
        self._earlier_s: deque[float] = deque(maxlen=settings.cluster_count - 1)  # the onsets of earlier seizures

    def follow(self, now_s: float, findings: Findings) -> Iterator[AlarmChange]:
        """Yields each change as it is made, so that `latest` is then that change's alarm."""
        clinical = (event for event in (*findings.events, *findings.ongoing) if event.kind.alarm == "clinical")
        announced, self._announced = self._announced, set()
        for event in sorted(clinical, key=lambda event: event.detected_at_s or 0):
            is_new = _identity(event) not in announced
            if is_new and min(event.duration_s, now_s - event.onset_s) < self._settings.after_s:
                continue
            if is_new:
                yield from self._raise(event)
            elif self.latest:
                self.latest = _joined(self.latest, event)
            if event in findings.ongoing:
                self._announced.add(_identity(event))
        if (alarm := self.latest) and alarm.going_on:
            if not self._announced:
                yield self._change(now_s, replace(alarm, going_on=False), "ended")
            elif (urgency := self._urgency(alarm)) != alarm.urgency:
                yield self._change(now_s, replace(alarm, priority="urgent", urgency=urgency, answer=None), "going_on")
            elif alarm.answer and now_s >= round(alarm.answer.time_s + self._settings.remind_s, 6):
                yield self._change(now_s, replace(alarm, answer=None), "going_on")

    def acknowledge(self, answer: Answer) -> Iterator[AlarmChange]:
        if self.latest and not self.latest.answer:
            yield self._change(answer.time_s, replace(self.latest, answer=answer), "acknowledged")

    def forget_ended(self) -> None:
        self._earlier_s.clear()
        if self.latest and not self.latest.going_on:
            self.latest = None

    def _raise(self, event: Event) -> Iterator[AlarmChange]:
        time_s = max(event.detected_at_s or 0, event.onset_s + self._settings.after_s)
        before = self.latest
        if before and (self._announced or event.onset_s < before.onset_s + before.duration_s):
            alarm = replace(_joined(before, event), going_on=True, answer=None)
        else:
            if before and before.going_on:
                yield self._change(time_s, replace(before, going_on=False), "ended")
            if before and _is_seizure(before):
                self._earlier_s.append(before.onset_s)
            alarm = Alarm("clinical", event.trial_type, "high", event.onset_s, event.duration_s)
        if urgency := self._urgency(alarm):
            alarm = replace(alarm, priority="urgent", urgency=urgency)
        yield self._change(time_s, alarm, "raised")

    def _urgency(self, alarm: Alarm) -> Urgency:
        if alarm.duration_s >= URGENT_AFTER_S:
            return "long"
        n_recent = sum(alarm.onset_s - onset_s <= self._settings.cluster_s for onset_s in self._earlier_s)
        return "cluster" if _is_seizure(alarm) and n_recent + 1 >= self._settings.cluster_count else alarm.urgency

    def _change(self, time_s: float, alarm: Alarm, change: Change) -> AlarmChange:
        self.latest = alarm
        return AlarmChange(time_s, change, alarm)


def _identity(run: Event) -> _Identity:
    return run.trial_type, run.detected_at_s


def _is_seizure(alarm: Alarm) -> bool:
    return alarm.name == EventKind.SEIZURE or alarm.duration_s >= _SEIZURE_S


def _joined(alarm: Alarm, event: Event) -> Alarm:
    onset_s, end_s = min(alarm.onset_s, event.onset_s), max(alarm.onset_s + alarm.duration_s, event.end_s)
    name = next(kind.value for kind in reversed(ALARM_TYPES) if kind in (alarm.name, event.trial_type))
    return replace(alarm, name=name, onset_s=onset_s, duration_s=round(end_s - onset_s, 3))
