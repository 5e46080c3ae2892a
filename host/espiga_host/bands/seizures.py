"""The seizures to study: a recording's own, or those in a table or a CHB-MIT summary."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from espiga_device.eeg.events import Event, EventKind
from espiga_device.formats.typed_text import read_typed_text
from espiga_firmware.errors import EspigaError
from espiga_host.intake.annotation_tables import SEIZURE_LIST_COLUMNS, names_a_seizure
from espiga_host.intake.table_dialect import SPACES, readings
from espiga_host.intake.typed_table import MAX_TABLE_BYTES, Row, TypedTable, is_value, parse_typed_table

_PUBLISHED_ORDER = ("file", "start", "end", "channel")
_FORM = "Each row needs a file, the seizure's start and end in seconds, and optionally a channel."
_IMPLIED_SUFFIXES = ("", ".edf", ".EDF", ".bdf", ".BDF")
_SUMMARY_FILE = re.compile(r"[\s\"]*File Name\s*:\s*(.*)", re.IGNORECASE)
_SUMMARY_TIME = re.compile(r"[\s\"]*Seizure\s*(?:\d+\s*)?(Start|End) Time\s*:\s*(\d{1,9}(?:[.,]\d+)?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Seizure:
    start_s: float
    end_s: float
    channel: str | None = None  # a name, or the file's own number from 1

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return start_s < self.end_s and end_s > self.start_s


def own_seizures(events: Iterable[Event]) -> list[Seizure]:
    """Returns the lasting discharges and the notes that name a seizure. Those that overlap are joined."""
    spans = sorted(
        (event.onset_s, event.end_s)
        for event in events
        if event.kind.is_episode
        or (event.trial_type == EventKind.NOTE and event.duration_s > 0 and names_a_seizure(event.text))
    )
    seizures: list[Seizure] = []
    for start_s, end_s in spans:
        if seizures and start_s <= seizures[-1].end_s:
            earlier = seizures.pop()
            start_s, end_s = earlier.start_s, max(end_s, earlier.end_s)
        seizures.append(Seizure(round(start_s, 4), round(end_s, 4)))
    return seizures


def apart_from(seizure: Seizure, seizures: Iterable[Seizure]) -> list[Seizure]:
    """Returns the seizures that do not overlap this one. Those that do are the same seizure, listed or found again."""
    return [other for other in seizures if not seizure.overlaps(other.start_s, other.end_s)]


def read_seizure_list(path: Path) -> list[tuple[Path, Seizure]]:
    """Returns each seizure with the absolute path of its recording, in the list's order."""
    text = read_typed_text(path, MAX_TABLE_BYTES)
    is_summary = re.search(r"^\W{0,9}Number of Seizures in File", text, re.IGNORECASE | re.MULTILINE)
    named = list(_from_summary(path, text) if is_summary else _from_table(parse_typed_table(path, text)))
    places = {name: _recording_path(path, name) for name, _ in named}
    return [(places[name], seizure) for name, seizure in named]


def _from_summary(path: Path, text: str) -> Iterator[tuple[str, Seizure]]:
    name, start_s = "", None
    for number, line in enumerate(text.split("\n"), start=1):
        file, time = _SUMMARY_FILE.match(line), _SUMMARY_TIME.match(line)
        if file and start_s is None:
            name = file[1].strip(' \t",;')
        elif file or time:
            seconds = float(time[2].replace(",", ".")) if time and time[2] else None
            is_start = time is not None and time[1].lower() == "start"
            if (
                seconds is None
                or not name
                or is_start != (start_s is None)
                or (start_s is not None and seconds <= start_s)
            ):
                raise EspigaError(f"{path}, line {number}: a seizure needs a file, a start time and a later end time.")
            if start_s is not None:
                yield name, Seizure(start_s, seconds)
            start_s = seconds if is_start else None
    if start_s is not None:
        raise EspigaError(f"{path} stops before the end time of its last seizure. Copy it again.")


