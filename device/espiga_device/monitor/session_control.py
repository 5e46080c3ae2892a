"""Which stretch of the monitor's samples goes to which session folder: start, stop and the daily roll-over."""

import math
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import msgspec

from espiga_device.acquisition.acquisition import Acquisition
from espiga_device.configuration.config import Config
from espiga_device.formats.edf_writer import FileHeader, SignalHeader
from espiga_device.formats.session_folders import SessionFolders
from espiga_device.formats.summary import Summary
from espiga_device.live.updates import SessionStatus
from espiga_device.recorder.recorder import Recorder
from espiga_device.recorder.session import Session
from espiga_firmware.converters.converter import RATE_HZ, Scale

_VERSION = version("espiga")


class SessionControl:
    def __init__(
        self,
        acquisition: Acquisition,
        recorder: Recorder,
        folders: SessionFolders,
        scale: Scale,
        origin: str,
        wall_clock_s: Callable[[], float],
    ) -> None:
        self._acquisition, self._recorder, self._folders = acquisition, recorder, folders
        self._scale, self._origin, self._wall_clock_s = scale, origin, wall_clock_s
        self.folder: Path | None = None  # of the recording in progress
        self.status: SessionStatus | None = None
        self._roll_over_at = 0

    def start(
        self, sample: int, subject: str, config: Config, *, follows: str | None = None, claim_now: bool = False
    ) -> None:
        """Records from the last whole second. With `claim_now`, a folder that cannot be used is refused at once."""
        first, source = sample - sample % RATE_HZ, self._acquisition.source
        age_s = (self._acquisition.report.position - first) / RATE_HZ / source.speed
        started = datetime.fromtimestamp(self._wall_clock_s() - age_s, UTC).astimezone()
        names = tuple(channel.name for channel in config.channels)
        header = FileHeader(
            tuple(SignalHeader(name, self._scale) for name in names),
            samples_per_record=RATE_HZ,
            start=started.replace(microsecond=0, tzinfo=None),
            subject=subject,
        )
        stored_config = msgspec.structs.replace(config, outlets=config.outlets.without_secrets())
        facts = Summary(
            duration_s=0,
            samples_lost=0,
            counts={},
            rate_hz=RATE_HZ,
            channels=names,
            source=self._origin,
            simulated=source.simulation is not None,
            subject=subject,
            started_at=started.isoformat(timespec="milliseconds"),
            follows=follows,
            espiga_version=_VERSION,
            configuration=msgspec.to_builtins(stored_config),
        )
        stop = first + round(config.recording.roll_over_h * 3600) * RATE_HZ
        folder = self._folders.name_next(started)
        session = Session(folder, self._acquisition.cursor(first), stop, header, facts)
        if claim_now:
            session.claim_folder()
        self._recorder.begin(session)
        self.folder, self.status, self._roll_over_at = (
            folder,
            SessionStatus(folder.name, subject, first / RATE_HZ),
            stop,
        )

    def stop(self) -> None:
        """Ends the recording at the next whole second."""
        if self.folder:
            self._recorder.end(self.folder, math.ceil((self._acquisition.report.position + 1) / RATE_HZ) * RATE_HZ)
        self.folder = self.status = None

    def roll_over(self, sample: int, config: Config) -> None:
        """Starts the next session where a full one ends, with no sample between them."""
        while self.status and sample >= self._roll_over_at:
            self.start(self._roll_over_at, self.status.subject, config, follows=self.status.name)
