"""The seizures to study: a recording's own, or those in a file of annotations."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from espiga_device.eeg.events import Event
from espiga_device.eeg.recording import Recording
from espiga_device.formats.typed_text import read_typed_text
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.judgements import marks_path
from espiga_host.intake import NO_HINTS, RECORDING_SUFFIXES
from espiga_host.intake.annotations.annotation import Annotation, placed
from espiga_host.intake.annotations.interpretation import discharges, joined, noted
from espiga_host.intake.annotations.naming import path_named
from espiga_host.intake.annotations.reader import annotation_names, files_beside, first_about, read_annotations
from espiga_host.intake.annotations.tables import LIST_FORM
from espiga_host.intake.annotations.vocabulary import Reading
from espiga_host.intake.file_hints import open_with_hints
from espiga_host.intake.table_dialect import readings
from espiga_host.intake.typed_table import MAX_TABLE_BYTES


@dataclass(frozen=True)
class Seizure:
    start_s: float
    end_s: float
    channel: str | None = None  # a name, or the file's own number from 1

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return start_s < self.end_s and end_s > self.start_s


def own_seizures(recording: Recording, events: Iterable[Event], remarks: list[str]) -> list[Seizure]:
    """Returns the seizures in the annotation file beside a recording, or else its lasting discharges and its notes.

    The discharges and notes count too once the recording has been reviewed. Seizures that overlap are joined.
    """
    marked: list[Annotation] = []
    if file := first_about(recording.path, files_beside(recording.path), lists_seizures=True):
        marked = _runs([placed(each, recording, file.path) for each in file.annotations], remarks)
    is_marked = file and (marked or any(each.reading.meaning == "background" for each in file.annotations))
    if file and is_marked:
        remarks.append(f"Its seizures are those of {file.path.name}.")
    if not is_marked or marks_path(recording.path).exists():
        events = list(events)
        marked += [Annotation(each.onset_s, each.duration_s, Reading("run")) for each in events if each.kind.is_episode]
        marked += _runs([each for each in noted(events) if each.reading.meaning or each.reading.edge], remarks)
    return [Seizure(round(each.onset_s, 4), round(each.end_s, 4)) for each in joined(marked)]


def apart_from(seizure: Seizure, seizures: Iterable[Seizure]) -> list[Seizure]:
    """Returns the seizures that do not overlap this one. Those that do are the same seizure, listed or found again."""
    return [other for other in seizures if not seizure.overlaps(other.start_s, other.end_s)]


def read_seizure_list(path: Path, remarks: list[str]) -> list[tuple[Path, Seizure]]:
    """Returns each seizure with the absolute path of its recording, in the list's order."""
    if path.suffix != ".fif" and "_during" in read_typed_text(path, MAX_TABLE_BYTES).lstrip().partition("\n")[0]:
        raise EspigaError(f"{path} holds a study's results, not a list of seizures. For its statistics, add --stats.")
    rows: dict[str, list[Annotation]] = defaultdict(list)
    for annotation in read_annotations(path, lists_seizures=True).annotations:
        rows[annotation.file].append(annotation)
    if not rows:
        raise EspigaError(f"{path} lists no seizure. {LIST_FORM}")
    found = []
    for name, annotations in rows.items():
        source = path_named(path, name) if name else _recording_beside(path)
        if any(math.isnan(each.onset_s) or each.clock_s is not None for each in annotations) and source.exists():
            recording, _ = open_with_hints(source, NO_HINTS, allow_doubtful_unit=True)
            annotations = [placed(each, recording, path) for each in annotations]
        runs = _runs(annotations, remarks)
        # A study's list may give one seizure on several channels. An archive's rows are where it was seen.
        runs = runs if name else [replace(each, channel="") for each in joined(runs)]
        found += [(each.line, source, Seizure(each.onset_s, round(each.end_s, 6), _channel(each))) for each in runs]
    return [(source, seizure) for _, source, seizure in sorted(found, key=lambda row: row[0])]


def _runs(annotations: Sequence[Annotation], remarks: list[str]) -> list[Annotation]:
    runs = [each for each in discharges(annotations, remarks) if each.reading.meaning == "run"]
    remarks += (
        f"The seizure at {each.onset_s:g} s has no end, and is left out." for each in runs if not each.duration_s
    )
    return [each for each in runs if each.duration_s and not math.isnan(each.onset_s)]


def _recording_beside(path: Path) -> Path:
    others = (each for each in sorted(path.absolute().parent.iterdir()) if each.name != path.name)
    recordings = [
        each for each in others if each.suffix.lower() in RECORDING_SUFFIXES and path.name in annotation_names(each)
    ]
    if not recordings:
        raise EspigaError(
            f"{path} has no column named `file`, and no recording of its name lies beside it. {LIST_FORM}"
        )
    return min(recordings, key=lambda each: RECORDING_SUFFIXES.index(each.suffix.lower()))


def _channel(annotation: Annotation) -> str | None:
    """Returns the channel's name or number. A spreadsheet may save channel 18 as `18.0`."""
    number = next((value for value in readings(annotation.channel) if value is not None and value.is_integer()), None)
    return (annotation.channel or None) if number is None else f"{number:.0f}"
