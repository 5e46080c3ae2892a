"""From the lines of a table of samples to numbers."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from espiga_firmware.errors import EspigaError
from espiga_host.intake.missing_values import blank_impossible
from espiga_host.intake.table_dialect import SPACES, Dialect, is_comment, is_empty
from espiga_host.intake.text.blocks import Rows

EPOCH = datetime(1970, 1, 1)
_LATEST_TIME = 1e20  # beyond a Unix time in nanoseconds
# A date such as 01/05/2024 may be read two ways, so only the time of day after it is used. pandas writes `0 days`.
_CLOCK = re.compile(r"(?:\d\d?[/.-]\d\d?[/.-]\d{2,4} +|\d+ days )?(?:(\d{1,3}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)")


@dataclass(frozen=True)
class TableParser:
    name: str  # of the file, for messages
    dialect: Dialect
    first_line: int  # of the samples
    n_columns: int
    signals: tuple[int, ...]
    time: int | None = None
    counter: int | None = None
    marker: int | None = None
    noted: tuple[int, ...] = ()  # columns of a headset's markers, in codes or in words
    interpolated: int | None = None  # a column that is not 0 where a headset made up a lost sample
    is_sparse: bool = False  # rows with no EEG belong to other sensors
    is_ragged: bool = False  # rows may have more cells than the first ones
    has_comma_and_space: bool = False  # `0, 1,5, 2,5`: commas both separate and mark decimals
    wraps_above: float = math.inf  # a larger value is a count next to zero that its writer got wrong
    row_ends: str = "\n\r"

    @property
    def columns(self) -> list[int]:
        return [
            column
            for column in (*self.signals, self.time, self.counter, self.marker, self.interpolated)
            if column is not None
        ]

    def parse(self, text: str, first_line: int) -> Rows:
        if first_line < self.first_line:
            *above, text = text.split("\n", self.first_line - first_line)
            first_line += len(above)
        if self.has_comma_and_space:
            text = text.replace(", ", self.dialect.separator)
        columns = self.columns
        skipped: list[int] = []
        garbled: list[int] = []
        notes: list[tuple[int, str]] = []
        table = None if self.noted or self.is_sparse else self._parse_regular(text, columns)
        if table is None:
            table = self._parse_by_cell(text, first_line, columns, skipped, garbled, notes)
        if self.interpolated is not None:
            table[table[:, -1] > 0, : len(self.signals)] = np.nan
        values = blank_impossible(table[:, : len(self.signals)])
        values[values > self.wraps_above] = 0.0
        table[~(np.abs(table) < _LATEST_TIME)] = np.nan
        times, counters, markers = (
            None if column is None else table[:, columns.index(column)]
            for column in (self.time, self.counter, self.marker)
        )
        return Rows(values, times, counters, markers, tuple(skipped), tuple(garbled), tuple(notes))

    def _parse_regular(self, text: str, columns: list[int]) -> NDArray[np.float64] | None:
        """Parses a block of whole rows of plain numbers, ten times as fast. Returns None for any other block."""
        separator = self.dialect.separator
        if self.dialect.decimal_mark == "," and separator != ",":
            if "." in text:
                return None
            text = text.replace(",", ".")
        lines = text.strip("\n").split("\n")
        n_cells = len(text.split()) if separator == SPACES else text.count(separator) + len(lines)
        if n_cells == len(lines) * self.n_columns and text.strip():
            with suppress(ValueError):
                delimiter = None if separator == SPACES else separator
                return np.loadtxt(lines, delimiter=delimiter, usecols=columns, comments=None, quotechar='"', ndmin=2)
        return None

    def _parse_by_cell(
        self,
        text: str,
        first_line: int,
        columns: list[int],
        skipped: list[int],
        garbled: list[int],
        notes: list[tuple[int, str]],
    ) -> NDArray[np.float64]:
        lines = text.split("\n")
        table: list[list[float | None]] = []
        held: list[str] = []
        for index, line in enumerate(lines):
            cells = [] if is_comment(line) else self.dialect.split(line)
            if not any(cells):
                continue
            picked = [cells[column] if column < len(cells) else "" for column in columns]
            if self.noted or self.is_sparse:
                # A marker's words may be in the last cell of a row that is shorter than the header.
                is_other = all(is_empty(cell) or cell[0] == "/" for cell in picked[: len(self.signals)])
                marks = cells[-1:] if cells[-1][:1] == "/" else [cells[at] for at in self.noted if at < len(cells)]
                marks = [self._mark(cell) for cell in marks if not is_empty(cell) and self.dialect.number(cell) != 0]
                notes += ((len(table), mark) for mark in marks if is_other or mark not in held)
                held = marks
                if is_other and (marks or self.is_sparse):
                    continue
            numbers = [cell_value(cell, self.dialect) for cell in picked]
            is_cut = index == len(lines) - 1 and len(cells) <= max(self.signals)
            is_words = all(number is None or math.isnan(number) for number in numbers) and not all(map(is_empty, cells))
            is_total = self.signals[0] > 0 and cells[0].isalpha() and cell_value(cells[0], self.dialect) is None
            if is_cut or is_words or (is_total and 0 in columns):
                skipped.append(first_line + index)
                continue
            self._check_width(cells, first_line + index)
            if None in numbers[: len(self.signals)]:
                garbled.append(first_line + index)
            table.append(numbers)
        return np.array(table, dtype=np.float64).reshape(-1, len(columns))

    def _mark(self, cell: str) -> str:
        code = self.dialect.number(cell)
        return cell if code is None else f"{code:g}"

    def _check_width(self, cells: list[str], line: int) -> None:
        if not self.is_ragged and any(self.dialect.number(cell) is not None for cell in cells[self.n_columns :]):
            problem = "Were two rows joined, or a decimal comma taken for a separator?"
        elif self.dialect.separator == SPACES and 1 < len(cells) <= max(self.signals):
            problem = "Between spaces there is no telling which value is missing: write NaN for it."
        else:
            return
        raise EspigaError(
            f"{self.name}, line {line}: {len(cells)} cells, where others have {self.n_columns}. {problem}"
        )


def cell_value(cell: str, dialect: Dialect) -> float | None:
    """Returns a number, or a clock time or date in seconds. NaN for an empty cell, None for anything else."""
    if dialect.decimal_mark != "," and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    if is_empty(cell):
        return math.nan
    number = dialect.number(cell)
    return clock_seconds(cell) if number is None else number


def clock_seconds(cell: str) -> float | None:
    """Returns seconds from midnight for `12:00:53.329`, and from 1970 for `2024-05-01 12:00:53.329`."""
    cell = cell.strip("'[]")
    if clock := _CLOCK.fullmatch(cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    if ":" in cell:
        with suppress(ValueError):
            return (datetime.fromisoformat(cell).replace(tzinfo=None) - EPOCH).total_seconds()
    return None
