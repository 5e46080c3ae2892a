"""A reviewer's judgements, and the marks file that stores them: `<recording's name>.marks.json`.

Every change is on the disk before its function returns.
"""

import threading
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import msgspec
from msgspec.structs import replace

from espiga_device.eeg.events import ARTIFACT_PREFIX, DISCHARGE_TYPES, Event, EventKind, Polarity, Spike
from espiga_device.formats.limits import MAX_DURATION_S
from espiga_device.formats.safe_writes import write_atomically
from espiga_device.formats.session_folders import RAW_FILE
from espiga_device.formats.typed_text import read_typed_text
from espiga_device.formats.versioned_json import decode_versioned
from espiga_firmware.errors import EspigaError

MAX_TEXT_CHARACTERS = 500
MARKS_SUFFIX = ".marks.json"
FORMAT_VERSION = 2  # adds `study`, `redo`, `tab` and `detected_s`; a file of version 1 simply lacks them
UNDO_STEPS = 100
MAX_FILE_BYTES = 100_000_000  # 300,000 marks with their undo

_changing = threading.Lock()

Decision = Literal["accepted", "rejected", "added"]
_KIND_PATTERN = "|".join((*DISCHARGE_TYPES, EventKind.NOTE, rf"{ARTIFACT_PREFIX}[\w-]{{1,64}}"))
JudgedKind = Annotated[str, msgspec.Meta(pattern=rf"\A({_KIND_PATTERN})\Z")]
Seconds = Annotated[float, msgspec.Meta(ge=0, le=MAX_DURATION_S)]
Study = TypeVar("Study", bound=msgspec.Struct)


