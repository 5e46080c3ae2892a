"""The files of archives, which have no header: CHB-MIT's and Siena's lists, TUH's tse, lbl and rec, and SeizeIT1's."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from espiga_firmware.errors import EspigaError
from espiga_host.intake.annotations.annotation import DAY_S, Annotation, background, line_error
from espiga_host.intake.annotations.vocabulary import Reading, read_words
from espiga_host.intake.typed_table import Row, TypedTable, is_value

_LIST_LINE = re.compile(
    r"\W*(?:(?P<file>file name)|(?P<count>number of seizures in file)|(?P<origin>registration start time)"
    r"|(?:seizure\s*(?:\d+\s*)?)?(?:(?P<start>start)|end) time)\s*:(?P<value>.*)",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(r"(?<!\d)([012] ?\d|\d)[.:]([0-5]\d)[.:]([0-5]\d)(?!\d)")  # Siena has `1 6.49.25`
_SECONDS = re.compile(r"(\d{1,9}(?:[.,]\d{1,2}|\.\d+)?)\s*(?:s|secs?|seconds?)?", re.IGNORECASE)
_SPAN = r"(?P<start>\d{1,9}(?:\.\d+)?)[\s,]+(?P<stop>\d{1,9}(?:\.\d+)?)[\s,]+"
_TSE_ROW = re.compile(rf"(?:(?P<file>\w+_t\d+)\s+)?{_SPAN}(?P<label>[a-z()]+)(?:\s+[\d.]+)?", re.IGNORECASE)
_LBL_ROW = re.compile(rf"label\s*=\s*\{{\s*\d+,\s*\d+,\s*{_SPAN}(?P<channel>-?\d+),\s*\[(?P<odds>[\d.,\s]+)\]\s*\}};?")
_REC_ROW = re.compile(rf"(?P<channel>\d+),\s*{_SPAN}(?P<code>[1-6])")
_REC_LABELS = ("spsw", "gped", "pled", "eyem", "artf", "bckg")
_SEIZEIT_NAME = re.compile(r"_a\d\.tsv$")
_SEIZEIT_TYPES = ("FIA", "FIAS", "FA", "F-BTC")

Lines = list[tuple[int, str]]


def archive_annotations(path: Path, text: str) -> list[Annotation] | None:
    """Returns the annotations of an archive's own file, or None if the text is in none of these forms."""
    stripped = ((number, line.strip().strip('",;\t ')) for number, line in enumerate(text.split("\n"), start=1))
    lines = [(number, " ".join(line.split())) for number, line in stripped if line and not line.startswith("#")]
    if re.search(r"^\W{0,9}(?:Number of Seizures in File|File name\s*:)", text, re.IGNORECASE | re.MULTILINE) and any(
        (found := _LIST_LINE.fullmatch(line)) and not found["file"] for _, line in lines
    ):
        return list(_seizure_list(path, lines))
    version = re.search(r"^\W{0,9}version\s*=\s*(tse|lbl)_", text, re.MULTILINE)
    if version and version[1] == "lbl":
        return [background(), *_lbl(path, lines)]
    first = _TSE_ROW.fullmatch(lines[0][1]) if lines else None
    if version or path.suffix.lower() in (".tse", ".tse_bi") or (first and first["file"]):
        rows = _matches(path, [each for each in lines if "version" not in each[1]], _TSE_ROW, "start stop label")
        spans = [_tuh(path, number, row, row["label"]) for number, row in rows]
        return spans if first and first["file"] else [background(), *spans]
    if path.suffix.lower() == ".rec":
        rows = _matches(path, lines, _REC_ROW, "channel,start,stop,code")
        return [_tuh(path, number, row, _REC_LABELS[int(row["code"]) - 1]) for number, row in rows]
    if text.lstrip().startswith("<"):
        raise EspigaError(f"{path} is XML, which is not read. Give the same marks as CSV.")
    return None


def seizeit_annotations(table: TypedTable) -> list[Annotation] | None:
    """Reads SeizeIT1's rows of a start, an end or `None`, and a type. Returns None for any other table.

    Every row is a seizure, whatever its type, and a file with no row says that the recording has none.
    """
    titles = list(takewhile(_is_above_the_seizures, table.rows))
    rows = table.rows[len(titles) :]
    types = {row.cell(2) for row in rows}
    is_named = _SEIZEIT_NAME.search(table.path.name) and all(each and not read_words(each).meaning for each in types)
    is_stated = any(re.match(r"source\W+seizeit", " ".join(row.cells), re.IGNORECASE) for row in table.commented)
    has_header = any(all(map(row.cell, range(3))) for row in titles) or (titles and not rows)
    if has_header or not (is_stated or is_named or types.intersection(_SEIZEIT_TYPES)):
        return None
    return [background(), *(_seizeit_seizure(table, row) for row in rows)]


def _is_above_the_seizures(row: Row) -> bool:
    return not any(map(is_value, row.cells[:2])) and row.cell(2) not in _SEIZEIT_TYPES


