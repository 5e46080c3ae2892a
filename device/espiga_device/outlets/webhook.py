"""Posts a notice when an alarm is raised or cleared, and for the other news of alarms and of the monitor."""

import uuid
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Literal
from urllib.parse import urlsplit

import msgspec

from espiga_device.alarms.state import AlarmKind, AlarmState, Priority, Urgency
from espiga_device.live.updates import Status, Update
from espiga_device.outlets import web_request
from espiga_device.outlets.courier import Courier
from espiga_device.outlets.news import Fact, News, in_words, news_in
from espiga_device.outlets.settings import OutletSettings

FORMAT_VERSION = 1

Change = Fact | Literal["cleared"]
_CAUSES: dict[Change, tuple[Fact, ...]] = {"raised": ("raised", "going_on"), "cleared": ("acknowledged", "ended")}


class Notice(msgspec.Struct, frozen=True):
    format_version: int
    id: str  # the same in every attempt to deliver it
    monitor: str
    kind: AlarmKind
    alarm: str
    change: Change
    channels: tuple[str, ...]
    time_s: float
    at: str  # ISO 8601, by the monitor's clock
    muted: bool
    simulated: bool
    text: str  # one line for people; chat services show this key
    fact: Fact | Literal["timed_out"]  # what lies behind the change
    priority: Priority | None
    urgency: Urgency
    duration_s: float | None
    going_on: bool
    acknowledged_by: str | None


@dataclass(frozen=True)
class _Shown:
    """An alarm as the lamps know it: raised while it is held or its fault is there, and then cleared."""

    kind: AlarmKind
    name: str
    channels: tuple[str, ...] = ()
    onset_s: float | None = None  # tells a new run from one whose alarm is still held


class Webhook:
    def __init__(self, settings: OutletSettings) -> None:
        self._settings = settings
        self._url = urlsplit(str(settings.webhook_url))  # only its host is ever logged: the rest may be a password
        self._courier = Courier(f"The webhook at {self._url.hostname}", web_request.TIMEOUT_S)
        self._status: Status | None = None

    def problem(self) -> str:
        return self._courier.problem()

    def notify(self, update: Update) -> None:
        self._courier.check_alive()
        status, untold = update.status, news_in(update, self._status is None, "webhook")
        before, now = _shown(self._status.alarms) if self._status else [], _shown(status.alarms)
        self._status = status
        changes: list[tuple[_Shown, Change]] = [(alarm, "raised") for alarm in now if alarm not in before]
        changes += [(alarm, "cleared") for alarm in before if alarm.name not in {each.name for each in now}]
        for news in untold:
            shown = _Shown(news.alarm.kind, news.alarm.name, news.alarm.channels) if news.alarm else _MONITOR
            caused = (each for each in changes if each[0].name == shown.name and news.fact in _CAUSES[each[1]])
            if change := next(caused, None):
                changes.remove(change)
            self._post(*(change or (shown, news.fact)), news, status)
        for change in changes:
            self._post(*change, None, status)

    def close(self) -> None:
        if self._status:
            self._post(_MONITOR, "stopped", News("stopped"), self._status)
        self._courier.close()

    def _post(self, shown: _Shown, change: Change, news: News | None, status: Status) -> None:
        alarm = news.alarm if news else next((each for each in status.alarms.active if each.name == shown.name), None)
        where = f" on {', '.join(shown.channels)}" if shown.channels else ""
        text = f"{shown.kind} alarm {change}: {shown.name.replace('_', ' ')}{where}"
        if news and (news.fact != "raised" or (alarm and alarm.urgency)):
            text = f"{text}. " * (change in _CAUSES) + in_words(news, status, self._settings.language)
        elif status.simulated:
            text += " (simulated patient)"
        notice = Notice(
            format_version=FORMAT_VERSION,
            id=str(uuid.uuid4()),
            monitor=self._settings.name,
            kind=shown.kind,
            alarm=shown.name,
            change=change,
            channels=shown.channels,
            time_s=float(status.time_s),
            at=datetime.now(UTC).isoformat(timespec="milliseconds"),
            muted=bool(status.alarms.mute_left_s > 0),
            simulated=status.simulated,
            text=f"{self._settings.name}: {text}",
            fact=news.fact if news else "raised" if change == "raised" else "timed_out",
            priority=alarm.priority if alarm else None,
            urgency=alarm.urgency if alarm else "",
            duration_s=float(alarm.duration_s) if alarm else None,
            going_on=bool(alarm and alarm.going_on),
            acknowledged_by=alarm.answer.by if alarm and alarm.answer else None,
        )
        self._courier.add(notice.text, partial(web_request.request, self._url, msgspec.json.encode(notice)))


_MONITOR = _Shown("technical", "monitor")


def _shown(state: AlarmState) -> list[_Shown]:
    clinical = [_Shown("clinical", state.clinical, onset_s=state.clinical_onset_s)] if state.clinical else []
    faults = (fault for fault in state.faults if fault.name != "webhook")  # its own would only fail again
    return clinical + [_Shown("technical", fault.name, fault.channels) for fault in faults]
