"""From annotations to discharges: an onset and its end are one seizure, and so are its rows for several channels."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter

from espiga_device.eeg.events import Event, EventKind
from espiga_device.eeg.intervals import clusters, interval_of
from espiga_device.eeg.labels import listed
from espiga_host.intake.annotations.annotation import Annotation
from espiga_host.intake.annotations.vocabulary import read_words

_IN_WORDS = {"run": "a seizure", "spike": "a spike", "not_run": "no seizure", "not_spike": "no spike"}
_MARKER_S = 0.1  # a marker that lasts one sample gives a moment, not a length
_LONGEST_ONSET_S = 1.0
_SAME_SEIZURE_S = 60.0  # between its clinical and its electrical onset, or between its two ends
_LONGEST_TO_BARE_END_S = 600.0  # a later `End` is more likely that of the recording
_SAME_SPIKE_S = 0.05  # on two channels
_TOUCHING_S = 0.001


def noted(events: Iterable[Event]) -> list[Annotation]:
    """Returns a recording's notes as annotations. A bare `1` or `x` there is a trigger, and not a yes."""
    notes = ((event, read_words(event.text)) for event in events if event.trial_type == EventKind.NOTE)
    return [
        Annotation(event.onset_s, event.duration_s, reading, event.text)
        for event, reading in notes
        if reading.meaning not in ("yes", "no") and (reading.meaning or reading.edge)
    ]


def how_read(annotations: Iterable[Annotation]) -> list[str]:
    """Returns a line for each meaning, with the words that were read so."""
    texts = defaultdict(list)
    for each in annotations:
        texts[_IN_WORDS.get(each.reading.meaning or "", "a remark, and left out")].append(repr(each.words[:60]))
    return [f"Read as {meaning}: {listed(words, 5)}." for meaning, words in texts.items()]


def discharges(annotations: Sequence[Annotation], remarks: list[str]) -> list[Annotation]:
    """Returns the spikes and runs, real or denied, with each onset joined to its end. Says what was unclear."""
    remarks += dict.fromkeys(each.remark for each in annotations if each.remark)
    remarks += how_read(each for each in annotations if each.reading.is_doubtful)
    in_order = sorted(annotations, key=lambda each: (each.onset_s, each.reading.edge != "end"))
    runs = [each for each in in_order if each.reading.meaning == "run" or each.reading.edge]
    others = [each for each in in_order if each.reading.meaning in ("spike", "not_spike", "not_run")]
    return sorted((*_with_ends(runs, remarks), *others), key=attrgetter("onset_s"))


def _with_ends(runs: Sequence[Annotation], remarks: list[str]) -> list[Annotation]:
    whole: list[Annotation] = []
    begun: list[Annotation] = []
    paired = []
    for each in runs:
        is_named = each.reading.meaning == "run"
        if each.reading.edge != "end":
            if each.duration_s > (_LONGEST_ONSET_S if each.reading.edge else _MARKER_S):
                whole.append(each)
            elif not (begun and _is_second_onset(begun[-1], each)):
                begun.append(replace(each, duration_s=0.0))
        elif whole and abs(each.onset_s - whole[-1].end_s) < _LONGEST_ONSET_S:
            continue
        elif begun and (is_named or each.onset_s - begun[-1].onset_s < _LONGEST_TO_BARE_END_S):
            onset = next((one for one in reversed(begun) if one.reading.edge), begun[-1])
            whole += [*(one for one in begun if one.onset_s < onset.onset_s), _until(onset, each.onset_s)]
            paired.append(f"{onset.words[:40]!r} at {onset.onset_s:g} s to {each.words[:40]!r} at {each.onset_s:g} s")
            begun = []
        elif is_named and whole and each.onset_s - whole[-1].end_s < _SAME_SEIZURE_S:
            whole[-1] = _until(whole[-1], each.onset_s)
            paired.append(f"on to {each.words[:40]!r} at {each.onset_s:g} s")
        elif is_named:
            remarks.append(f"{each.words[:40]!r} at {each.onset_s:g} s follows no onset, and is left out.")
    if paired:
        remarks.append(f"Read as one seizure each: {listed(paired, 3)}.")
    return whole + begun


def _is_second_onset(first: Annotation, second: Annotation) -> bool:
    is_one_clinical = ("clinic" in first.words.lower()) != ("clinic" in second.words.lower())
    return is_one_clinical and second.onset_s - first.onset_s < _SAME_SEIZURE_S


def _until(annotation: Annotation, end_s: float) -> Annotation:
    return replace(annotation, duration_s=max(annotation.duration_s, round(end_s - annotation.onset_s, 6)))


def joined(found: Iterable[Annotation]) -> list[Annotation]:
    """Joins the runs that overlap or touch, and the rows of one spike on several channels."""
    in_order = sorted(found, key=attrgetter("onset_s"))
    runs = clusters((each for each in in_order if each.reading.meaning == "run"), interval_of, _TOUCHING_S)
    kept = [_until(rows[0], max(row.end_s for row in rows)) for rows in runs]
    spike = None
    for each in in_order:
        if each.reading.meaning == "spike" and not (spike and _is_same_spike(spike, each)):
            kept.append(spike := each)
        elif each.reading.meaning not in ("spike", "run"):
            kept.append(each)
    return sorted(kept, key=attrgetter("onset_s"))


def _is_same_spike(first: Annotation, second: Annotation) -> bool:
    return first.channel != second.channel and second.onset_s - first.onset_s <= _SAME_SPIKE_S
