"""The files that a Cyton writes to its own SD card, such as `OBCI_01.TXT`.

A row is a counter, 8 or 16 counts of 24 bits and sometimes the accelerometer, all in hexadecimal. A line that begins
with `%` names the value below it: the board's clock at a stop or a start, or a figure of the closing summary.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from espiga_host.intake.table_dialect import is_comment
from espiga_host.intake.text.blocks import Rows
from espiga_host.intake.text.boards import microvolts
from espiga_host.intake.text.clock import Break

_CHANNEL_COUNTS = (8, 16)
_VALUE = re.compile("[0-9A-F]{8}(,[0-9A-F]{8})?")
_PLAIN = str.maketrans(";\t", ",,", ' "ÿ')  # the part of a card that was erased and never written may read as ÿ


@cache
def _row(n_channels: int) -> re.Pattern[str]:
    return re.compile(rf"([0-9A-F]{{2}}(?:,[0-9A-F]{{6}}){{{n_channels}}})(?:,[0-9A-F]{{0,4}})*")


def _lines(text: str) -> list[str]:
    return [line.strip(",") for line in text.translate(_PLAIN).upper().split("\n")]


@dataclass(frozen=True)
class CardParser:
    n_channels: int
    row_ends: str = "\n\r"

    def parse(self, text: str, first_line: int) -> Rows:
        rows: list[str] = []
        skipped, stamps_ms = [], []
        for number, line in enumerate(_lines(text), start=first_line):
            if row := _row(self.n_channels).fullmatch(line):
                rows.append(row[1])
            elif value := _VALUE.fullmatch(line):
                stamps_ms += [] if value[1] else [(len(rows), int(line, 16))]
            elif line and not is_comment(line):
                skipped.append(number)
        raw = np.frombuffer(bytes.fromhex("".join(rows).replace(",", "")), dtype=np.uint8)
        raw = raw.reshape(len(rows), 1 + 3 * self.n_channels)
        counters = raw[:, 0].astype(np.float64)
        return Rows(microvolts(raw[:, 1:]), None, counters, skipped_lines=tuple(skipped), stamps_ms=tuple(stamps_ms))


def card_parser(start: str) -> CardParser | None:
    """Returns the parser for a file that begins so, or None if it is not a card's. Decimal tables have no letters."""
    lines = [line for line in _lines(start) if line and not is_comment(line) and not _VALUE.fullmatch(line)]
    rows = [(count, line) for line in lines for count in _CHANNEL_COUNTS if _row(count).fullmatch(line)]
    if 2 * len(rows) <= len(lines) or not any(re.search("[A-F]", line) for _, line in rows):
        return None
    return CardParser(Counter(count for count, _ in rows).most_common(1)[0][0])


def with_pauses(breaks: Iterable[Break], stamps_ms: Sequence[tuple[int, int]], n_rows: int) -> list[Break]:
    """Adds the time from each stop to the next start. There the counter begins again, so its jump means nothing."""
    first_ms, last_ms = dict(reversed(stamps_ms)), dict(stamps_ms)
    pauses_s = {row: (last_ms[row] - first_ms[row]) / 1000 for row in last_ms if 0 < row < n_rows}
    by_row = {each.row: each for each in breaks} | {row: Break(row, s) for row, s in pauses_s.items() if s > 0}
    return [by_row[row] for row in sorted(by_row)]
