"""A recording as CSV: a time column and a column of µV for each channel. Its events go in a table beside it."""

import csv
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from espiga_device.eeg.events import Event, EventKind
from espiga_device.eeg.recording import Recording
from espiga_device.formats.tables import EVENT_COLUMNS, as_cell, event_line
from espiga_host.export.new_files import check_new, new_file
from espiga_host.export.signal_headers import block_samples, export_labels


def beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.stem}_{ending}")


def write_csv(recording: Recording, path: Path) -> None:
    """Writes the table. A gap on every channel has no rows, and one on some channels has empty cells."""
    events = sorted((*recording.events, *recording.detections), key=lambda event: event.onset_s)
    check_new(path, *([beside(path, "events.tsv")] if events else []))
    with_gaps = replace(
        recording, events=tuple(event for event in recording.events if event.trial_type == EventKind.GAP)
    )
    # A tenth of a nanovolt is finer than any converter's count.
    row_format = ",".join(["%.6f", *["%.4f"] * len(recording.channels)]) + "\n"
    with new_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time_s", *map(as_cell, export_labels(recording.channels))])
        start = 0
        for block in with_gaps.blocks_uv(range(len(recording.channels)), block_samples(recording) / recording.rate_hz):
            times_s = np.arange(start, start + block.shape[1]) / recording.rate_hz
            rows = np.vstack([times_s, block]).T[~np.isnan(block).all(axis=0)]
            file.write((row_format * len(rows) % tuple(rows.ravel().tolist())).replace("nan", ""))
            start += block.shape[1]
    if events:
        write_events(events, beside(path, "events.tsv"))


def write_events(events: Iterable[Event], path: Path) -> None:
    """Writes events in the columns of a session's `events.tsv`."""
    write_lines(["\t".join(EVENT_COLUMNS), *map(event_line, events)], path)


def write_lines(lines: Iterable[str], path: Path) -> None:
    with new_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(f"{line}\n" for line in lines)
