"""The one table of a batch: a row for each recording, good or bad."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from espiga_device.formats.safe_writes import write_atomically
from espiga_device.formats.tables import MISSING, as_cell
from espiga_firmware.errors import EspigaError
from espiga_host.batch.job import Outcome, Result
from espiga_host.batch.receipts import printable

SUMMARY_TABLE = "summary.csv"
_FIRST_COLUMNS = ("name", "source", "status")

Cell = str | int | float | None


def check_summary_table(path: Path) -> None:
    """Call it before the work: a file of that name could be the user's own, even a recording."""
    if path.exists():
        header = ",".join(_FIRST_COLUMNS).encode()
        with path.open("rb") as file:
            if file.read(len(header)) != header:
                raise EspigaError(f"{path} exists and is not Espiga's summary table. Move it, or choose another --out.")


def write_summary_table(
    path: Path, outcomes: Sequence[Outcome[Result]], cells_of: Callable[[Result], Mapping[str, Cell]]
) -> None:
    check_summary_table(path)
    measured = [{} if outcome.result is None else cells_of(outcome.result) for outcome in outcomes]
    columns = list(dict.fromkeys(column for cells in measured for column in cells))
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow([*_FIRST_COLUMNS, *columns, "error"])
    for outcome, cells in zip(outcomes, measured, strict=True):
        first = (outcome.name, printable(outcome.source), "failed" if outcome.error else "ok")
        table.writerow(map(_written, (*first, *(cells.get(column) for column in columns), outcome.error)))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, text.getvalue().encode())


def _written(cell: Cell) -> str:
    return MISSING if cell is None else as_cell(cell) if isinstance(cell, str) else str(cell)
