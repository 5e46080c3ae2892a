"""Closes the sessions whose monitor died."""

import logging
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import replace
from io import FileIO
from pathlib import Path

import msgspec

from espiga_device.eeg.events import Event, EventKind, Findings
from espiga_device.formats.edf_writer import BdfWriter, FileHeader, SignalHeader
from espiga_device.formats.safe_writes import GrowingTable, remove_drafts
from espiga_device.formats.session_folders import ALARMS_FILE, RAW_FILE, FolderLock, subfolders
from espiga_device.formats.summary import SUMMARY_FILE, Summary, Tally, read_summary, unjudged_end, write_summary
from espiga_device.formats.tables import EVENTS_FILE, FindingsWriter, read_events, read_verdicts
from espiga_device.recorder.session import ALARM_HEADER
from espiga_firmware.converters.converter import RATE_HZ, Scale
from espiga_firmware.errors import EspigaError

_log = logging.getLogger(__name__)


def recover_sessions(parents: Iterable[Path]) -> None:
    """Closes the sessions left open directly inside these folders, except those still being written."""
    for folder in (folder for parent in parents for folder in subfolders(parent)):
        if _left_open(folder):
            try:
                with suppress(BlockingIOError), closing(FolderLock(folder)):
                    if summary := _left_open(folder):  # it may have been closed meanwhile
                        duration_s = _recover(folder, summary)
                        _log.warning("%s was left open, and is now closed with its %g s.", folder, duration_s)
            except (OSError, EspigaError) as error:
                _log.warning("%s was left open and could not be closed: %s", folder, error)


def _left_open(folder: Path) -> Summary | None:
    with suppress(OSError, EspigaError):
        if (summary := read_summary(folder)).state == "recording":
            return summary
    return None


def _recover(folder: Path, summary: Summary) -> float:
    for name in (SUMMARY_FILE, EVENTS_FILE):
        remove_drafts(folder / name)
    # Only the sizes of this header are used; the file keeps its own.
    layout = FileHeader(tuple(SignalHeader(name, Scale(0, 1, 0, 1)) for name in summary.channels), RATE_HZ)
    raw_path = folder / RAW_FILE
    n_records = (raw_path.stat().st_size - layout.size) // layout.record_bytes if raw_path.exists() else 0

    alarms, tables = GrowingTable(folder / ALARMS_FILE, ALARM_HEADER, resume=True), FindingsWriter(folder, resume=True)
    alarms.flush()
    alarms.close()
    tables.flush()
    stored = {_identity(event) for event in read_events(folder)}
    unfinished = (event for event in summary.ongoing if _identity(event) not in stored and event.onset_s < n_records)
    tables.add(Findings(events=tuple(replace(event, duration_s=n_records - event.onset_s) for event in unfinished)))
    # A disk that was full may have taken the verdicts, which are small, for seconds whose samples it refused.
    verdicts = tuple(read_verdicts(folder))
    unsaved = Event(n_records, len(verdicts) - n_records, EventKind.GAP, detected_at_s=n_records)
    at_the_end = (unsaved,) if unsaved.duration_s > 0 else unjudged_end(len(verdicts), n_records)
    tables.add(Findings(events=tuple(event for event in at_the_end if _identity(event) not in stored)))
    tables.close()

    events = tuple(read_events(folder))
    if n_records > 0:
        raw = BdfWriter(FileIO(raw_path, "r+"), layout, n_records)
        # Rows are written ahead of the samples, so a gap or a run may reach past the last one.
        begun = (event for event in events if event.onset_s < n_records)
        raw.annotate_events(replace(e, duration_s=min(e.duration_s, n_records - e.onset_s)) for e in begun)
        raw.drop_annotations_already_stored()
        raw.close()
    tally = Tally(RATE_HZ)
    tally.add(Findings(events=events, verdicts=verdicts))
    write_summary(folder, msgspec.structs.replace(tally.totalled(summary, n_records), state="recovered", ongoing=()))
    return n_records


def _identity(event: Event) -> tuple[str, str, float, tuple[str, ...]]:
    leads = event.channels if event.trial_type == EventKind.LEAD_OFF else ()
    return event.trial_type, event.label, round(event.onset_s, 4), leads
