"""What a restart needs to go on with the same study. It is a hidden file beside the sessions, kept up to date."""

import logging
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from espiga_device.alarms.missed import with_missed
from espiga_device.alarms.settings import Mode
from espiga_device.alarms.state import MissedAlarm
from espiga_device.configuration.config import Config
from espiga_device.detection.settings import MAX_REPEAT_COUNT, Sensitivity
from espiga_device.formats.safe_writes import remove_drafts, write_atomically
from espiga_device.formats.session_folders import FolderLock
from espiga_device.formats.versioned_json import decode_versioned
from espiga_device.live.updates import CutShort, Update
from espiga_device.monitor.plan import Plan
from espiga_firmware.errors import EspigaError

STUDY_FILE = ".study.json"
FORMAT_VERSION = 1
GOES_ON_WITHIN_S = 12 * 3600  # after longer, the electrodes may be on someone else
_SAVE_EVERY_S = 2.0  # and so the most by which the time that the monitor was down is overstated
_CLOSE_WAIT_S = 2.0
_log = logging.getLogger(__name__)

# interrupted: by the system, or by a failure. left: by Ctrl-C. finished: at the end of its replay or its duration.
Ending = Literal["interrupted", "left", "finished"]


class Choices(msgspec.Struct, frozen=True):
    """The settings that an operator can change."""

    mode: Mode
    sensitivity: Sensitivity
    repeat_count: Annotated[int, msgspec.Meta(ge=1, le=MAX_REPEAT_COUNT)]

    @classmethod
    def of(cls, config: Config) -> "Choices":
        return cls(config.mode, config.detection.sensitivity, config.detection.artifacts.repeat_count)


class SavedStudy(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    setup: tuple[str, ...]  # with another source, subject or electrodes in the configuration, it is another study
    alive_at: Annotated[datetime, msgspec.Meta(tz=True)]
    goes_on: bool = True  # otherwise only its missed alarms are kept
    configured: Choices
    chosen: Choices
    session: str | None = None  # the folder that was being recorded
    subject: str | None = None
    carried_on_without: tuple[str, ...] = ()
    missed: tuple[MissedAlarm, ...] = ()  # with those that were sounding
    cut_short: tuple[CutShort, ...] = ()

    def applied_to(self, config: Config) -> Config:
        """Returns the configuration with the operator's choices. A key that was edited in the file since then wins."""
        if not self.goes_on:
            return config
        now, before, chosen = map(msgspec.structs.astuple, (Choices.of(config), self.configured, self.chosen))
        mode, sensitivity, count = (
            choice if value == old else value for value, old, choice in zip(now, before, chosen, strict=True)
        )
        artifacts = msgspec.structs.replace(config.detection.artifacts, repeat_count=count)
        detection = msgspec.structs.replace(config.detection, sensitivity=sensitivity, artifacts=artifacts)
        return msgspec.structs.replace(config, mode=mode, detection=detection)


def load_study(folder: Path, plan: Plan, now: datetime) -> SavedStudy | None:
    """Returns what the last monitor with this setup left in the sessions' folder, unless it is still recording."""
    path = folder / STUDY_FILE
    try:
        saved = decode_versioned(path, path.read_bytes(), SavedStudy, FORMAT_VERSION)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, EspigaError) as error:
        _log.warning("%s cannot be read, so this is a new study: %s", path, error)
        return None
    if saved.setup != _setup(plan) or (saved.session and _is_being_recorded(folder / saved.session)):
        return None
    is_recent = (now - saved.alive_at).total_seconds() < GOES_ON_WITHIN_S
    return msgspec.structs.replace(saved, goes_on=saved.goes_on and is_recent)


class StudyKeeper:
    """Saves the study from a thread of its own. A disk that fails has the recorder's alarm."""

    def __init__(
        self, folder: Path, plan: Plan, now: Callable[[], datetime], subject: Callable[[], str | None]
    ) -> None:
        self.ending: Ending = "interrupted"
        self._path, self._now, self._subject = folder / STUDY_FILE, now, subject
        self._setup, self._configured = _setup(plan), Choices.of(plan.config)
        self._latest: SavedStudy | None = None
        self._wake, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._keep_saving, name="study", daemon=True)
        self._thread.start()

    def notify(self, update: Update) -> None:
        status, missed = update.status, update.status.alarms.missed
        for alarm in status.alarms.active:
            if alarm.kind == "clinical" and not alarm.answer:  # a fault that is still there is raised anew
                missed = with_missed(missed, alarm)
        episodes = (event for event in update.findings.ongoing if event.kind.is_episode)
        cut_short = [CutShort("event", event.trial_type, event.duration_s) for event in episodes]
        if status.phase:
            cut_short.append(CutShort("phase", status.phase.name, round(status.time_s - status.phase.onset_s, 1)))
        if status.window_confirmed:
            cut_short.append(CutShort("window"))
        session, before = status.session.name if status.session else None, self._latest
        if not status.time_s and status.restart:  # the board has yet to answer, so nothing has replaced these
            session, cut_short = status.restart.follows, list(status.restart.cut_short)
        self._latest = SavedStudy(
            setup=self._setup,
            alive_at=status.restart.stopped_at if status.restart and not status.time_s else self._now(),
            configured=self._configured,
            chosen=msgspec.convert(status, Choices, from_attributes=True),
            session=session,
            subject=self._subject(),
            carried_on_without=status.carried_on_without,
            missed=tuple(replace(each, onset_s=None) for each in missed),
            cut_short=tuple(cut_short),
        )
        if not before or _gist(before) != _gist(self._latest):
            self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(_CLOSE_WAIT_S)

    def _keep_saving(self) -> None:
        with suppress(OSError):
            remove_drafts(self._path)
        while not self._closing:
            self._wake.wait(_SAVE_EVERY_S)
            self._wake.clear()
            self._save(self._latest)
        if (last := self._latest) is None or self.ending == "interrupted":
            self._save(last)
        elif self.ending == "left" and last.missed:
            self._save(msgspec.structs.replace(last, goes_on=False))
        else:
            with suppress(OSError):
                self._path.unlink()

    def _save(self, study: SavedStudy | None) -> None:
        with suppress(OSError, EspigaError):
            if study:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(self._path, msgspec.json.encode(study, enc_hook=float))


def _setup(plan: Plan) -> tuple[str, ...]:
    origin = plan.origin.encode(errors="replace").decode()  # a replayed file's name may not be UTF-8
    return origin, plan.config.recording.subject, *(channel.name for channel in plan.config.channels)


def _gist(study: SavedStudy) -> tuple[object, ...]:
    """Returns what is worth a write at once when it changes: all but the times."""
    names = [(each.name, each.count) for each in study.missed], [each.name for each in study.cut_short]
    return study.chosen, study.session, study.carried_on_without, names


def _is_being_recorded(session: Path) -> bool:
    try:
        with closing(FolderLock(session)):
            return False
    except OSError as error:
        return isinstance(error, BlockingIOError)
