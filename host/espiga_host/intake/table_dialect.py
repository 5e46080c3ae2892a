"""How a table separates its cells and writes its numbers, worked out from its own rows."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

SPACES = " "  # as a separator: any run of spaces and tabs
COMMENT_STARTS = ("#", "%", "//", "```")
_SEPARATORS = ("\t", ";", "|", ",")  # in order of preference, where two fit equally
_SNIFFED_LINES = 200
_EMPTY = frozenset(("", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"))
_GROUPING = re.compile(r"(?<=\d)['’ ](?=\d{3}(?!\d))")
_POINT_NUMBER = re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_COMMA_NUMBER = re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d+)?|,\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_ACCOUNTANTS_MINUS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")
_SPACED_NUMBERS = re.compile(r"[-+\d.,eE]*\d(?:\s+[-+\d][-+\d.,eE]*)+")
_QUOTED_OR_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LONGEST_NUMBER = 40  # characters


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal_mark: str | None  # None if no cell shows which it is

    def split(self, line: str) -> list[str]:
        return split_cells(line, self.separator)

    def number(self, cell: str) -> float | None:
        """Reads a number, whose digits may be grouped. The other decimal mark is used if only that makes sense."""
        with_point, with_comma = readings(cell)
        preferred, other = (with_comma, with_point) if self.decimal_mark == "," else (with_point, with_comma)
        return other if preferred is None else preferred


def sniff_dialect(lines: Sequence[str]) -> Dialect:
    rows = [line for line in lines if not is_comment(line) and any(map(str.isdigit, line))]
    rows = rows or [line for line in lines if not is_comment(line)] or list(lines)
    sample = rows[:: max(1, len(rows) // _SNIFFED_LINES)]
    separator = max(_SEPARATORS, key=lambda candidate: _fit(sample, candidate))
    cells = [cell for line in sample for cell in split_cells(line, separator)]
    is_regular = _groups_by_spaces(sample, separator)
    spaced = (cell for cell in cells if _SPACED_NUMBERS.fullmatch(cell) and not (is_regular and is_number(cell)))
    is_crowded = any(spaced) or not any(map(is_number, cells))
    if is_crowded and _fit(sample, SPACES) > _fit(sample, separator):
        separator = SPACES
    mark = _decimal_mark(cell for line in sample for cell in split_cells(line, separator))
    return Dialect(separator, mark)


def split_cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or word for quoted, word in _QUOTED_OR_WORD.findall(line)]
    if '"' not in line or len(line) > csv.field_size_limit():
        return [cell.strip() for cell in line.split(separator)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def readings(cell: str) -> tuple[float | None, float | None]:
    """Returns the cell's value if its decimal mark is a point, and if it is a comma."""
    if len(cell) > _LONGEST_NUMBER:
        return None, None
    if cell.isascii() and cell.isdigit():
        return float(cell), float(cell)
    # A spreadsheet keeps a number as text by writing ="12" or '12.
    text = _GROUPING.sub("", unicodedata.normalize("NFKC", cell).strip(" =\"'").replace("−", "-"))
    if negative := _ACCOUNTANTS_MINUS.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    with_point = float(text.replace(",", "")) if _POINT_NUMBER.fullmatch(text) else None
    with_comma = float(text.replace(".", "").replace(",", ".")) if _COMMA_NUMBER.fullmatch(text) else None
    return with_point, with_comma


def is_number(cell: str) -> bool:
    return readings(cell) != (None, None)


def is_empty(cell: str) -> bool:
    return cell.casefold() in _EMPTY


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT_STARTS) and not _SPREADSHEET_ERROR.match(line)


def _groups_by_spaces(lines: Sequence[str], separator: str) -> bool:
    """Whether every row has tabs or semicolons, so that the space in `1 300,5` groups digits."""
    return separator in "\t;" and all(separator in line for line in lines)


def _fit(lines: Sequence[str], separator: str) -> tuple[float, int]:
    """Scores a separator: the right one leaves the most numbers and the fewest scraps, or else the most cells."""
    cells = [cell for line in lines for cell in split_cells(line, separator) if cell]
    is_regular = _groups_by_spaces(lines, separator)
    numbers = sum(is_number(cell) and (is_regular or " " not in cell) for cell in cells)
    return (numbers - (len(cells) - numbers) / 4 if numbers else -float(len(lines)), len(cells))


def _decimal_mark(cells: Iterable[str]) -> str | None:
    points = commas = 0
    for with_point, with_comma in map(readings, cells):
        points += with_comma is None and with_point is not None
        commas += with_point is None and with_comma is not None
    return None if points == commas == 0 else "." if points >= commas else ","