def _seizeit_seizure(table: TypedTable, row: Row) -> Annotation:
    onset_s = table.seconds(row, 0)
    end_s = table.seconds(row, 1) if row.cell(1) else onset_s
    if end_s < onset_s:
        raise table.error(row, "this mark ends before it starts. Check its times.")
    return Annotation(onset_s, round(end_s - onset_s, 6), Reading("run"), "seizure", line=row.line)


def _seizure_list(path: Path, lines: Lines) -> Iterator[Annotation]:
    """Reads CHB-MIT's seconds and Siena's times of day. Siena states a file's start once for all its seizures."""
    name, origins_s, counts = "", dict[str, float](), list[tuple[int, str, int]]()
    start: tuple[float, float | None, str] | None = None
    n_timed = Counter[str]()
    for number, line in lines:
        found = _LIST_LINE.fullmatch(line)
        if found is None:
            continue
        value = found["value"].strip(' ",;')
        if found["file"] and start is None:
            name = _existing_name(path, value)
            remark = f"{path.name} names {value}, which is taken for this file." if name != value else ""
            yield replace(background(name), remark=remark)
        elif found["count"]:
            counts += [(number, name, int(value))] if value.isdecimal() else []
        elif found["origin"]:
            origins_s[name] = _list_time(path, number, value, 0.0)[0]
        elif found["file"] or not name or bool(found["start"]) == bool(start):
            raise line_error(path, number, "a seizure needs a file, a start time and a later end time.")
        elif start is None:
            start = _list_time(path, number, value, origins_s.get(name))
        else:
            (onset_s, clock_s, remark), end = start, _list_time(path, number, value, origins_s.get(name))
            if end[0] <= onset_s:
                raise line_error(path, number, "a seizure needs a file, a start time and a later end time.")
            reading, start = read_words("seizure"), None
            n_timed[name] += 1
            yield Annotation(
                onset_s, end[0] - onset_s, reading, "seizure", name, "", number, clock_s, remark=remark or end[2]
            )
    if start is not None:
        raise EspigaError(f"{path} stops before the end time of its last seizure. Copy it again.")
    for number, name, count in counts:
        if n_timed[name] < count:
            raise line_error(path, number, f"{name} has {count} seizures, but times for {n_timed[name]}.")


def _list_time(path: Path, line: int, value: str, origin_s: float | None) -> tuple[float, float | None, str]:
    """Returns the seconds from the file's start, the time of day if it is one, and a remark."""
    if seconds := _SECONDS.fullmatch(value):
        return float(seconds[1].replace(",", ".")), None, ""
    times = _TIME_OF_DAY.findall(value)
    if not times or origin_s is None:
        raise line_error(
            path, line, f"{value[:40]!r} is neither seconds, nor a time of day after a registration start."
        )
    hours, minutes, rest = (int(part.replace(" ", "")) for part in times[-1])
    clock_s = 3600.0 * hours + 60 * minutes + rest
    remark = f"Line {line} of {path.name} has {len(times)} times: the last is used." if len(times) > 1 else ""
    return (clock_s - origin_s) % DAY_S, clock_s, remark


def _existing_name(path: Path, name: str) -> str:
    """Mends Siena's slips, where just one file fits: `PNO6-1.edf` for PN06-1.edf, and `PN11-.edf` for PN11-1.edf."""
    if not re.fullmatch(r"PN[O\d]\d[-.\d]*\.edf", name) or (path.parent / name).exists():
        return name
    stem = name.removesuffix(".edf").replace("O", "0")
    fitting = [*path.parent.glob(f"{stem}.edf")] or [*path.parent.glob(f"{stem.rstrip('-')}-*.edf")]
    return fitting[0].name if len(fitting) == 1 else name


def _matches(path: Path, lines: Lines, row: re.Pattern[str], form: str) -> Iterator[tuple[int, re.Match[str]]]:
    for number, line in lines:
        found = row.fullmatch(line)
        if found is None:
            raise line_error(path, number, f"{line[:40]!r} is not `{form}`. Copy the file again.")
        yield number, found


def _lbl(path: Path, lines: Lines) -> Iterator[Annotation]:
    """Each row has a probability for every symbol, and the likeliest is its label."""
    listing = next((line for _, line in lines if line.startswith("symbols")), "")
    symbols = {int(number): name for number, name in re.findall(r"(\d+)\s*:\s*'([^']*)'", listing)}
    rows = [each for each in lines if each[1].startswith("label")]
    for number, row in _matches(path, rows, _LBL_ROW, "label = {level, sublevel, start, stop, channel, [...]}"):
        odds = [float(each) for each in re.findall(r"\d+\.?\d*", row["odds"])]
        label = symbols.get(odds.index(max(odds))) if odds else None
        if label is None:
            raise line_error(path, number, "its label is not among the file's symbols. Copy the file again.")
        yield _tuh(path, number, row, label)


def _tuh(path: Path, line: int, row: re.Match[str], label: str) -> Annotation:
    onset_s, end_s, cells = float(row["start"]), float(row["stop"]), row.groupdict("")
    if end_s < onset_s:
        raise line_error(path, line, "this mark ends before it starts. Check its times.")
    reading = read_words(label)
    return Annotation(onset_s, end_s - onset_s, reading, label, cells.get("file", ""), cells.get("channel", ""), line)
