"""The report's arithmetic: discharges and usable time, in the whole study and in each phase."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from espiga_device.eeg.events import DISCHARGE_TYPES, Event, EventKind
from espiga_host.analysis.reviewed_analysis import Analysis

ACTIVATIONS = ("hyperventilation", "photic")  # all other time is rest
REST = "rest"
EPISODES = tuple(kind for kind in EventKind if kind.is_episode)
OTHER_EPISODES = tuple(kind for kind in EPISODES if kind != EventKind.SPIKE_WAVE)  # spike-wave has sections of its own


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
    def of(cls, events: Iterable[Event]) -> "Spans":
        return cls((event.onset_s, event.end_s) for event in events)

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


@dataclass(frozen=True)
class Tally:
    """The totals of a stretch of time. An event counts where it begins, and a run's seconds where they fall."""

    time_s: float
    usable_s: float  # not rejected, lost or blind
    counts: dict[str, int]  # of each kind of discharge
    spike_wave_s: float

    @property
    def spikes(self) -> int:
        return self.counts[EventKind.SPIKE]

    @property
    def runs(self) -> int:
        return self.counts[EventKind.SPIKE_WAVE]


@dataclass(frozen=True)
class Tallies:
    analysis: Analysis

    @cached_property
    def recorded(self) -> Spans:
        return Spans([(0.0, self.analysis.recording.duration_s)])

    @cached_property
    def rejected(self) -> Spans:
        return self.seconds(verdict.second for verdict in self.analysis.verdicts if verdict.rejected)

    @cached_property
    def gaps(self) -> Spans:
        return self.spans_of(EventKind.GAP)

    @cached_property
    def spike_wave(self) -> Spans:
        return self.spans_of(EventKind.SPIKE_WAVE)

    @cached_property
    def whole(self) -> Tally:
        return self.during(self.recorded)

    @cached_property
    def phase_notes(self) -> list[Event]:
        return [each.event for each in self.analysis.kept(EventKind.NOTE) if each.event.label == "phase"]

    @cached_property
    def phases(self) -> dict[str, Tally]:
        """Rest, then each marked phase in the order in which it first came."""
        activated = Spans.of(note for note in self.phase_notes if note.text in ACTIVATIONS)
        marked = {
            name: self.during(Spans.of(note for note in self.phase_notes if note.text == name) & self.recorded)
            for name in dict.fromkeys(note.text for note in self.phase_notes if note.text != REST)
        }
        return {REST: self.during(self.recorded - activated), **marked}

    def during(self, spans: Spans) -> Tally:
        def count(trial_type: str) -> int:
            times_s = [min(max(each.time_s, 0.0), last_s) for each in self.analysis.kept(trial_type)]
            return int(spans.holds(times_s).sum())

        last_s = self.analysis.recording.duration_s - 1e-6
        usable = spans - self.rejected - self.gaps - self.spans_of(EventKind.BLIND)
        counts = {kind.value: count(kind) for kind in DISCHARGE_TYPES}
        return Tally(spans.total_s, usable.total_s, counts, (usable & self.spike_wave).total_s)

    def seconds(self, seconds: Iterable[int]) -> Spans:
        return Spans((second, second + 1) for second in seconds) & self.recorded

    def spans_of(self, trial_type: str) -> Spans:
        return Spans.of(each.event for each in self.analysis.kept(trial_type)) & self.recorded
