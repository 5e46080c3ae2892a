"""The public recordings with their labels, and what a set of detections scores against them."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from espiga_device.eeg.events import ALARM_TYPES, Event
from espiga_host.evaluation.matching import SPIKE_TOLERANCE_S

WARM_UP_S = 2.0  # not scored
_CLEAR_MAJORITY = 0.7  # of the source's raters; a clip with less is not scored for its spikes
_PATTERNS = {"lpd": "discharges", "gpd": "discharges", "lrda": "delta", "grda": "delta"}


@dataclass(frozen=True)
class Labelled:
    path: Path
    kind: str
    duration_s: float
    span_s: tuple[float, float]  # what `kind` describes
    agreement: float
    marks_s: tuple[float, ...]  # single discharges
    onsets: tuple[Event, ...]  # of runs and seizures

    @property
    def pattern(self) -> str | None:
        return _PATTERNS.get(self.kind) if self.agreement >= _CLEAR_MAJORITY else None


def read_labels(folder: Path) -> list[Labelled]:
    def table(name: str) -> list[dict[str, str]]:
        with (folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    events = [
        (row["file"], Event(float(row["onset"]), float(row["duration"]), row["kind"])) for row in table("events.csv")
    ]
    return [
        Labelled(
            folder / row["file"],
            row["class"],
            float(row["duration_s"]),
            (float(row["labelled_from_s"]), float(row["labelled_to_s"])),
            float(row["agreement"] or 0),
            tuple(event.onset_s for name, event in events if name == row["file"] and event.trial_type == "spike"),
            tuple(event for name, event in events if name == row["file"] and event.trial_type in ALARM_TYPES),
        )
        for row in table("index.csv")
    ]


@dataclass(frozen=True)
class SpikeMeasure:
    """A ratio of counts, so that it can be summed over any set of recordings."""

    name: str
    unit: str
    at_most: float | None = None
    at_least: float | None = None


SPIKE_MEASURES = (
    SpikeMeasure("False spikes, healthy", "an hour", at_most=10),
    SpikeMeasure("False spikes, uncleaned", "an hour", at_most=30),
    SpikeMeasure("Marked discharges, recall", "", at_least=0.75),
    SpikeMeasure("Marked discharges, precision", "", at_least=0.85),
    SpikeMeasure("Clips of discharges with spikes", "", at_least=0.85),
    SpikeMeasure("Clips of delta with spikes", "", at_most=0.15),
)


def spike_counts(labelled: Labelled, times_s: Iterable[float]) -> np.ndarray:
    """(SPIKE_MEASURES, 2): each measure's numerator and denominator in one recording."""
    found_s = np.array([time_s for time_s in times_s if time_s >= WARM_UP_S])
    marks_s = np.array(labelled.marks_s)
    near = np.abs(marks_s[:, None] - found_s) <= SPIKE_TOLERANCE_S
    scored = marks_s >= WARM_UP_S + SPIKE_TOLERANCE_S
    rate = len(found_s), (labelled.duration_s - WARM_UP_S) / 3600
    has_spikes = np.count_nonzero((found_s >= labelled.span_s[0]) & (found_s <= labelled.span_s[1])) >= 2, 1
    counts_and_whether = (
        (rate, labelled.kind == "healthy"),
        (rate, labelled.kind == "healthy_uncleaned"),
        ((near[scored].any(axis=1).sum(), scored.sum()), True),
        ((near.any(axis=0).sum(), len(found_s)), marks_s.size > 0),
        (has_spikes, labelled.pattern == "discharges"),
        (has_spikes, labelled.pattern == "delta"),
    )
    return np.array([counts if applies else (0, 0) for counts, applies in counts_and_whether], dtype=float)


def ratios(counts: np.ndarray) -> np.ndarray:
    """Over the last axis; NaN where there was nothing to count."""
    return counts[..., 0] / np.where(counts[..., 1] > 0, counts[..., 1], np.nan)


def middle_s(event: Event) -> float:
    return event.onset_s + event.duration_s / 2


def alarms_of(events: Sequence[Event]) -> list[Event]:
    return [event for event in events if event.trial_type in ALARM_TYPES]