class Judgement(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A decision on one event. It names the event by kind and time, so it outlives the analysis that found it."""

    status: Decision
    trial_type: JudgedKind
    onset_s: Seconds
    duration_s: Seconds
    channels: tuple[str, ...] = ()  # for a spike, the one that shows it best comes first
    peak_s: Seconds | None = None  # spikes only
    polarity: Polarity | None = None
    text: str = ""
    detected_s: tuple[Seconds, Seconds] | None = None  # the detector's onset and duration, if the reviewer moved them

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    def as_event(self, spike: Spike | None = None) -> Event:
        label = "note" if self.trial_type == EventKind.NOTE else ""
        return Event(
            self.onset_s, self.duration_s, self.trial_type, self.channels, label=label, text=self.text, spike=spike
        )


def judgement_on(event: Event, status: Decision) -> Judgement:
    spike = event.spike
    if spike is None:
        return Judgement(status, event.trial_type, event.onset_s, event.duration_s, event.channels, text=event.text)
    channels = (spike.channel, *(name for name in event.channels if name != spike.channel))
    return Judgement(status, event.trial_type, event.onset_s, event.duration_s, channels, spike.peak_s, spike.polarity)


class _Step(msgspec.Struct, frozen=True, omit_defaults=True):
    put: tuple[Judgement, ...] = ()
    removed: tuple[Judgement, ...] = ()
    tab: str = ""  # of the browser, which made it


class _MarksFile(msgspec.Struct, frozen=True):
    format_version: int
    judgements: tuple[Judgement, ...] = msgspec.field(name="marks")
    undo: tuple[_Step, ...] = ()  # oldest first
    redo: tuple[_Step, ...] = ()  # the one undone last comes last
    study: dict[str, object] = {}


def marks_path(recording_path: Path) -> Path:
    """Returns the path of the marks file, which lies beside the samples. Given that path, it returns it unchanged."""
    if recording_path.name.endswith(MARKS_SUFFIX):
        return recording_path
    file = recording_path / RAW_FILE if recording_path.is_dir() else recording_path
    return file.with_name(file.name + MARKS_SUFFIX)


def load_judgements(recording_path: Path) -> tuple[Judgement, ...]:
    """Returns the judgements in order of time, or none if the recording was never reviewed."""
    return _read(marks_path(recording_path)).judgements


def load_study(recording_path: Path, shape: type[Study]) -> Study:
    """Returns what the reviewer typed about the study as a whole. Every field of `shape` needs a default."""
    path = marks_path(recording_path)
    return _study(path, _read(path), shape)


def update_study(recording_path: Path, shape: type[Study], change: Callable[[Study], Study]) -> Study:
    """Stores and returns `change` of the stored study. Undo never touches it, and keys that `shape` lacks are kept."""
    path = marks_path(recording_path)
    with _changing:
        saved = _read(path)
        before = _study(path, saved, shape)
        after = change(before)
        if after != before:
            unknown = {key: value for key, value in saved.study.items() if key not in shape.__struct_encode_fields__}
            _write(path, replace(saved, study=unknown | msgspec.to_builtins(after)))
    return after


def can_undo(recording_path: Path) -> bool:
    return bool(_read(marks_path(recording_path)).undo)


def change_judgements(
    recording_path: Path, put: Iterable[Judgement] = (), remove: Iterable[Judgement] = (), tab: str = ""
) -> None:
    """Adds and removes judgements in one step, which one `undo` takes back."""
    path = marks_path(recording_path)
    with _changing:
        saved = _read(path)
        before = set(saved.judgements)
        after = before.difference(remove).union(put)
        if after != before:
            steps = (*saved.undo, _Step(_in_order(after - before), _in_order(before - after), tab))[-UNDO_STEPS:]
            undone = tuple(step for step in saved.redo if step.tab != tab)
            _write(path, replace(saved, judgements=_in_order(after), undo=steps, redo=undone))


def undo(recording_path: Path, tab: str = "", other_tabs: Collection[str] = ()) -> tuple[Judgement, ...]:
    """Takes back the latest step that none of `other_tabs` made, and returns the judgements that it touched."""
    path = marks_path(recording_path)
    with _changing:
        saved = _read(path)
        step, steps = _take_latest(saved.undo, other_tabs)
        after = _in_order(set(saved.judgements).difference(step.put).union(step.removed))
        undone = (*saved.redo, replace(step, tab=tab))[-UNDO_STEPS:]
        _write(path, replace(saved, judgements=after, undo=steps, redo=undone))
    return step.put + step.removed


def _take_latest(steps: tuple[_Step, ...], other_tabs: Collection[str]) -> tuple[_Step, tuple[_Step, ...]]:
    for index in reversed(range(len(steps))):
        if steps[index].tab not in other_tabs:
            return steps[index], steps[:index] + steps[index + 1 :]
    raise EspigaError("There is nothing to undo.")


def _study(path: Path, saved: _MarksFile, shape: type[Study]) -> Study:
    try:
        return msgspec.convert(saved.study, shape)
    except msgspec.ValidationError as error:
        raise EspigaError(f"The `study` in {path} is not readable ({error}). Repair it, or move it away.") from error


def _in_order(judgements: Iterable[Judgement]) -> tuple[Judgement, ...]:
    return tuple(
        sorted(
            judgements,
            key=lambda judgement: (judgement.onset_s, judgement.trial_type, judgement.duration_s, judgement.channels),
        )
    )


def _read(path: Path) -> _MarksFile:
    if not path.exists():
        return _MarksFile(FORMAT_VERSION, ())
    text = read_typed_text(path, MAX_FILE_BYTES)
    try:
        return decode_versioned(path, text, _MarksFile, FORMAT_VERSION)
    except ValueError as error:
        raise EspigaError(f"{path} is not a readable marks file ({error}). Repair it, or move it away.") from error


def _write(path: Path, marks: _MarksFile) -> None:
    def lines(items: Iterable[msgspec.Struct]) -> bytes:
        return b",".join(b"\n  " + msgspec.json.encode(item) for item in items)

    # A mark to a line, so that the file can be read and compared as text.
    layout = b'{"format_version": %d,\n "study": %s,\n "marks": [%s],\n "undo": [%s],\n "redo": [%s]}\n'
    study = msgspec.json.encode(marks.study)
    content = layout % (FORMAT_VERSION, study, lines(marks.judgements), lines(marks.undo), lines(marks.redo))
    if len(content) > MAX_FILE_BYTES:  # it could not be read again
        raise EspigaError(f"{path} would grow past its limit of {MAX_FILE_BYTES // 10**6} MB. Split the recording.")
    try:
        write_atomically(path, content)
    except OSError as error:
        raise EspigaError(
            f"Cannot write {path} ({error.strerror}). "
            "Marks are kept beside the recording, so its folder must be writable and have room."
        ) from error
