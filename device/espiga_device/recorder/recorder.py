"""The recorder: a thread with its own place in the ring, so that a slow disk holds up neither reader nor alarm."""

import logging
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

from espiga_device.acquisition.acquisition import Acquisition
from espiga_device.alarms.state import LampChange, TechnicalFault
from espiga_device.eeg.events import Findings
from espiga_device.formats.summary import Summary
from espiga_device.recorder.disk_space import DiskSpace
from espiga_device.recorder.session import Session
from espiga_firmware.converters.converter import RATE_HZ
from espiga_firmware.errors import EspigaError

_log = logging.getLogger(__name__)
_STALLED_S = 1.5  # one write that takes this long raises the technical alarm
_RETRY_S = 0.25
_LAST_SPIKE = RATE_HZ  # a session waits at least this long past its end for what the detector still owes it
_LAST_VERDICT = 30 * RATE_HZ  # and at most this long
_CLOSING_S = 30.0


class Recorder:
    def __init__(self, acquisition: Acquisition, space: DiskSpace, sync: Callable[[int], None] = os.fsync) -> None:
        self._acquisition, self.space, self._sync = acquisition, space, sync
        self._sessions: list[Session] = []
        self._news: deque[tuple[Findings, tuple[LampChange, ...]]] = deque()
        self._had_ongoing = False
        self._analysed = 0
        self._problem = ""
        self._busy_since_s = math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="recorder", daemon=True)
        self.closed: dict[Path, Summary] = {}
        self.unsaved_s = 0.0

    def start(self) -> None:
        self._thread.start()

    def begin(self, session: Session) -> None:
        self._sessions.append(session)

    def note(self, analysed: int, findings: Findings, changes: tuple[LampChange, ...]) -> None:
        """What the loop found in the samples up to `analysed`. Never waits."""
        if findings.events or findings.verdicts or findings.ongoing or self._had_ongoing or changes:
            self._news.append((findings, changes))
        self._had_ongoing, self._analysed = bool(findings.ongoing), analysed

    def oldest_needed(self) -> float:
        """The first sample that a fast simulation must keep. A full disk keeps nobody waiting."""
        unfinished = (session.written for session in tuple(self._sessions) if session.written < session.stop)
        return math.inf if self._problem else min(unfinished, default=math.inf)

    def faults(self) -> Iterator[TechnicalFault]:
        if self._problem:
            yield TechnicalFault("disk", self._problem)
        elif time.monotonic() - self._busy_since_s > _STALLED_S:
            yield TechnicalFault(
                "disk", "The disk has stalled; samples wait in memory. If it recurs, replace the disk."
            )
        elif low := self.space.fault():
            yield low

    def close(self) -> None:
        """After the stream has ended: write what is left and close every session."""
        self._closing.set()
        if self._thread.ident is None:
            return  # the monitor refused to start
        self._thread.join(_CLOSING_S)
        for session in tuple(self._sessions):
            unsaved_s = (min(session.stop, self._acquisition.report.position) - session.written) / RATE_HZ
            self.unsaved_s += max(unsaved_s, 1 / RATE_HZ)
            _log.warning(
                "%s could not be closed, and its last %g s are NOT SAVED. %s The next start closes what is there.",
                *(session.folder, unsaved_s, self._problem or "The disk does not answer."),
            )

    def _keep_writing(self) -> None:
        while True:
            closing, available = self._closing.is_set(), self._acquisition.report.position
            try:
                self._problem = self._write_all(available, closing)
            except Exception:
                self._problem = "The recorder has failed. Start the monitor again."
                raise
            finally:
                self._busy_since_s = math.inf
            if closing:
                return
            self.space.look()
            if self._problem or self._acquisition.ended:
                self._closing.wait(_RETRY_S)
            else:
                self._acquisition.wait_beyond(available + RATE_HZ - 1 - available % RATE_HZ, 1.0)

    def _write_all(self, available: int, closing: bool) -> str:
        """Gives what went wrong, if anything. A session that cannot be written does not hold up the next."""
        analysed = self._analysed
        news = [self._news.popleft() for _ in range(len(self._news))]
        sessions = tuple(self._sessions)  # after the news: it holds every session that the news can be about
        for session in sessions:
            if closing:
                session.stop = min(session.stop, available)
            for findings, changes in news:
                session.add(findings, changes)
        problem = ""
        for session in sessions:
            try:
                self._write(session, available, math.inf if closing else analysed)
            except OSError as error:
                problem = f"The recording cannot be written: {error.strerror}. Make room, or check the disk."
            except EspigaError as error:
                problem = str(error)
        return problem

    def _write(self, session: Session, available: int, analysed: float) -> None:
        self._busy_since_s = time.monotonic()
        while session.write_some(available, self._sync):
            self._busy_since_s = time.monotonic()
        owed = _LAST_SPIKE if session.judged >= session.stop else _LAST_VERDICT
        if session.written >= session.stop and analysed >= session.stop + owed:
            session.close(self._sync)
            self._sessions.remove(session)
            if session.written > session.first:
                self.closed[session.folder] = session.summary
