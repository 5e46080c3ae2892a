"""The recorder: a thread with its own place in the ring, so that a slow disk delays neither reader nor alarms.

The monitor's loop holds a `Recorder`, which sends messages. Only the thread's `_Writer` changes a session.
"""

import logging
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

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
_LAST_SPIKE = RATE_HZ  # a session waits at least this long past its end for the detector's last findings
_LAST_VERDICT = 30 * RATE_HZ  # and at most this long
_CLOSING_S = 30.0


class _End(NamedTuple):
    folder: Path
    sample: int


class _Found(NamedTuple):
    analysed: int
    findings: Findings
    lamp_changes: tuple[LampChange, ...]


_Message = Session | _End | _Found  # a session is handed over whole, and its sender never touches it again


class Recorder:
    """The loop's side of the recorder. Only `close` waits for the disk."""

    def __init__(self, acquisition: Acquisition, space: DiskSpace, sync: Callable[[int], None] = os.fsync) -> None:
        self._acquisition, self.space = acquisition, space
        self._messages: deque[_Message] = deque()
        self._closing = threading.Event()
        self._writer = _Writer(acquisition, space, sync, self._messages, self._closing)
        self._thread = threading.Thread(target=self._writer.run, name="recorder", daemon=True)
        self._requested: dict[Path, range] = {}  # the samples that each open session was asked to hold
        self._last_sent = _Found(0, Findings(), ())
        self.unsaved_s = 0.0

    @property
    def closed(self) -> dict[Path, Summary]:
        return {folder: summary for folder, summary in self._writer.closed.items() if summary}

    def start(self) -> None:
        self._thread.start()

    def begin(self, session: Session) -> None:
        self._requested[session.folder] = range(session.first, session.stop)
        self._messages.append(session)

    def end(self, folder: Path, sample: int) -> None:
        """Ends a session before `sample`, unless it was to end sooner."""
        requested = self._requested[folder]
        self._requested[folder] = range(requested.start, min(requested.stop, sample))
        self._messages.append(_End(folder, sample))

    def add(self, analysed: int, findings: Findings, lamp_changes: tuple[LampChange, ...]) -> None:
        """Sends what the loop found in the samples up to `analysed`. A turn with nothing new sends nothing."""
        last = self._last_sent
        is_new_second = analysed // RATE_HZ > last.analysed // RATE_HZ
        if is_new_second or lamp_changes or findings != Findings() or last.findings.ongoing:
            self._last_sent = _Found(analysed, findings, lamp_changes)
            self._messages.append(self._last_sent)

    def oldest_needed(self) -> float:
        """Returns the first sample that a fast simulation must keep. It need not wait for a full disk."""
        firsts = [samples.start for samples in self._unwritten().values() if samples]
        return math.inf if self._writer.problem else min(firsts, default=math.inf)

    def faults(self) -> Iterator[TechnicalFault]:
        if problem := self._writer.problem:
            yield TechnicalFault("disk", problem)
        elif time.monotonic() - self._writer.busy_since_s > _STALLED_S:
            yield TechnicalFault(
                "disk", "The disk has stalled; samples wait in memory. If it recurs, replace the disk."
            )
        elif low := self.space.fault():
            yield low

    def close(self) -> None:
        """Writes what is left and closes every session. Call it after the stream has ended."""
        self._closing.set()
        if self._thread.ident is None:
            return  # the monitor refused to start
        self._thread.join(_CLOSING_S)
        for folder, samples in self._unwritten().items():
            unsaved_s = (min(samples.stop, self._acquisition.report.position) - samples.start) / RATE_HZ
            self.unsaved_s += max(unsaved_s, 1 / RATE_HZ)
            _log.warning(
                "%s could not be closed, and its last %g s are NOT SAVED. %s The next start closes what is there.",
                *(folder, unsaved_s, self._writer.problem or "The disk does not answer."),
            )

    def _unwritten(self) -> dict[Path, range]:
        """Returns the samples still to be written for each open session, even one that the thread has yet to see."""
        written, closed = self._writer.written, self._writer.closed
        self._requested = {folder: samples for folder, samples in self._requested.items() if folder not in closed}
        return {
            folder: range(written.get(folder, samples.start), samples.stop)
            for folder, samples in self._requested.items()
        }


class _Writer:
    """The thread's side. The loop reads its public attributes, which are replaced whole and never changed in place."""

    def __init__(
        self,
        acquisition: Acquisition,
        space: DiskSpace,
        sync: Callable[[int], None],
        messages: deque[_Message],
        closing: threading.Event,
    ) -> None:
        self._acquisition, self._space, self._sync = acquisition, space, sync
        self._messages, self._closing = messages, closing
        self._sessions: dict[Path, Session] = {}
        self._analysed = 0
        self.problem = ""
        self.busy_since_s = math.inf
        self.written: Mapping[Path, int] = {}
        self.closed: Mapping[Path, Summary | None] = {}  # None for a session that never got a sample

    def run(self) -> None:
        while True:
            # Read before the messages, so that no session is written past an end that has already been sent.
            closing, available = self._closing.is_set(), self._acquisition.report.position
            try:
                self._receive(available if closing else None)
                self.problem = self._write_all(available, math.inf if closing else self._analysed)
            except Exception:
                self.problem = "The recorder has failed. Start the monitor again."
                raise
            finally:
                self.busy_since_s = math.inf
            if closing:
                return
            self._space.check()
            if self.problem or self._acquisition.ended:
                self._closing.wait(_RETRY_S)
            else:
                self._acquisition.wait_beyond(available + RATE_HZ - 1 - available % RATE_HZ, 1.0)

    def _receive(self, stream_end: int | None) -> None:
        """Begins and ends sessions first, so that the findings are cut to their final spans."""
        messages = [self._messages.popleft() for _ in range(len(self._messages))]
        for message in messages:
            if isinstance(message, Session):
                self._sessions[message.folder] = message
            elif isinstance(message, _End) and message.folder in self._sessions:
                self._sessions[message.folder].end_at(message.sample)
        if stream_end is not None:
            for session in self._sessions.values():
                session.end_at(stream_end)
        for found in (message for message in messages if isinstance(message, _Found)):
            self._analysed = found.analysed
            for session in self._sessions.values():
                session.add(found.findings, found.lamp_changes)

    def _write_all(self, available: int, analysed: float) -> str:
        """Returns what went wrong, if anything. A session that cannot be written does not delay the next."""
        problem = ""
        for session in tuple(self._sessions.values()):
            try:
                self._write(session, available, analysed)
            except OSError as error:
                problem = f"The recording cannot be written: {error.strerror}. Make room, or check the disk."
            except EspigaError as error:
                problem = str(error)
            finally:
                self._publish_progress()
        return problem

    def _write(self, session: Session, available: int, analysed: float) -> None:
        self._publish_progress()
        while session.write_some(available, self._sync):
            self._publish_progress()
        wait = _LAST_SPIKE if session.judged >= session.stop else _LAST_VERDICT
        if session.written >= session.stop and analysed >= session.stop + wait:
            session.close(self._sync)
            self.closed = {**self.closed, session.folder: session.summary if session.written > session.first else None}
            del self._sessions[session.folder]

    def _publish_progress(self) -> None:
        self.busy_since_s = time.monotonic()
        self.written = {folder: session.written for folder, session in self._sessions.items()}
