"""When each lamp is lit. Pure code: it is told the time, so that it behaves alike at any speed of replay."""

import math
from collections.abc import Iterable

from espiga_device.alarms.settings import AlarmSettings
from espiga_device.alarms.state import AlarmState, Lamp, LampChange, TechnicalFault
from espiga_device.eeg.events import Event, Findings

_TECHNICAL_HOLD_S = 2.0  # a fault that is over at once still lights its lamp for long enough to be noticed
_NEVER = -math.inf


class AlarmRules:
    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self._hold_s = math.inf if settings.spike_wave_hold_s is None else settings.spike_wave_hold_s
        self._lit: dict[Lamp, bool] = {"spike": False, "spike_wave": False, "technical": False}
        self._changes: list[LampChange] = []
        self.restart()

    def restart(self) -> None:
        """Takes the time back to 0 and forgets every alarm. The lamps follow at the next `advance`."""
        self._now_s = 0.0
        self._muted_until_s = self._settings.mute_s if self._settings.start_muted else _NEVER
        self._pulse_until_s = self._clinical_until_s = self._held_off_until_s = self._technical_until_s = _NEVER
        self._clinical: Event | None = None
        self._unheard = False  # it waits out a mute or a hold-off, however long: an alarm is late, never dropped
        self._announced: set[tuple[str, float | None]] = set()  # runs under way that have raised the alarm
        self._faults: tuple[TechnicalFault, ...] = ()
        self._fault_cause = ""
        self._acknowledged_until_s: dict[tuple[str, str], float] = {}

    def advance(self, now_s: float, findings: Findings, faults: Iterable[TechnicalFault]) -> None:
        """Raise what was found at the moment it became known, and let expire what is due by `now_s`."""
        alarming = [e for e in (*findings.events, *findings.ongoing) if e.kind.alarm in ("spike", "clinical")]
        for event in sorted(alarming, key=lambda event: event.detected_at_s or 0):
            if event.kind.alarm == "spike":
                self._pulse(event)
                continue
            if _identity(event) not in self._announced:
                self._latch(event)
            if self._clinical:
                ended_s = now_s if event in findings.ongoing else event.end_s
                self._clinical_until_s = max(self._clinical_until_s, ended_s + self._hold_s)
        self._announced = {_identity(event) for event in findings.ongoing if event.kind.alarm == "clinical"}
        self._faults = tuple(faults)
        self._pass_time(now_s)

    def acknowledge(self) -> None:
        """Ends the spike-wave alarm. A technical fault that stays raises its alarm again after `mute_s`."""
        if self._clinical:
            self._clinical, self._unheard = None, False
            self._held_off_until_s = self._now_s + self._settings.spike_wave_hold_off_s
        self._acknowledged_until_s = dict.fromkeys(_parts(self._faults), self._now_s + self._settings.mute_s)
        self._technical_until_s = _NEVER
        self._show("acknowledged")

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

    def state(self) -> AlarmState:
        return AlarmState(
            spike_lamp=self._lit["spike"],
            clinical_lamp=self._lit["spike_wave"],
            technical_lamp=self._lit["technical"],
            clinical=self._clinical.trial_type if self._clinical else "",
            clinical_onset_s=self._clinical.onset_s if self._clinical else None,
            faults=self._faults,
            mute_left_s=max(self._muted_until_s - self._now_s, 0.0),
        )

    def _pulse(self, spike: Event) -> None:
        self._pass_time(spike.detected_at_s or 0)
        if self._now_s >= _after(self._pulse_until_s, self._settings.spike_hold_off_s):
            self._pulse_until_s = _after(self._now_s, self._settings.spike_pulse_ms / 1000)
            self._show("")

    def _latch(self, run: Event) -> None:
        self._pass_time(run.detected_at_s or 0)
        self._clinical, self._unheard = run, True
        self._show("")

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
        if not self._unheard and now_s >= self._clinical_until_s:
            self._clinical = None
        present = _parts(self._faults)
        self._acknowledged_until_s = {p: t for p, t in self._acknowledged_until_s.items() if p in present and t > now_s}
        if unheeded := [fault for part, fault in present.items() if part not in self._acknowledged_until_s]:
            self._technical_until_s, self._fault_cause = now_s + _TECHNICAL_HOLD_S, unheeded[0].message
        causes: dict[Lamp, str] = {
            "spike": "spike" if now_s < self._pulse_until_s else "",
            "spike_wave": self._clinical.trial_type if self._clinical and now_s >= self._held_off_until_s else "",
            "technical": self._fault_cause if now_s < self._technical_until_s else "",
        }
        for lamp, cause in causes.items():
            lit = bool(cause) and now_s >= self._muted_until_s
            if lit != self._lit[lamp]:
                self._lit[lamp] = lit
                self._changes.append(LampChange(now_s, lamp, lit, cause if lit else why_off))


def _identity(run: Event) -> tuple[str, float | None]:
    return run.trial_type, run.detected_at_s


def _parts(faults: tuple[TechnicalFault, ...]) -> dict[tuple[str, str], TechnicalFault]:
    """Splits faults by channel, so that a second loose lead alarms even if the first was acknowledged."""
    return {(fault.name, channel): fault for fault in faults for channel in fault.channels or ("",)}


def _after(time_s: float, duration_s: float) -> float:
    """Returns the sum, rounded so that floating-point error cannot make a deadline miss its tick."""
    return round(time_s + duration_s, 6)
