"""What the page asks of the server. These routes serve our own page, and are no promise to other programs."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, TypeVar

import msgspec
from aiohttp import web

from espiga_device.eeg.events import Event
from espiga_device.web.replies import json_reply, read_json
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.results import Results
from espiga_host.review.judging import Edit, apply_edit
from espiga_host.review.library import Library
from espiga_host.review.open_recording import OpenRecording
from espiga_host.review.pages import PageQuery, montages_of, read_page
from espiga_host.review.spectrogram import Spectrogram

RECORDING = "/api/recordings/{recording}"
LIBRARY = web.AppKey("library", Library)
_SKETCH_COLUMNS = 240
_EDITS = msgspec.json.Decoder(Edit)

Query = TypeVar("Query")
Answer = TypeVar("Answer")
routes = web.RouteTableDef()


class _BriefEvent(msgspec.Struct, omit_defaults=True):
    """An event without its details or its empty fields, since a day of discharges has a hundred thousand."""

    onset_s: float
    duration_s: float
    trial_type: str
    channels: tuple[str, ...] = ()
    label: str = ""
    text: str = ""


class _PieceQuery(msgspec.Struct):
    piece: Annotated[int, msgspec.Meta(ge=0)] | None = None  # None: the sketch


async def open_recording_of(request: web.Request) -> OpenRecording:
    return await request.app[LIBRARY].open(request.match_info["recording"])


async def results_of(request: web.Request) -> Results:
    return (await open_recording_of(request)).results


@routes.get("/api/recordings")
async def _list(request: web.Request) -> web.Response:
    library = request.app[LIBRARY]
    return json_reply({"only": library.only, "recordings": await _in_thread(library.entries)})


@routes.get(RECORDING + "/facts")
async def _facts(request: web.Request) -> web.Response:
    return json_reply(await _in_thread(lambda: request.app[LIBRARY].facts(request.match_info["recording"])))


@routes.get(RECORDING)
async def _open(request: web.Request) -> web.Response:
    opened = await request.app[LIBRARY].open(request.match_info["recording"], afresh=True)
    return await _in_thread(lambda: json_reply(_description(opened)))


@routes.get(RECORDING + "/peaks")
async def _peaks(request: web.Request) -> web.Response:
    """Sent apart from the events: the table of spikes is slow to read, and the first traces need not wait."""
    opened = await open_recording_of(request)

    def peaks() -> object:
        spikes = (event.spike for event in opened.results.events)
        return [
            {"id": index, "peak_s": spike.peak_s, "channel": spike.channel}
            for index, spike in enumerate(spikes)
            if spike
        ]

    return json_reply(await _in_thread(peaks))


@routes.get(RECORDING + "/page")
async def _page(request: web.Request) -> web.Response:
    """The body is little-endian float32, trace after trace."""
    opened, query = await open_recording_of(request), _query(request, PageQuery)
    page = await _in_thread(lambda: read_page(opened, query))
    facts = {"start_s": page.start_s, "rate_hz": page.rate_hz, "rejected_seconds": page.rejected_seconds}
    headers = {"Espiga-Page": msgspec.json.encode(facts).decode()}
    return web.Response(body=page.samples_uv.astype("<f4").tobytes(), headers=headers)


@routes.get(RECORDING + "/spectrogram")
async def _spectrogram(request: web.Request) -> web.Response:
    opened, piece = await open_recording_of(request), _query(request, _PieceQuery).piece
    spectrogram = Spectrogram(opened.recording, opened.rows)
    levels = await _in_thread(
        lambda: spectrogram.sketch(_SKETCH_COLUMNS) if piece is None else spectrogram.piece(piece)
    )
    return web.Response(body=levels.tobytes())


@routes.get(RECORDING + r"/events/{event:\d{1,9}|m[0-9a-f]+}")
async def _event(request: web.Request) -> web.Response:
    opened, event_id = await open_recording_of(request), request.match_info["event"]

    def details() -> object:
        found = opened.event(event_id if event_id.startswith("m") else int(event_id), opened.judgements())
        event, spike = found.event, found.event.spike
        if found.judgement and found.judgement.text:
            event = replace(event, text=found.judgement.text)
        wave = opened.waves.around(spike.channel, spike.peak_s) if spike else None
        return {"event": event.row(), "spike": spike, "wave": wave}

    return json_reply(await _in_thread(details))


@routes.get(RECORDING + "/groups")
async def _groups(request: web.Request) -> web.Response:
    groups = await _in_thread((await open_recording_of(request)).groups_with_ids)
    return json_reply(
        [
            {"number": each.number, "channel": each.channel, "leftover": each.leftover, "ids": ids}
            for each, ids in groups
        ]
    )


@routes.post(RECORDING + "/marks")
async def _edit(request: web.Request) -> web.Response:
    opened, edit = await open_recording_of(request), await read_json(request, _EDITS)
    return await _in_thread(lambda: json_reply({"touched": apply_edit(opened, edit), "marks": _marks(opened)}))


def _description(opened: OpenRecording) -> object:
    recording, summary = opened.recording, opened.summary
    return {
        "name": opened.name,
        "edition": opened.edition,
        "subject": recording.subject,
        "start": recording.start.isoformat() if recording.start else None,
        "clock": recording.clock,
        "duration_s": recording.duration_s,
        "rate_hz": recording.rate_hz,
        "simulated": summary.simulated,
        "still_recording": summary.state == "recording",
        "repairs": recording.repairs,
        "channels": [recording.channels[row].name for row in opened.rows],
        "montages": {name: montage.names for name, (_, montage) in montages_of(opened).items()},
        "spectrogram": Spectrogram(recording, opened.rows).plan,
        "events": [_brief(event) for event in opened.events],
        "marks": _marks(opened),
    }


def _brief(event: Event) -> _BriefEvent:
    return _BriefEvent(event.onset_s, event.duration_s, event.trial_type, event.channels, event.label, event.text)


def _marks(opened: OpenRecording) -> object:
    judgements = opened.judgements()
    return {
        "statuses": [{"id": index, "status": judgement.status} for index, judgement in judgements.matched.items()],
        "unmatched": [
            {"id": key, "status": judgement.status, "event": _brief(judgement.as_event()), "peak_s": judgement.peak_s}
            for key, judgement in judgements.unmatched.items()
        ],
        "can_undo": judgements.can_undo,
    }


def _query(request: web.Request, shape: type[Query]) -> Query:
    try:
        return msgspec.convert(dict(request.query), shape, strict=False)
    except msgspec.ValidationError as error:
        raise EspigaError(f"The request is not valid: {error}.") from error


async def _in_thread(work: Callable[[], Answer]) -> Answer:
    try:
        return await asyncio.to_thread(work)
    except OSError as error:
        raise EspigaError(f"{error.filename}: {error.strerror}. Was the recording moved?") from error
