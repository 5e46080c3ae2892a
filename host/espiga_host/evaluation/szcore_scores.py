"""SzCORE's event scoring (Dan et al., 2024), as its benchmark runs it: on whole seconds, with default tolerances."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from statistics import fmean

from espiga_host.evaluation.matching import Spans

_EARLY_S, _LATE_S = 30, 60  # a detection this far before or after a seizure still finds it
_MERGED_BELOW_S = 90
_LONGEST_EVENT_S = 300
_DAY_S = 86_400

Span = tuple[float, float]  # onset and end


@dataclass(frozen=True)
class EventCounts:
    scored_s: int
    marked: int
    found: int
    false_alarms: int


@dataclass(frozen=True)
class EventFigures:
    """A figure that has nothing to stand on is None."""

    sensitivity: float | None
    precision: float | None
    f1: float | None
    false_alarms_per_day: float | None


@dataclass(frozen=True)
class EventScores(EventFigures, EventCounts):
    pass


@dataclass(frozen=True)
class SzcoreScores:
    overall: EventScores  # of all recordings together
    mean_of_subjects: EventFigures  # what the benchmark ranks by
    subjects: dict[str, EventScores]


def count_events(marked: Iterable[Span], detected: Iterable[Span], duration_s: float) -> EventCounts:
    """Scores one recording. Spans are cut to it."""
    length_s = int(duration_s)
    seizures, alarms = _events(marked, length_s), _events(detected, length_s)
    # A span is of the seconds that it covers, so that two which only touch do not overlap.
    alarm_spans = Spans([(onset_s, end_s - 1) for onset_s, end_s in alarms])
    widened = ((onset_s - _EARLY_S, end_s + _LATE_S - 1) for onset_s, end_s in seizures)
    found = [span for span in widened if alarm_spans.overlap(*span)]
    found_spans = Spans(found)
    false_alarms = sum(not found_spans.overlap(onset_s, end_s - 1) for onset_s, end_s in alarms)
    return EventCounts(length_s, len(seizures), len(found), false_alarms)


def _events(spans: Iterable[Span], length_s: int) -> list[tuple[int, int]]:
    """Merges the events that are close, and then splits those that are long."""
    merged: list[tuple[int, int]] = []
    for onset_s, end_s in sorted((max(int(onset_s), 0), min(int(end_s), length_s)) for onset_s, end_s in spans):
        if end_s <= onset_s:
            continue
        if merged and onset_s - merged[-1][1] < _MERGED_BELOW_S:
            merged[-1] = merged[-1][0], max(end_s, merged[-1][1])
        else:
            merged.append((onset_s, end_s))
    return [
        (start_s, min(start_s + _LONGEST_EVENT_S, end_s))
        for onset_s, end_s in merged
        for start_s in range(onset_s, end_s, _LONGEST_EVENT_S)
    ]


def szcore_scores(by_subject: Mapping[str, Sequence[EventCounts]]) -> SzcoreScores:
    subjects = {name: _scores(by_subject[name]) for name in sorted(by_subject)}

    def mean(figure: str) -> float | None:
        defined = [value for each in subjects.values() if (value := getattr(each, figure)) is not None]
        return fmean(defined) if defined else None

    means = EventFigures(*(mean(figure.name) for figure in fields(EventFigures)))
    return SzcoreScores(_scores(list(subjects.values())), means, subjects)


def _scores(counts: Sequence[EventCounts]) -> EventScores:
    def ratio(part: int, whole: int) -> float | None:
        return part / whole if whole else None

    scored_s, marked, found, false = (
        sum(getattr(each, count.name) for each in counts) for count in fields(EventCounts)
    )
    figures = ratio(found, marked), ratio(found, found + false), ratio(2 * found, found + marked + false)
    return EventScores(scored_s, marked, found, false, *figures, ratio(false * _DAY_S, scored_s))