def _from_table(table: TypedTable) -> Iterator[tuple[str, Seizure]]:
    if any(cell.endswith("_during") for row in table.rows[:5] for cell in row.cells):
        raise EspigaError(
            f"{table.path} holds a study's results, not a list of seizures. For its statistics, add --stats."
        )
    columns, body = _columns(table)
    rows = [row for row in body.rows if not _is_remark(row, columns)]
    if not rows:
        raise EspigaError(f"{table.path} lists no seizure. {_FORM}")
    for row in rows:
        name, at = (row.cell(columns["file"]), columns) if columns else _by_position(body, row)
        if not name:
            raise body.error(row, f"it names no file. {_FORM}")
        width = len(body.header) if columns else at["channel"] + 1
        if table.dialect.separator == "," and any(map(str.isdecimal, row.cells[width:])):
            raise body.error(row, f"it has too many numbers. Are decimal commas taken for separators? {_FORM}")
        has_end = "end" in at and (row.cell(at["end"]) or "duration" not in at)
        if not (row.cell(at["start"]) or row.cell(at.get("end")) or row.cell(at.get("duration"))):
            continue
        start_s = body.seconds(row, at["start"])
        end_s = body.seconds(row, at["end"]) if has_end else start_s + body.seconds(row, at["duration"])
        if start_s == end_s == 0:  # the published way to say that a file has no seizure
            continue
        if not 0 <= start_s < end_s:
            raise body.error(row, f"a seizure cannot start at {start_s:g} s and end at {end_s:g} s. Correct the times.")
        yield name, Seizure(start_s, end_s, _channel(row.cell(at.get("channel"))))


def _columns(table: TypedTable) -> tuple[dict[str, int], TypedTable]:
    """Returns the columns and the rows below the header. The columns are empty if the published order applies."""
    columns, body = table.find_header(SEIZURE_LIST_COLUMNS)
    in_order = sorted(columns, key=columns.__getitem__)
    if table.dialect.separator == SPACES and any(len(row.cells) != len(body.header) for row in body.rows):
        # A name of several words is several cells, so only the order of the names counts.
        columns, body = {key: at for at, key in enumerate(in_order)}, replace(body, header=())
        if in_order[:3] == list(_PUBLISHED_ORDER[:3]):
            return {}, body
    if {"file", "start"} <= columns.keys() and {"end", "duration"} & columns.keys():
        return columns, body
    if any(columns.get(key, at) != at for at, key in enumerate(_PUBLISHED_ORDER[:3])):
        missing = next(key for key in _PUBLISHED_ORDER if key not in columns)
        raise EspigaError(f"{table.path} has no column named `{missing}`. {_FORM}")
    return {}, body


def _is_remark(row: Row, columns: dict[str, int]) -> bool:
    """Whether the row is a total, or a note under the table."""
    times = [row.cell(columns.get(key)) for key in ("start", "end", "duration")] if columns else row.cells[1:]
    is_words = not any(map(is_value, times)) and not re.search(r"\.[eb]df\b", " ".join(row.cells), re.IGNORECASE)
    return row.is_total or is_words


def _by_position(table: TypedTable, row: Row) -> tuple[str, dict[str, int]]:
    """Returns the file's name and the columns after it. Between spaces, the name may be several cells."""
    first = next((at for at, cell in enumerate(row.cells[:2]) if cell and not is_value(cell)), 0)
    stop = first + 1
    if table.dialect.separator == SPACES:
        suffixed = (at + 1 for at, cell in enumerate(row.cells) if re.search(r"\.[A-Za-z]{3,4}$", cell))
        stop = next(suffixed, stop)
    return " ".join(row.cells[first:stop]), {"start": stop, "end": stop + 1, "channel": stop + 2}


def _channel(cell: str) -> str | None:
    """Returns the channel's name or number. A spreadsheet may save channel 18 as `18.0`."""
    number = next((value for value in readings(cell) if value is not None and value.is_integer()), None)
    return (cell or None) if number is None else f"{number:.0f}"


def _recording_path(table: Path, name: str) -> Path:
    """Finds the recording relative to the table, with either slash, in any case, and with or without `.edf`."""
    path = Path(os.path.normpath(table.absolute().parent / name.replace("\\", "/")))
    candidates = [Path(f"{path}{suffix}") for suffix in _IMPLIED_SUFFIXES]
    try:
        if exact := next((candidate for candidate in candidates if candidate.exists()), None):
            return exact
        folded = {candidate.name.casefold() for candidate in candidates}
        return next((other for other in sorted(path.parent.iterdir()) if other.name.casefold() in folded), path)
    except OSError:
        return path
