"""Sets of times, which can be intersected and subtracted."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from espiga_device.eeg.events import Event
from espiga_host.report.particulars import Phase


class Spans:
    """A set of times, as sorted spans that do not overlap."""

    def __init__(self, spans_s: Iterable[tuple[float, float]]) -> None:
        merged: list[list[float]] = []
        for onset_s, end_s in sorted(spans_s):
            if merged and onset_s <= merged[-1][1]:
                merged[-1][1] = max(merged[-1][1], end_s)
            elif end_s > onset_s:
                merged.append([onset_s, end_s])
        self.edges_s: NDArray[np.float64] = np.array(merged, dtype=float).reshape(-1, 2)

    @classmethod
    def of(cls, events: Iterable[Event | Phase]) -> "Spans":
        return cls((event.onset_s, event.end_s) for event in events)

    @classmethod
    def union(cls, parts: Iterable["Spans"]) -> "Spans":
        return cls((onset_s, end_s) for part in parts for onset_s, end_s in part.edges_s.tolist())

    @property
    def total_s(self) -> float:
        return float(np.diff(self.edges_s).sum())

    def total_until(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        totals_s = np.repeat(np.cumsum([0.0, *np.diff(self.edges_s).ravel()]), 2)
        return np.asarray(np.interp(times_s, [-1.0, *self.edges_s.ravel()], totals_s[:-1]))

    def holds(self, times_s: ArrayLike) -> NDArray[np.bool_]:
        """Returns whether each time lies in a span, which holds its onset and not its end."""
        return np.asarray(np.searchsorted(self.edges_s.ravel(), times_s, side="right") % 2 == 1)

    def __and__(self, other: "Spans") -> "Spans":
        return self._pieces(other, inside=True)

    def __sub__(self, other: "Spans") -> "Spans":
        return self._pieces(other, inside=False)

    def _pieces(self, other: "Spans", inside: bool) -> "Spans":
        cuts_s = np.union1d(self.edges_s, other.edges_s)
        kept = self.holds(cuts_s[:-1]) & (other.holds(cuts_s[:-1]) == inside)
        return Spans(zip(cuts_s[:-1][kept].tolist(), cuts_s[1:][kept].tolist(), strict=True))
