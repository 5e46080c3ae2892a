"""Turn what the reviewer does in the page into changes of the marks file."""

from collections.abc import Sequence
from typing import Annotated, Literal

import msgspec

from espiga_device.eeg.events import Event, EventKind
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.judgements import (
    MAX_TEXT_CHARACTERS,
    JudgedKind,
    Judgement,
    Seconds,
    change_judgements,
    judgement_on,
    undo,
)
from espiga_host.analysis.reviewed_events import match_judgements
from espiga_host.review.open_recording import EventId, OpenRecording, judgement_id

_UNMEASURED_SPIKE_S = 0.08  # the span given to a spike whose wave cannot be measured: the longest that is a spike


class _Edit(msgspec.Struct, frozen=True, forbid_unknown_fields=True, tag_field="action"):
    edition: str  # of the events that the page was looking at


class Judge(_Edit, frozen=True, tag="judge"):
    ids: tuple[EventId, ...]
    status: Literal["accepted", "rejected", "unreviewed"]


class Add(_Edit, frozen=True, tag="add"):
    trial_type: JudgedKind
    onset_s: Seconds  # of a spike: about where its peak is
    duration_s: Seconds = 0.0
    channel: Annotated[str, msgspec.Meta(max_length=80)] | None = None
    text: Annotated[str, msgspec.Meta(max_length=MAX_TEXT_CHARACTERS)] = ""


class Undo(_Edit, frozen=True, tag="undo"):
    pass


Edit = Judge | Add | Undo


def apply_edit(opened: OpenRecording, edit: Edit) -> list[EventId]:
    """Applies the edit, and returns the ids of the events that it touched and that still exist."""
    if edit.edition != opened.edition:
        raise EspigaError("The recording's events have changed since this page was opened. Reload the page.")
    if isinstance(edit, Judge):
        touched = _judge(opened, edit)
    elif isinstance(edit, Add):
        touched = _add(opened, edit)
    else:
        touched = undo(opened.recording.path)
    judgements = opened.judgements(reread=True)
    matched, unmatched = match_judgements(opened.events, touched)
    return [*sorted(matched), *(key for key in map(judgement_id, unmatched) if key in judgements.unmatched)]


def _judge(opened: OpenRecording, edit: Judge) -> Sequence[Judgement]:
    judgements = opened.judgements()
    put, remove = [], []
    for each in (opened.event(event_id, judgements) for event_id in edit.ids):
        if each.detected and not (each.event.kind.is_discharge or each.event.kind.is_artifact):
            raise EspigaError("Gaps, leads off and the operator's marks are facts of the recording, not detections.")
        if each.status == edit.status or (each.status == "added" and edit.status == "accepted"):
            continue
        if each.judgement:
            remove.append(each.judgement)
        # To reject one's own addition is to take it away: it says nothing about the detector.
        if edit.status != "unreviewed" and (each.detected or each.status != "added"):
            put.append(judgement_on(each.event, edit.status))
    change_judgements(opened.recording.path, put, remove)
    return put or remove


def _add(opened: OpenRecording, edit: Add) -> Sequence[Judgement]:
    duration_s = opened.recording.duration_s
    if edit.onset_s >= duration_s:
        raise EspigaError(f"The recording ends at {duration_s:g} s. Give an earlier time.")
    if edit.trial_type == EventKind.SPIKE:
        judgement = _added_spike(opened, edit)
    elif edit.trial_type == EventKind.NOTE and not edit.text.strip():
        raise EspigaError("A note needs some text.")
    elif edit.trial_type != EventKind.NOTE and edit.duration_s == 0:
        raise EspigaError("This event needs a duration. Drag over the traces, or type one.")
    else:
        span_s = round(min(edit.duration_s, duration_s - edit.onset_s), 4)
        channels = (edit.channel,) if edit.channel else ()
        judgement = Judgement("added", edit.trial_type, round(edit.onset_s, 4), span_s, channels, text=edit.text)

    # Adding what is there already accepts it, rather than counting it twice.
    judgements = opened.judgements()
    own = list(judgements.unmatched.values())
    for index in match_judgements(opened.events, [judgement])[0]:
        found = opened.event(index, judgements)
        judgement = msgspec.structs.replace(judgement_on(found.event, "accepted"), text=edit.text)
        change_judgements(opened.recording.path, [judgement], [found.judgement] if found.judgement else [])
        return [judgement]
    replaced = [own[index] for index in match_judgements([each.as_event() for each in own], [judgement])[0]]
    change_judgements(opened.recording.path, [judgement], replaced)
    return [judgement]


def _added_spike(opened: OpenRecording, edit: Add) -> Judgement:
    if edit.channel is None:
        raise EspigaError("A spike needs its channel. Click its peak on the trace that shows it best.")
    spike = opened.waves.spike_near(edit.channel, edit.onset_s)
    if spike is None:
        onset_s = round(max(edit.onset_s - _UNMEASURED_SPIKE_S / 2, 0), 4)
        return Judgement(
            "added", EventKind.SPIKE, onset_s, _UNMEASURED_SPIKE_S, (edit.channel,), edit.onset_s, text=edit.text
        )
    start_s, *_, end_s = spike.key_times_s
    event = Event(start_s, round(end_s - start_s, 5), EventKind.SPIKE, spike=spike)
    return msgspec.structs.replace(judgement_on(event, "added"), text=edit.text)
