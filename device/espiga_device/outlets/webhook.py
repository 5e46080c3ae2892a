"""Posts a notice when an alarm is raised or cleared, from a thread of its own, in order and with retries.

A notice never names the subject.
"""

import base64
import http.client
import logging
import math
import threading
import time
import uuid
from collections import deque
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Literal
from urllib.parse import unquote, urlsplit

import msgspec

from espiga_device.alarms.state import AlarmState
from espiga_device.live.updates import Status, Update
from espiga_firmware.errors import EspigaError

FORMAT_VERSION = 1

Kind = Literal["clinical", "technical"]
Change = Literal["raised", "cleared"]

MAX_WAITING = 256
GIVE_UP_AFTER_S = 600.0
FIRST_PAUSE_S = 1.0
ALARM_AFTER_S = 10.0  # of failing to deliver a notice, and for as long after one is given up
_LONGEST_PAUSE_S = 30.0
_TIMEOUT_S = 5.0
_CLOSE_WAIT_S = 2.0
_WORTH_RETRYING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_log = logging.getLogger(__name__)


class Notice(msgspec.Struct, frozen=True):
    format_version: int
    id: str  # the same in every attempt to deliver it
    monitor: str
    kind: Kind
    alarm: str
    change: Change
    channels: tuple[str, ...]
    time_s: float
    at: str  # ISO 8601, by the monitor's clock
    muted: bool
    simulated: bool
    text: str  # one line for people; chat services show this key


@dataclass(frozen=True)
class _Alarm:
    kind: Kind
    name: str
    channels: tuple[str, ...] = ()
    onset_s: float | None = None  # tells a new run from one whose alarm is still held


class NoticeWriter:
    def __init__(self, monitor: str) -> None:
        self._monitor = monitor
        self._present: list[_Alarm] = []

    def changes(self, status: Status) -> list[Notice]:
        before, now = self._present, _alarms(status.alarms)
        self._present = now
        going_on = {alarm.name for alarm in now}
        raised = [self._notice(alarm, "raised", status) for alarm in now if alarm not in before]
        return raised + [self._notice(alarm, "cleared", status) for alarm in before if alarm.name not in going_on]

    def _notice(self, alarm: _Alarm, change: Change, status: Status) -> Notice:
        where = f" on {', '.join(alarm.channels)}" if alarm.channels else ""
        simulated = " (simulated patient)" if status.simulated else ""
        return Notice(
            format_version=FORMAT_VERSION,
            id=str(uuid.uuid4()),
            monitor=self._monitor,
            kind=alarm.kind,
            alarm=alarm.name,
            change=change,
            channels=alarm.channels,
            time_s=float(status.time_s),
            at=datetime.now(UTC).isoformat(timespec="milliseconds"),
            muted=bool(status.alarms.mute_left_s > 0),
            simulated=status.simulated,
            text=f"{self._monitor}: {alarm.kind} alarm {change}: {alarm.name.replace('_', ' ')}{where}{simulated}",
        )


class Webhook:
    def __init__(self, monitor: str, url: str) -> None:
        self._url = urlsplit(url)  # only its host is ever logged: the rest may be a password
        self._writer = NoticeWriter(monitor)
        self._waiting: deque[tuple[float, Notice]] = deque(maxlen=MAX_WAITING)  # each with its deadline
        self._news = threading.Event()
        self._closing = False
        self._n_dropped = 0
        self._trouble = "", 0.0  # why a notice is late or lost, and until when that is an alarm
        self._thread = threading.Thread(target=self._deliver_all, name="webhook", daemon=True)
        self._thread.start()

    def problem(self) -> str:
        cause, until_s = self._trouble
        if time.monotonic() >= until_s:
            return ""
        return f"The webhook at {self._url.hostname} gets no notices ({cause}). Check the network and its address."

    def notify(self, update: Update) -> None:
        if not self._thread.is_alive():
            raise EspigaError("The webhook's sender has failed.")
        for notice in self._writer.changes(update.status):
            self._n_dropped += len(self._waiting) == MAX_WAITING
            self._waiting.append((time.monotonic() + GIVE_UP_AFTER_S, notice))
            self._news.set()

    def close(self) -> None:
        self._closing = True
        self._news.set()
        self._thread.join(_CLOSE_WAIT_S)
        if n_undelivered := self._n_dropped + len(self._waiting) + self._thread.is_alive():
            _log.warning("The webhook at %s was too slow for %d notices.", self._url.hostname, n_undelivered)

    def _deliver_all(self) -> None:
        while self._waiting or not self._closing:
            if self._waiting:
                self._deliver(*self._waiting.popleft())
            else:
                self._await_news(None)

    def _deliver(self, deadline_s: float, notice: Notice) -> None:
        pause_s, alarm_at_s = FIRST_PAUSE_S, time.monotonic() + ALARM_AFTER_S
        while True:
            try:
                status = self._post(notice)
            except (OSError, ValueError, http.client.HTTPException) as error:
                problem, may_pass = getattr(error, "strerror", None) or type(error).__name__, True
            else:
                if HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
                    self._trouble = "", 0.0
                    return
                problem = f"status {status}"
                may_pass = status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in _WORTH_RETRYING
            if self._closing or not may_pass or time.monotonic() > deadline_s:
                self._trouble = problem, time.monotonic() + ALARM_AFTER_S
                _log.warning(
                    "The webhook at %s failed (%s). Not delivered: %s", self._url.hostname, problem, notice.text
                )
                return
            if time.monotonic() >= alarm_at_s or self.problem():
                self._trouble = problem, math.inf
            if pause_s == FIRST_PAUSE_S:
                _log.warning("The webhook at %s failed (%s). Trying again.", self._url.hostname, problem)
            self._await_news(pause_s)  # a new alarm cuts the pause short
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def _await_news(self, timeout_s: float | None) -> None:
        self._news.wait(timeout_s)
        self._news.clear()

    def _post(self, notice: Notice) -> int:
        """Posts a notice and returns the status. Redirects are not followed."""
        url = self._url
        headers = {"Content-Type": "application/json", "User-Agent": "Espiga"}
        if url.username is not None:
            login = unquote(f"{url.username}:{url.password or ''}")
            headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        connect = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        with closing(connect(url.netloc.rpartition("@")[2], timeout=_TIMEOUT_S)) as connection:
            target = (url.path or "/") + (f"?{url.query}" if url.query else "")
            connection.request("POST", target, msgspec.json.encode(notice), headers)
            return connection.getresponse().status


def _alarms(state: AlarmState) -> list[_Alarm]:
    clinical = [_Alarm("clinical", state.clinical, onset_s=state.clinical_onset_s)] if state.clinical else []
    faults = (fault for fault in state.faults if fault.name != "webhook")  # its own would only fail again
    return clinical + [_Alarm("technical", fault.name, fault.channels) for fault in faults]
