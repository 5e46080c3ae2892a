"""The vocabulary of annotation tables, in English and Spanish: the names of columns and of kinds of event.

It also finds the columns of a table of reference labels, by its header or else by their contents.
"""

import re
import unicodedata
from dataclasses import replace
from itertools import dropwhile
from pathlib import PureWindowsPath
from typing import Literal

from espiga_device.eeg.events import EventKind, kind_of
from espiga_firmware.errors import EspigaError
from espiga_host.intake import RECORDING_SUFFIXES
from espiga_host.intake.typed_table import Row, TypedTable

# A run is any discharge that lasts, such as spike-wave or a seizure.
LabelKind = Literal["spike", "run"]
Meaning = LabelKind | Literal["yes", "no", "not_spike", "not_run", "note"]

SHORTEST_RUN_S = 1.0  # a label without a kind is a run if it lasts this long, and a spike otherwise

# The names of columns. Where a header has several of them, the first here is taken.
_FILE_NAMES = ("file", "file name", "path", "recording", "archivo")
_START_NAMES = (
    *("start", "seizure start", "start time", "seizure start time", "onset", "seizure onset", "begin", "from"),
    "inicio",
)
_END_NAMES = (
    *("end", "seizure end", "end time", "seizure end time", "stop", "stop time", "offset", "seizure offset", "to"),
    *("fin", "final"),
)
_DURATION_NAMES = ("duration", "seizure duration", "dur", "length", "duracion")
_PEAK_NAMES = ("peak", "peak time", "pico")
_TIME_NAMES = (
    *("onset", "onset time", *_START_NAMES, "time", "t", "at", "seconds", "sec", "s", "ms", "latency", "timestamp"),
    *("spike time", "tiempo", "segundos"),
)
SEIZURE_LIST_COLUMNS = {
    "file": (*_FILE_NAMES, "file path", "record", "edf", "name", "fichero"),
    "start": _START_NAMES,
    "end": _END_NAMES,
    "duration": _DURATION_NAMES,
    "channel": (
        *("channel", "channel number", "channel name", "channel no", "channels", "chan", "ch", "electrode"),
        "canal",
    ),
}
# A column of times is under two keys, which is enough to make its row the header.
_LABEL_COLUMNS = {
    "onset": (*_PEAK_NAMES, *_TIME_NAMES),
    "peak": _PEAK_NAMES,
    "start": _TIME_NAMES,
    "criteria": ("criteria",),  # of spikes.csv: its words are not a kind
    "sample": ("sample", "samples", "sample index", "sample number", "muestra"),
    "duration": _DURATION_NAMES,
    "end": _END_NAMES,
    "kind": (
        *("trial type", "kind", "type", "event type", "class", "label", "event", "mark", "annotation", "description"),
        *("tipo", "clase", "etiqueta", "evento", "marca"),
    ),
    "status": ("status", "is spike", "spike", "verdict", "accepted", "es espiga", "espiga", "estado"),
    "file": (*_FILE_NAMES, "session", "registro"),
}

_MEANINGS: tuple[tuple[Meaning, str], ...] = (
    ("yes", r"^(1|y|yes|true|si|verdadero|x|accepted|added|unreviewed|aceptad[oa])$"),
    ("no", r"^(0|n|no|not|false|falso|rejected|rechazad[oa])$"),
    ("note", r"^(note|nota)$"),
    ("not_run", r"^(not?|non|false|sin)( an?| es)? ?(seizure|crisis|(poly)?spike (and )?wave|punta onda)"),
    ("not_spike", r"^(not?|non|false|sin)( an?| es)? ?(spike|sharp|espiga|punta)"),
    ("not_spike", r"\b(other|normal|background|artifact|artefact|blink|muscle|ecg|ekg|otr[oa]|artefacto|parpadeo)\b"),
    (
        "run",
        r"\b((poly)?spike ?(and )?waves?|g?swd|gsw|seizures?|seiz|sz|absence|crisis|ausencia|(punta|espiga) onda)\b",
    ),
    ("spike", r"\b((poly)?spikes?|spk|sharps?|ieds?|discharges?|[lg]pds?|espigas?|(poli)?puntas?|onda aguda)\b"),
)
_NOTED_SEIZURE = re.compile(r"(?!.*\b(?:no|not|non)\b).*\b(?:seizure|sz|ictal|crisis)(?:\b|_)", re.IGNORECASE)
_LONGEST_WORDS = 200  # characters
_UNIT_ROW_CELLS = ("", "s", "sec", "seconds", "text", "unit", "units")
_HEADER_ADVICE = "Put a header above the marks, such as onset,duration,kind or start,end,kind."


def meaning_of(words: str) -> Meaning | None:
    """Returns `spike` for `Sharp wave`, `not_spike` for `not a spike`, and None for words that name no kind."""
    unaccented = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", words[:_LONGEST_WORDS]))
    plain = " ".join(re.findall("[a-z0-9]+", unaccented.lower()))
    kind = kind_of(plain.replace(" ", "_"))
    if kind != EventKind.OTHER:  # a row of an events.tsv
        return "run" if kind.is_episode else "spike" if kind.is_discharge else "note"
    return next((meaning for meaning, pattern in _MEANINGS if re.search(pattern, plain)), None)


