"""When each lamp is lit. Pure code: it is told the time, so that it behaves alike at any speed of replay."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime
from typing import get_args

from espiga_device.alarms.clinical import ClinicalAlarms
from espiga_device.alarms.missed import with_missed
from espiga_device.alarms.settings import AlarmSettings, Mode
from espiga_device.alarms.state import (
    Alarm,
    AlarmChange,
    AlarmState,
    Answer,
    Lamp,
    LampChange,
    MissedAlarm,
    Priority,
    TechnicalFault,
)
from espiga_device.alarms.technical import TechnicalAlarms
from espiga_device.eeg.events import Findings

_TECHNICAL_HOLD_S = 2.0  # a fault that is over at once still lights its lamp for long enough to be noticed
_NEVER = -math.inf
_PRIORITIES = get_args(Priority)


class AlarmRules:
    def __init__(
        self, settings: AlarmSettings, time_of_day: Callable[[float], datetime | None] = lambda time_s: None
    ) -> None:
        self._settings, self._time_of_day = settings, time_of_day
        self._hold_s = math.inf if settings.spike_wave_hold_s is None else settings.spike_wave_hold_s
        self._lit: dict[Lamp, bool] = {"spike": False, "spike_wave": False, "technical": False}
        self._changes: list[LampChange] = []
        self._alarm_changes: list[AlarmChange] = []
        self.mode: Mode = "study"
        self.missed: tuple[MissedAlarm, ...] = ()
        self.restart()

    def restart(self) -> None:
        """Takes the time back to 0 and forgets every alarm but the missed. The lamps follow at the next `advance`."""
        self._now_s = 0.0
        self._muted_until_s = self._settings.mute_s if self._settings.start_muted else _NEVER
        self._pulse_until_s = self._clinical_until_s = self._held_off_until_s = self._technical_until_s = _NEVER
        self._clinical, self._technical = ClinicalAlarms(self._settings), TechnicalAlarms(self._settings)
        self._held: Alarm | None = None  # the clinical alarm, until it is acknowledged or timed out
        self._unheard = False  # it waits out a mute or a hold-off, however long: an alarm is late, never dropped
        self._pulses_s: list[float] = []  # when the spikes of this turn became known
        self._fault_cause = ""

    def advance(self, now_s: float, findings: Findings, faults: Iterable[TechnicalFault]) -> None:
        """Raise what was found at the moment it became known, and let expire what is due by `now_s`."""
        self._pulses_s = sorted(event.detected_at_s or 0 for event in findings.events if event.kind.alarm == "spike")
        self._hold_on(self._clinical.latest, now_s, findings)
        for change in self._clinical.follow(now_s, findings):
            self._note(change)
            if change.change != "ended":
                self._latch(change)
            self._hold_on(change.alarm, now_s, findings)
        self._hold_on(self._clinical.latest, now_s, findings)
        self._pulse_up_to(math.inf)
        for change in self._technical.follow(now_s, faults, self.mode):
            self._note(change)
            if change.change == "ended" and not change.alarm.answer and now_s >= self._muted_until_s:
                self.missed = with_missed(self.missed, self._dated(change.alarm))
        self._pass_time(now_s)

    def acknowledge(self, by: str = "") -> None:
        """Answers every alarm. Whoever only silences a fault may not have seen a missed seizure, so that stays."""
        answer = Answer(by, self._now_s, self._time_of_day(self._now_s))
        is_for_a_fault = self._lit["technical"] and not self._held
        self.missed = tuple(each for each in self.missed if is_for_a_fault and each.kind == "clinical")
        changes = list(self._technical.acknowledge(answer))
        if self._held:
            self._held, self._unheard = None, False
            self._held_off_until_s = self._now_s + self._settings.spike_wave_hold_off_s
            changes += self._clinical.acknowledge(answer)
        for change in changes:
            self._note(change)
        self._technical_until_s = _NEVER
        self._show("acknowledged")

    def forget_subject(self) -> None:
        """Drops the alarms of the last subject. One whose run or seizure is still going on stays."""
        self._clinical.forget_ended()
        self.missed = ()
        if not self._clinical.latest:
            self._held, self._unheard, self._held_off_until_s = None, False, _NEVER
        self._show("over")

    def mute(self, duration_s: float | None) -> float:
        """Mutes the alarms and returns the time granted, which is never more than `mute_s`."""
        granted_s = min(duration_s or math.inf, self._settings.mute_s)
        self._muted_until_s = self._now_s + granted_s
        self._show("muted")
        return granted_s

    def unmute(self) -> None:
        self._muted_until_s = _NEVER
        self._show("")

    def take_changes(self) -> tuple[LampChange, ...]:
        changes, self._changes = tuple(self._changes), []
        return changes

    def take_alarm_changes(self) -> tuple[AlarmChange, ...]:
        changes, self._alarm_changes = tuple(self._alarm_changes), []
        return changes

    def state(self) -> AlarmState:
        latest = self._clinical.latest
        clinical = [latest] if latest and (latest.going_on or self._held) else []
        active = map(self._dated, (*clinical, *self._technical.alarms.values()))
        return AlarmState(
            spike_lamp=self._lit["spike"],
            clinical_lamp=self._lit["spike_wave"],
            technical_lamp=self._lit["technical"],
            clinical=self._held.name if self._held else "",
            clinical_onset_s=self._held.onset_s if self._held else None,
            faults=self._technical.faults,
            mute_left_s=max(self._muted_until_s - self._now_s, 0.0),
            active=tuple(sorted(active, key=lambda alarm: -_PRIORITIES.index(alarm.priority))),
            missed=self.missed,
        )

    def _dated(self, alarm: Alarm) -> Alarm:
        return replace(alarm, began_at=self._time_of_day(alarm.onset_s))

    def _note(self, change: AlarmChange) -> None:
        self._alarm_changes.append(replace(change, alarm=self._dated(change.alarm)))

    def _pulse_up_to(self, time_s: float) -> None:
        while self._pulses_s and self._pulses_s[0] <= time_s:
            self._pass_time(self._pulses_s.pop(0))
            if self._now_s >= _after(self._pulse_until_s, self._settings.spike_hold_off_s):
                self._pulse_until_s = _after(self._now_s, self._settings.spike_pulse_ms / 1000)
                self._show("")

    def _latch(self, change: AlarmChange) -> None:
        self._pulse_up_to(change.time_s)
        self._pass_time(change.time_s)
        if (
            self._held
            and not self._held.going_on
            and self._held.onset_s + self._held.duration_s <= change.alarm.onset_s
        ):
            self._miss(self._held)
        if change.change == "going_on" or change.alarm.urgency:
            self._held_off_until_s = _NEVER
        self._held, self._unheard = change.alarm, True
        self._show("")

    def _hold_on(self, alarm: Alarm | None, now_s: float, findings: Findings) -> None:
        """Keeps the held alarm up to date, and lit until `spike_wave_hold_s` after its end."""
        if alarm and self._held:
            end_s = alarm.onset_s + alarm.duration_s
            ongoing = (event for event in findings.ongoing if event.kind.alarm == "clinical")
            goes_on = alarm.going_on and any(event.onset_s <= end_s for event in ongoing)
            self._held = alarm
            self._clinical_until_s = max(self._clinical_until_s, _after(now_s if goes_on else end_s, self._hold_s))
            if goes_on:  # even with no hold
                self._clinical_until_s = max(self._clinical_until_s, math.nextafter(round(now_s, 6), math.inf))

    def _miss(self, alarm: Alarm) -> None:
        self.missed, self._held = with_missed(self.missed, self._dated(alarm)), None

    def _pass_time(self, now_s: float) -> None:
        now_s = max(round(now_s, 6), self._now_s)
        while True:
            deadlines_s = (self._pulse_until_s, self._clinical_until_s, self._held_off_until_s, self._muted_until_s)
            self._now_s = min(due_s for due_s in (*deadlines_s, now_s) if due_s > self._now_s or due_s == now_s)
            self._show("over")
            if self._now_s == now_s:
                return

    def _show(self, why_off: str) -> None:
        now_s = self._now_s
        if self._unheard and now_s >= max(self._held_off_until_s, self._muted_until_s):
            lasts_s = max(self._hold_s, self._settings.spike_pulse_ms / 1000)
            self._unheard, self._clinical_until_s = False, max(self._clinical_until_s, _after(now_s, lasts_s))
        if self._held and not self._unheard and now_s >= self._clinical_until_s:
            self._miss(self._held)
        if fault := self._technical.unanswered():
            self._technical_until_s, self._fault_cause = now_s + _TECHNICAL_HOLD_S, fault.message
        causes: dict[Lamp, str] = {
            "spike": "spike" if now_s < self._pulse_until_s else "",
            "spike_wave": self._held.name if self._held and now_s >= self._held_off_until_s else "",
            "technical": self._fault_cause if now_s < self._technical_until_s else "",
        }
        for lamp, cause in causes.items():
            lit = bool(cause) and now_s >= self._muted_until_s
            if lit != self._lit[lamp]:
                self._lit[lamp] = lit
                self._changes.append(LampChange(now_s, lamp, lit, cause if lit else why_off))


def _after(time_s: float, duration_s: float) -> float:
    """Returns the sum, rounded so that floating-point error cannot make a deadline miss its tick."""
    return round(time_s + duration_s, 6)
