"""Which recording an annotation file means by a name."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path, PurePath, PureWindowsPath

from espiga_device.formats.session_folders import RAW_FILE
from espiga_firmware.errors import EspigaError
from espiga_host.intake import RECORDING_SUFFIXES
from espiga_host.intake.annotations.annotation import Annotation, AnnotationFile, background

_IMPLIED_SUFFIXES = ("", ".edf", ".EDF", ".bdf", ".BDF")


def path_named(table: Path, name: str) -> Path:
    """Finds a recording relative to the table, with either slash, in any case, and with or without `.edf`."""
    path = Path(os.path.normpath(table.absolute().parent / name.replace("\\", "/")))
    candidates = [Path(f"{path}{suffix}") for suffix in _IMPLIED_SUFFIXES]
    try:
        if exact := next((candidate for candidate in candidates if candidate.exists()), None):
            return exact
        folded = {candidate.name.casefold() for candidate in candidates}
        return next((other for other in sorted(path.parent.iterdir()) if other.name.casefold() in folded), path)
    except (OSError, ValueError):
        return path


def by_recording(file: AnnotationFile, recordings: Sequence[Path]) -> list[AnnotationFile]:
    """Returns each recording's share of the annotations. A name goes to the recording whose path ends most like it."""
    if not file.files:
        if len(recordings) > 1:
            raise EspigaError(f"{file.path} does not say which recording each mark is on. Add a column named file.")
        return [file]
    namesakes: dict[str, list[Path]] = defaultdict(list)
    for recording in dict.fromkeys(recordings):
        namesakes[_parts(recording.absolute())[-1]].append(recording)
    names_of: dict[Path, list[str]] = defaultdict(list)
    for name in file.files:
        if meant := _meant(file.path, name, namesakes.get(_parts(PureWindowsPath(name))[-1], [])):
            names_of[meant].append(name)
    rows: dict[str, list[Annotation]] = defaultdict(list)
    for annotation in file.annotations:
        rows[annotation.file].append(annotation)
    # An archive's list, which says where there is no seizure, says nothing of spikes.
    unlisted = (background(),) if any(each.reading.meaning == "background" for each in file.annotations) else ()

    def share(recording: Path) -> AnnotationFile:
        names, remarks = _fitting(file.path, recording, names_of[recording])
        if not names:
            return AnnotationFile(file.path, unlisted, (f"{file.path} has no mark for it.",))
        return replace(file, annotations=tuple(each for name in names for each in rows[name]), remarks=remarks)

    return [share(recording) for recording in recordings]


def _meant(table: Path, name: str, namesakes: Sequence[Path]) -> Path | None:
    if not namesakes:
        return None
    written, place = PureWindowsPath(name), path_named(table, name)
    if os.path.exists(place):  # noqa: PTH110 (which, unlike Path.exists, takes any name)
        same = [each for each in namesakes if _session_or_file(each) == _session_or_file(place)]
        if same or (len(_parts(written)) > 1 and all(_shared(written, each) == 1 for each in namesakes)):
            return next(iter(same), None)
    fits = {each: (_shared(written, each), each.suffix.lower() == written.suffix.lower()) for each in namesakes}
    best = [each for each in namesakes if fits[each] == max(fits.values())]
    if len(best) > 1:
        raise EspigaError(f"In {table}, {name} may be {best[0]} or {best[1]}. Write each file with its folder.")
    return best[0]


def _fitting(table: Path, recording: Path, names: list[str]) -> tuple[list[str], tuple[str, ...]]:
    """Keeps the names whose folders are the recording's, or else those that come nearest, with a remark."""
    paths = {name: PureWindowsPath(name) for name in names}
    fitting = [name for name, path in paths.items() if _shared(path, recording) == len(_parts(path))]
    fitting += [name for name in names if name not in fitting and path_named(table, name) == recording.absolute()]
    if fitting or not names:
        return fitting + [name for name in names if name not in fitting and paths[name].drive], ()
    most = max(_shared(path, recording) for path in paths.values())
    nearest = [name for name, path in paths.items() if _shared(path, recording) == most]
    if len({_parts(paths[name]) for name in nearest}) > 1:
        raise EspigaError(f"In {table}, {recording} may be {nearest[0]} or {nearest[1]}. Correct the folders there.")
    return nearest, (f"{table} names {nearest[0]}, which is taken for this file.",)


def _session_or_file(path: Path) -> Path:
    return path.parent.resolve() if path.name == RAW_FILE else path.parent.resolve() / path.name


def _parts(path: PurePath) -> tuple[str, ...]:
    """Returns the folders and the name, in lower case, without the extension or a session's `raw.bdf`."""
    path = path.parent if path.name == RAW_FILE and path.parent.name else path
    name = path.stem if path.suffix.lower() in RECORDING_SUFFIXES else path.name
    return tuple(part.lower() for part in (*path.parent.parts, name) if part not in (path.anchor, "..")) or ("",)


def _shared(written: PurePath, recording: Path) -> int:
    """Counts the parts in which a name and a recording's path end alike."""
    return common_ending(_parts(written), _parts(recording.absolute()))


def common_ending(one: Sequence[str], other: Sequence[str]) -> int:
    pairs = zip(reversed(one), reversed(other), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
