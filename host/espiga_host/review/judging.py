"""Turn what the reviewer does in the page into changes of the marks file."""

from collections.abc import Sequence
from typing import Annotated, Literal

import msgspec

from espiga_device.eeg.events import ARTIFACT_PREFIX, DISCHARGE_TYPES, Event
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.marks import MAX_TEXT_CHARACTERS, Mark, MarkedType, Seconds, change_marks, mark_on, undo
from espiga_host.analysis.reviewed_events import match_marks
from espiga_host.review.open_recording import EventId, Study, mark_id

_UNMEASURED_SPIKE_S = 0.08  # the span given to a spike whose wave cannot be measured: the longest that is a spike


class _Edit(msgspec.Struct, frozen=True, forbid_unknown_fields=True, tag_field="action"):
    edition: str  # of the events that the page was looking at


class Judge(_Edit, frozen=True, tag="judge"):
    ids: tuple[EventId, ...]
    status: Literal["accepted", "rejected", "unreviewed"]


class Add(_Edit, frozen=True, tag="add"):
    trial_type: MarkedType
    onset_s: Seconds  # of a spike: about where its peak is
    duration_s: Seconds = 0.0
    channel: Annotated[str, msgspec.Meta(max_length=80)] | None = None
    text: Annotated[str, msgspec.Meta(max_length=MAX_TEXT_CHARACTERS)] = ""


class Undo(_Edit, frozen=True, tag="undo"):
    pass


Edit = Judge | Add | Undo


def apply_edit(study: Study, edit: Edit) -> list[EventId]:
    """Gives the events that it touched, if they are still there."""
    if edit.edition != study.edition:
        raise EspigaError("The recording's events have changed since this page was opened. Reload the page.")
    if isinstance(edit, Judge):
        touched = _judge(study, edit)
    elif isinstance(edit, Add):
        touched = _add(study, edit)
    else:
        touched = undo(study.recording.path)
    overlay = study.overlay(reread=True)
    placed, vouched = match_marks(study.events, touched)
    return [*sorted(placed), *(key for key in map(mark_id, vouched) if key in overlay.vouched)]


def _judge(study: Study, edit: Judge) -> Sequence[Mark]:
    overlay = study.overlay()
    put, remove = [], []
    for each in (study.event(event_id, overlay) for event_id in edit.ids):
        if not _is_judged(each.event) and each.detected:
            raise EspigaError("Gaps, leads off and the operator's marks are facts of the recording, not detections.")
        if each.status == edit.status or (each.status == "added" and edit.status == "accepted"):
            continue
        if each.mark:
            remove.append(each.mark)
        # To reject one's own addition is to take it away: it says nothing about the detector.
        if edit.status != "unreviewed" and (each.detected or each.status != "added"):
            put.append(mark_on(each.event, edit.status, each.spike))
    change_marks(study.recording.path, put, remove)
    return put or remove


def _add(study: Study, edit: Add) -> Sequence[Mark]:
    duration_s = study.recording.duration_s
    if edit.onset_s >= duration_s:
        raise EspigaError(f"The recording ends at {duration_s:g} s. Give an earlier time.")
    if edit.trial_type == "spike":
        mark = _added_spike(study, edit)
    elif edit.trial_type == "mark" and not edit.text.strip():
        raise EspigaError("A note needs some text.")
    elif edit.trial_type != "mark" and edit.duration_s == 0:
        raise EspigaError("This event needs a duration. Drag over the traces, or type one.")
    else:
        span_s = round(min(edit.duration_s, duration_s - edit.onset_s), 4)
        channels = (edit.channel,) if edit.channel else ()
        mark = Mark("added", edit.trial_type, round(edit.onset_s, 4), span_s, channels, text=edit.text)

    # Adding what is there already accepts it, rather than counting it twice.
    overlay = study.overlay()
    own = list(overlay.vouched.values())
    for index in match_marks(study.events, [mark])[0]:
        found = study.event(index, overlay)
        mark = msgspec.structs.replace(mark_on(found.event, "accepted", found.spike), text=edit.text)
        change_marks(study.recording.path, [mark], [found.mark] if found.mark else [])
        return [mark]
    replaced = [own[index] for index in match_marks([each.as_event() for each in own], [mark])[0]]
    change_marks(study.recording.path, [mark], replaced)
    return [mark]


def _added_spike(study: Study, edit: Add) -> Mark:
    if edit.channel is None:
        raise EspigaError("A spike needs its channel. Click its peak on the trace that shows it best.")
    spike = study.waves.spike_near(edit.channel, edit.onset_s)
    if spike is None:
        onset_s = round(max(edit.onset_s - _UNMEASURED_SPIKE_S / 2, 0), 4)
        return Mark("added", "spike", onset_s, _UNMEASURED_SPIKE_S, (edit.channel,), edit.onset_s, text=edit.text)
    start_s, *_, end_s = spike.key_times_s
    event = Event(start_s, round(end_s - start_s, 5), "spike")
    return msgspec.structs.replace(mark_on(event, "added", spike), text=edit.text)


def _is_judged(event: Event) -> bool:
    return event.trial_type in DISCHARGE_TYPES or event.trial_type.startswith(ARTIFACT_PREFIX)
