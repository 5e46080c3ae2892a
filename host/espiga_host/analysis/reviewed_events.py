"""MERGED:
Lay a reviewer's marks over the events of an analysis, which need not be the one that was reviewed.
Which seconds are rejected, once the reviewer has had a say.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from espiga_device.detection.artifacts.counter import ONLY_REPORTED
from espiga_device.eeg.events import ARTIFACT_PREFIX, DISCHARGE_TYPES, Event, Spike, Verdict
from espiga_host.analysis.marks import Judgement, Mark

SAME_SPIKE_S = 0.1  # another channel or polarity puts the same discharge this far away at most
SAME_SPAN_SHARE = 0.5  # of the longer span: rejecting a few seconds must never reject a long seizure around them
_ROUNDING_S = 0.001  # of times in the tables

Status = Judgement | Literal["unreviewed"]


@dataclass(frozen=True, slots=True)
class ReviewedEvent:
    event: Event
    spike: Spike | None = None  # its measured wave, if it is a spike that this analysis found
    mark: Mark | None = None
    detected: bool = True  # False if only the reviewer vouches for it

    @property
    def status(self) -> Status:
        return self.mark.status if self.mark else "unreviewed"

    @property
    def time_s(self) -> float:
        """A spike's peak; any other event's onset."""
        if self.spike:
            return self.spike.peak_s
        if self.mark and self.mark.peak_s is not None:
            return self.mark.peak_s
        return _anchor_s(self.event)


def apply_marks(events: Sequence[Event], spikes: Sequence[Spike], marks: Sequence[Mark]) -> list[ReviewedEvent]:
    """Every event with its status, and those accepted or added that the analysis lacks, in order of onset.

    `spikes` are in order of time.
    """
    placed, vouched = match_marks(events, marks)
    reviewed = [ReviewedEvent(event, spike_of(event, spikes), placed.get(index)) for index, event in enumerate(events)]
    reviewed += [ReviewedEvent(mark.as_event(), None, mark, detected=False) for mark in vouched]
    return sorted(reviewed, key=lambda each: each.event.onset_s)


def match_marks(events: Sequence[Event], marks: Sequence[Mark]) -> tuple[dict[int, Mark], list[Mark]]:
    """The mark of each event that has one, by its index; and the accepted or added marks that found no event."""
    placed: dict[int, Mark] = {}
    unused = dict(enumerate(marks))
    for _, mark_index, event_index in sorted(_candidates(events, marks)):
        if event_index not in placed and mark_index in unused:
            placed[event_index] = unused.pop(mark_index)
    return placed, [mark for mark in unused.values() if mark.status != "rejected"]


def spike_of(event: Event, spikes: Sequence[Spike]) -> Spike | None:
    """The measured wave behind an event, among spikes in order of time."""
    if event.trial_type != "spike" or not spikes:
        return None
    middle_s = _anchor_s(event)
    after = bisect_left(spikes, middle_s, key=lambda spike: spike.peak_s)
    nearest = min(spikes[max(after - 1, 0) : after + 1], key=lambda spike: abs(spike.peak_s - middle_s))
    return nearest if abs(nearest.peak_s - middle_s) <= event.duration_s / 2 + _ROUNDING_S else None


def _candidates(events: Sequence[Event], marks: Sequence[Mark]) -> Iterator[tuple[tuple[float, bool], int, int]]:
    """(mismatch, mark's index, event's index) for each pair that could be the same event."""
    by_type: dict[str, list[tuple[float, int]]] = defaultdict(list)
    marked_types = {mark.trial_type for mark in marks} - {"mark"}  # a note never stands for another
    for index, event in enumerate(events):
        if event.trial_type in marked_types:
            by_type[event.trial_type].append((_anchor_s(event), index))
    for times in by_type.values():
        times.sort()

    for mark_index, mark in enumerate(marks):
        times = by_type[mark.trial_type]
        is_spike = mark.trial_type == "spike"
        time_s = _anchor_s(mark)
        reach_s = SAME_SPIKE_S if is_spike else mark.duration_s
        first, last = bisect_left(times, (time_s - reach_s, 0)), bisect_right(times, (time_s + reach_s, len(events)))
        for event_s, index in times[first:last]:
            event = events[index]
            mismatch = abs(event_s - time_s) if is_spike else 1 - _shared_share(mark, event)
            if (is_spike or mismatch <= 1 - SAME_SPAN_SHARE) and _same_place(mark, event):
                yield (mismatch, set(mark.channels) != set(event.channels)), mark_index, index


def _same_place(mark: Mark, event: Event) -> bool:
    """A discharge is one event however many channels show it, but two electrodes can each have an artifact at once."""
    if not (event.trial_type.startswith(ARTIFACT_PREFIX) and mark.channels and event.channels):
        return True
    marked, found = (set("-".join(each.channels).split("-")) for each in (mark, event))
    return not marked.isdisjoint(found)


def _anchor_s(event: Event | Mark) -> float:
    return event.onset_s + (event.duration_s / 2 if event.trial_type == "spike" else 0.0)


def _shared_share(mark: Mark, event: Event) -> float:
    longer_s = max(mark.duration_s, event.duration_s)
    return (min(mark.end_s, event.end_s) - max(mark.onset_s, event.onset_s)) / longer_s if longer_s else 1.0


def reviewed_verdicts(verdicts: Iterable[Verdict], reviewed: Sequence[ReviewedEvent]) -> list[Verdict]:
    """An artifact that the reviewer dismissed gives its seconds back, and one that they added takes them.

    A second that holds a discharge is kept whatever else it holds.
    """
    dismissed: dict[int, set[str]] = defaultdict(set)
    standing: dict[int, set[str]] = defaultdict(set)
    added: dict[int, set[str]] = defaultdict(set)
    discharging: set[int] = set()
    for each in reviewed:
        trial_type = each.event.trial_type
        if trial_type in DISCHARGE_TYPES and each.status != "rejected":
            discharging.update(_seconds(each.event))
        elif trial_type.startswith(ARTIFACT_PREFIX):
            classes = dismissed if each.status == "rejected" else standing if each.detected else added
            for second in _seconds(each.event):
                classes[second].add(trial_type.removeprefix(ARTIFACT_PREFIX))

    def revised(verdict: Verdict) -> Verdict:
        second = verdict.second
        if second not in dismissed and second not in added:
            return Verdict(second, False, verdict.classes) if verdict.rejected and second in discharging else verdict
        left = set(verdict.classes) - (dismissed.get(second, set()) - standing.get(second, set()))
        rejected = second in added or (verdict.rejected and not left.issubset(ONLY_REPORTED))
        return Verdict(second, rejected and second not in discharging, tuple(sorted(left | added.get(second, set()))))

    return [revised(verdict) for verdict in verdicts]


def _seconds(event: Event) -> range:
    first = math.floor(event.onset_s)
    return range(first, max(math.ceil(event.end_s), first + 1))
