"""Writes a study's tables: the shares in the published columns, and the seizures that were left out."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from espiga_device.formats.safe_writes import write_atomically
from espiga_device.formats.tables import MISSING, as_cell
from espiga_host.bands.jobs import SeizureResult
from espiga_host.bands.seizures import Seizure
from espiga_host.bands.settings import PHASES, BandSettings

_PLACE_COLUMNS = ("start_s", "end_s", "channel")


def left_out_path(out: Path) -> Path:
    return out.with_name(f"{out.stem}_left_out.csv")


def write_tables(out: Path, results: Sequence[tuple[str, SeizureResult]], settings: BandSettings) -> None:
    """Writes the results, each named by its recording. The table of those left out exists only if there are any."""
    share_columns = [f"{band.name}_{phase}" for phase in PHASES for band in settings.bands]
    measured = (
        (as_cell(name), *(repr(share) for phase in result.shares for share in phase), *_place(result.seizure), flags)
        for name, result in results
        if result.shares and (flags := as_cell("; ".join(result.flags)))
    )
    _write(out, ("recording", *share_columns, *_PLACE_COLUMNS, "flags"), measured)
    left_out = [(as_cell(name), *_place(r.seizure), as_cell("; ".join(r.lacks))) for name, r in results if r.lacks]
    if left_out:
        _write(left_out_path(out), ("recording", *_PLACE_COLUMNS, "reason"), left_out)
    else:
        left_out_path(out).unlink(missing_ok=True)


def _place(seizure: Seizure) -> tuple[str, str, str]:
    start, end = (f"{time_s:.10g}" if seizure.end_s else MISSING for time_s in (seizure.start_s, seizure.end_s))
    return start, end, as_cell(seizure.channel or "")


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, text.getvalue().encode())
