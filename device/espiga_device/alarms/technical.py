"""Follows the technical faults: their grace period, their acknowledgement, and when they sound again."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from espiga_device.alarms.settings import NIGHT_GRACE_S, AlarmSettings, Mode
from espiga_device.alarms.state import Alarm, AlarmChange, Answer, TechnicalFault

_Part = tuple[str, str]  # a fault's name, and one of its channels: a second loose lead is news


class TechnicalAlarms:
    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self.faults: tuple[TechnicalFault, ...] = ()  # past their grace
        self.alarms: dict[str, Alarm] = {}  # by name
        self._since_s: dict[_Part, float] = {}

    def follow(self, now_s: float, faults: Iterable[TechnicalFault], mode: Mode) -> Iterator[AlarmChange]:
        faults = tuple(faults)
        self._since_s = {part: self._since_s.get(part, now_s) for fault in faults for part in _parts(fault)}
        self.faults = tuple(filter(None, (self._past_grace(now_s, fault, mode) for fault in faults)))
        before, self.alarms = self.alarms, {}
        for fault in {fault.name: fault for fault in self.faults}.values():
            known = before.pop(fault.name, None)
            onset_s = known.onset_s if known else min(self._since_s[part] for part in _parts(fault))
            duration_s = round(max(now_s - onset_s, 0), 3)
            alarm = Alarm("technical", fault.name, fault.priority, onset_s, duration_s, channels=fault.channels)
            self.alarms[fault.name] = alarm
            if not known or _is_worse(alarm, known):
                yield AlarmChange(now_s, "raised", alarm)
            elif known.answer and now_s >= known.answer.time_s + self._quiet_s(alarm, mode):
                yield AlarmChange(now_s, "going_on", alarm)
            elif known.answer:
                self.alarms[fault.name] = replace(alarm, answer=known.answer)
        for alarm in before.values():
            yield AlarmChange(now_s, "ended", replace(alarm, going_on=False))

    def acknowledge(self, answer: Answer) -> Iterator[AlarmChange]:
        for name, alarm in self.alarms.items():
            self.alarms[name] = replace(alarm, answer=answer)
            if not alarm.answer:
                yield AlarmChange(answer.time_s, "acknowledged", self.alarms[name])

    def unanswered(self) -> TechnicalFault | None:
        return next((fault for fault in self.faults if not self.alarms[fault.name].answer), None)

    def _past_grace(self, now_s: float, fault: TechnicalFault, mode: Mode) -> TechnicalFault | None:
        grace_s = self._settings.grace_s
        if grace_s is None:
            grace_s = NIGHT_GRACE_S if mode == "night" else 0.0
        if fault.priority != "low" or not grace_s:
            return fault
        raised = _parts(self.alarms[fault.name]) if fault.name in self.alarms else []
        due = [part for part in _parts(fault) if part in raised or now_s >= round(self._since_s[part] + grace_s, 6)]
        return replace(fault, channels=tuple(channel for _, channel in due if channel)) if due else None

    def _quiet_s(self, alarm: Alarm, mode: Mode) -> float:
        return math.inf if mode == "night" and alarm.priority == "low" else self._settings.mute_s


def _parts(fault: TechnicalFault | Alarm) -> list[_Part]:
    return [(fault.name, channel) for channel in fault.channels or ("",)]


def _is_worse(alarm: Alarm, before: Alarm) -> bool:
    return not set(alarm.channels) <= set(before.channels) or (before.priority == "low" and alarm.priority != "low")
