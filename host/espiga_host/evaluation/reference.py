"""The reference labels of one recording: from a table, a reviewer's judgements, or the recording's own notes."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from espiga_device.eeg.events import DISCHARGE_TYPES, EventKind
from espiga_device.eeg.recording import Recording
from espiga_device.formats.session_folders import RAW_FILE
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.judgements import MARKS_SUFFIX, load_judgements, marks_path
from espiga_host.intake import RECORDING_SUFFIXES
from espiga_host.intake.annotation_tables import SHORTEST_RUN_S, LabelKind, find_columns, meaning_of
from espiga_host.intake.typed_table import Row, TypedTable, read_typed_table


@dataclass(frozen=True, order=True)
class ReferenceLabel:
    onset_s: float
    duration_s: float
    kind: LabelKind
    is_real: bool = True  # False: the reader says that this is not one

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    @property
    def middle_s(self) -> float:
        return self.onset_s + self.duration_s / 2


@dataclass(frozen=True)
class Reference:
    source: Path
    labels: tuple[ReferenceLabel, ...]  # in order of time, each once
    warnings: tuple[str, ...] = ()


def references_for(recordings: Sequence[Recording], labels_file: Path | None) -> list[Reference]:
    """Returns each recording's labels: from the file, or else from its judgements, or else from its notes."""
    if labels_file is None:
        reviewed = [(marks_path(recording.path), recording) for recording in recordings]
        return [_from_review(path) if path.exists() else _from_annotations(recording) for path, recording in reviewed]
    if not labels_file.is_file():
        raise EspigaError(f"{labels_file} is not a file. Give --marks a table of marks, or an events.tsv.")
    if labels_file.name.endswith(MARKS_SUFFIX):
        if len(recordings) > 1:
            raise EspigaError(f"{labels_file} belongs to one recording. Leave --marks out, and each uses its own.")
        return [_from_review(labels_file)]

    columns, table = find_columns(read_typed_table(labels_file))
    if len(recordings) > 1 and "file" not in columns:
        raise EspigaError(f"{labels_file} does not say which recording each mark is on. Add a column named file.")
    return [_from_table(table, columns, recording) for recording in recordings]


def label_kind_of(trial_type: str) -> LabelKind:
    return "spike" if trial_type == EventKind.SPIKE else "run"


def _reference(source: Path, labels: Iterable[ReferenceLabel], *warnings: str) -> Reference:
    return Reference(source, tuple(sorted(set(labels))), warnings)


def _from_review(path: Path) -> Reference:
    labels = []
    for judgement in load_judgements(path):
        if judgement.trial_type in DISCHARGE_TYPES:
            span_s = (judgement.onset_s, judgement.duration_s) if judgement.peak_s is None else (judgement.peak_s, 0.0)
            labels.append(ReferenceLabel(*span_s, label_kind_of(judgement.trial_type), judgement.status != "rejected"))
    if not labels:
        raise EspigaError(f"{path} marks no spike, run or seizure. Accept, reject or add some in `espiga review`.")
    return _reference(path, labels)


def _from_annotations(recording: Recording) -> Reference:
    notes = [event for event in recording.events if event.trial_type == EventKind.NOTE]
    labels = [_label(note.onset_s, note.duration_s, meaning_of(note.text)) for note in notes]
    if not any(label and label.is_real for label in labels):
        raise EspigaError(
            f"{recording.path} has no marks of spikes or seizures. Give a table of them with --marks, "
            "or make them in `espiga review`."
        )
    return _reference(recording.path, filter(None, labels), "its own annotations are taken as the marks.")


def _label(onset_s: float, duration_s: float, meaning: str | None, confirmed: bool = True) -> ReferenceLabel | None:
    by_length: LabelKind = "run" if duration_s >= SHORTEST_RUN_S else "spike"
    readings: dict[str | None, tuple[LabelKind, bool]] = {
        "spike": ("spike", True),
        "run": ("run", True),
        "yes": (by_length, True),
        "no": (by_length, False),
        "not_spike": ("spike", False),
        "not_run": ("run", False),
    }
    if meaning not in readings:
        return None
    kind, is_real = readings[meaning]
    return ReferenceLabel(onset_s, duration_s, kind, is_real and confirmed)


def _from_table(table: TypedTable, columns: Mapping[str, int], recording: Recording) -> Reference:
    rows = _rows_about(recording, table, columns.get("file"))
    labels, unknown = [], Counter[str]()
    for row in rows:
        words = row.cell(columns.get("kind"))
        meaning = meaning_of(words) if words else "yes"
        if meaning is None:
            unknown[words[:40]] += 1
        elif meaning != "note":
            labels.append(_label(*_span_s(table, row, columns, recording), meaning, _confirmed(table, row, columns)))

    warnings = [] if rows else [f"{table.path} has no mark for it, so every detection counts as false."]
    if unknown:
        named = ", ".join(repr(words) for words, _ in unknown.most_common(5))
        problem = f"{table.path} has {unknown.total()} marks of no known kind ({named})"
        if not labels:
            raise EspigaError(f"{problem}. Write spike, spike_wave, seizure, or not_spike.")
        warnings.append(f"{problem}; they are left out.")
    return _reference(table.path, filter(None, labels), *warnings)


def _rows_about(recording: Recording, table: TypedTable, column: int | None) -> list[Row]:
    """Returns this recording's rows. An empty cell repeats the file above it, as merged cells do."""
    path = recording.path.resolve()
    own = _bare_name((path.parent if path.name == RAW_FILE else path).name)
    rows, name = [], own
    for row in table.rows:
        name = _bare_name(row.cell(column)) or name
        if name == own:
            rows.append(row)
    return rows


def _bare_name(cell: str) -> str:
    path = PureWindowsPath(cell.lower())  # which takes both kinds of slash
    if path.name == RAW_FILE and path.parent.name:
        return path.parent.name
    return path.stem if path.suffix in RECORDING_SUFFIXES else path.name


def _span_s(table: TypedTable, row: Row, columns: Mapping[str, int], recording: Recording) -> tuple[float, float]:
    if "onset" in columns:
        onset_s = table.seconds(row, columns["onset"])
    else:
        onset_s = table.number(row, columns["sample"]) / recording.rate_hz
    if row.cell(columns.get("duration")):
        duration_s = table.seconds(row, columns["duration"])
    else:
        duration_s = table.seconds(row, columns["end"]) - onset_s if row.cell(columns.get("end")) else 0.0
    if not 0 <= onset_s <= recording.duration_s:
        raise table.error(
            row,
            f"{onset_s:g} s is outside {recording.path.name}, which lasts {recording.duration_s:g} s. Give times "
            "from the recording's start, in seconds or with their unit in the header, as in onset_ms.",
        )
    if duration_s < 0:
        raise table.error(row, "this mark ends before it starts. Check its times.")
    return onset_s, duration_s


def _confirmed(table: TypedTable, row: Row, columns: Mapping[str, int]) -> bool:
    if "status" not in columns:
        return True
    words = row.cell(columns["status"])
    meaning = meaning_of(words)
    if meaning is None and (words or "kind" not in columns):
        raise table.error(row, f"{words[:40]!r} in column {columns['status'] + 1} is neither yes nor no.")
    return meaning not in ("no", "not_spike", "not_run")