def names_a_seizure(note: str) -> bool:
    """Whether a note in a recording says that a seizure took place."""
    return _NOTED_SEIZURE.match(note[:_LONGEST_WORDS]) is not None


def find_columns(whole: TypedTable) -> tuple[dict[str, int], TypedTable]:
    """Returns the columns of a table of reference labels, and the rows that hold the labels."""
    columns, table = whole.find_header(_LABEL_COLUMNS)
    if not columns:
        table = _one_to_a_row(table)
        columns = _guess_columns(table)
    if "onset" not in columns and "sample" not in columns:
        raise EspigaError(f"{table.path} has no column of times. {_HEADER_ADVICE}")
    if "peak" in columns:  # an end is then that of the wave, and not counted from its peak
        columns.pop("end", None)
    if "kind" not in columns and "status" not in columns:
        columns |= _unnamed_kind(table, set(columns.values()))
    return columns, replace(
        table, rows=tuple(dropwhile(lambda row: _is_above_the_labels(row, table, columns), table.rows))
    )


def _is_above_the_labels(row: Row, table: TypedTable, columns: dict[str, int]) -> bool:
    """Whether it is a row of units under the header, or a title that holds a number."""
    if table.header:
        return all(cell.strip("()[]-").lower() in _UNIT_ROW_CELLS for cell in row.cells)
    looks_like_a_label = len(row.cells) == len(table.rows[-1].cells) > 1 and meaning_of(row.cell(columns.get("kind")))
    return not (looks_like_a_label or _is_time(row.cell(columns["onset"])))


def _unnamed_kind(table: TypedTable, taken: set[int]) -> dict[str, int]:
    """Finds a column of kinds under an unknown name, so that `not a spike` is never passed over."""
    for column in sorted(set(range(len(table.header))) - taken):
        cells = [row.cell(column) for row in table.rows]
        if set(cells) == {"0", "1"} or 2 * sum(bool(meaning_of(c)) for c in cells if not c[:1].isdigit()) > len(cells):
            return {"kind": column}
    return {}


def _is_time(cell: str) -> bool:
    return cell.lstrip("+-.,")[:1].isdigit() and meaning_of(cell) != "run"  # as `3 Hz spike-wave` is not


def _one_to_a_row(table: TypedTable) -> TypedTable:
    """Turns a single line of three or more ascending times into a column."""
    if len(table.rows) != 1 or len(table.rows[0].cells) < 3 or not all(map(_is_time, table.rows[0].cells)):
        return table
    listed = replace(table, rows=tuple(Row(table.rows[0].line, (cell,)) for cell in table.rows[0].cells))
    times_s = [listed.seconds(row, 0) for row in listed.rows]
    return listed if times_s == sorted(times_s) else table


def _guess_columns(table: TypedTable) -> dict[str, int]:
    """Guesses the columns of time, duration or end, kind and file. Half of a column's rows must agree."""
    columns: dict[str, int] = {}
    times = []
    for column in range(max((len(row.cells) for row in table.rows), default=0)):
        cells = [row.cell(column) for row in table.rows if row.cell(column)]
        is_only_in_a_title = len(cells) == 1 and len(table.rows) > 1 and not any(map(_is_time, table.rows[0].cells[:1]))
        if is_only_in_a_title and table.rows[0].cell(column):
            continue
        if any(PureWindowsPath(cell.lower()).suffix in RECORDING_SUFFIXES for cell in cells):
            columns.setdefault("file", column)
        elif cells and 2 * sum(map(_is_time, cells)) >= len(cells):
            times.append(column)
        elif any(map(meaning_of, cells)):
            columns.setdefault("kind", column)
    if len(times) > 2:
        raise EspigaError(f"{table.path} has {len(times)} columns of numbers and no names for them. {_HEADER_ADVICE}")
    if len(times) == 2:
        columns[_second_number(table, *times)] = times[1]
    return {"onset": times[0], **columns} if times else {}


def _second_number(table: TypedTable, first: int, second: int) -> str:
    rows = [row for row in table.rows if _is_time(row.cell(first)) and row.cell(second)]
    pairs = [(table.seconds(row, first), table.seconds(row, second)) for row in rows]
    firsts = [one for one, _ in pairs]
    could_be = (
        len(rows) > 1 and firsts in (list(range(len(rows))), list(range(1, len(rows) + 1))),  # the rows' numbers
        any(other for _, other in pairs) and all(other in (0, 1) for _, other in pairs),  # yes or no
        table.dialect.separator == "," and all((row.cell(first) + row.cell(second)).isdigit() for row in rows),  # 12,5
    )
    if not any(could_be):
        if any(other < one for one, other in pairs):
            return "duration"
        if len(pairs) > 2 or all(other - one < SHORTEST_RUN_S for one, other in pairs):
            return "end"
    raise EspigaError(
        f"In {table.path} it is not clear what the two numbers of a row are. {_HEADER_ADVICE} "
        "In a plain list of times, use decimal points."
    )
