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
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.analysis.reviewed_events import spike_of
from espiga_host.review.judging import Edit, apply_edit
from espiga_host.review.library import Library
from espiga_host.review.open_recording import Study
from espiga_host.review.pages import PageQuery, montages_of, read_page
from espiga_host.review.spectrogram import Spectrogram

RECORDING = "/api/recordings/{recording}"
LIBRARY = web.AppKey("library", Library)
_SKETCH_COLUMNS = 240
_EDITS = msgspec.json.Decoder(Edit)

Query = TypeVar("Query")
Answer = TypeVar("Answer")
routes = web.RouteTableDef()


class _PieceQuery(msgspec.Struct):
    piece: Annotated[int, msgspec.Meta(ge=0)] | None = None  # None: the sketch


async def study_of(request: web.Request) -> Study:
    return await request.app[LIBRARY].study(request.match_info["recording"])


@routes.get("/api/recordings")
async def _list(request: web.Request) -> web.Response:
    library = request.app[LIBRARY]
    return json_reply({"only": library.only, "recordings": await _in_thread(library.entries)})


@routes.get(RECORDING + "/facts")
async def _facts(request: web.Request) -> web.Response:
    return json_reply(await _in_thread(lambda: request.app[LIBRARY].facts(request.match_info["recording"])))


@routes.get(RECORDING)
async def _open(request: web.Request) -> web.Response:
    study = await request.app[LIBRARY].study(request.match_info["recording"], afresh=True)
    return await _in_thread(lambda: json_reply(_description(study)))


@routes.get(RECORDING + "/peaks")
async def _peaks(request: web.Request) -> web.Response:
    """Apart from the events, since the table of spikes takes longest to read and the first traces need not wait."""
    study = await study_of(request)

    def peaks() -> object:
        spikes = (spike_of(event, study.results.spikes) for event in study.events)
        return [(index, spike.peak_s, spike.channel) for index, spike in enumerate(spikes) if spike]

    return json_reply(await _in_thread(peaks))


@routes.get(RECORDING + "/page")
async def _page(request: web.Request) -> web.Response:
    """The body is little-endian float32, trace after trace."""
    study, query = await study_of(request), _query(request, PageQuery)
    page = await _in_thread(lambda: read_page(study, query))
    facts = {"start_s": page.start_s, "rate_hz": page.rate_hz, "rejected_seconds": page.rejected_seconds}
    headers = {"Espiga-Page": msgspec.json.encode(facts).decode()}
    return web.Response(body=page.samples_uv.astype("<f4").tobytes(), headers=headers)


@routes.get(RECORDING + "/spectrogram")
async def _spectrogram(request: web.Request) -> web.Response:
    study, piece = await study_of(request), _query(request, _PieceQuery).piece
    spectrogram = Spectrogram(study.recording, study.rows)
    levels = await _in_thread(
        lambda: spectrogram.sketch(_SKETCH_COLUMNS) if piece is None else spectrogram.piece(piece)
    )
    return web.Response(body=levels.tobytes())


@routes.get(RECORDING + r"/events/{event:\d{1,9}|m[0-9a-f]+}")
async def _event(request: web.Request) -> web.Response:
    study, event_id = await study_of(request), request.match_info["event"]

    def details() -> object:
        found = study.event(event_id if event_id.startswith("m") else int(event_id), study.overlay())
        wave = study.waves.around(found.spike.channel, found.spike.peak_s) if found.spike else None
        event = replace(found.event, text=found.mark.text) if found.mark and found.mark.text else found.event
        return {"event": event, "spike": found.spike, "wave": wave}

    return json_reply(await _in_thread(details))


@routes.get(RECORDING + "/groups")
async def _groups(request: web.Request) -> web.Response:
    groups = await _in_thread((await study_of(request)).groups_with_ids)
    return json_reply(
        [
            {"number": each.number, "channel": each.channel, "leftover": each.leftover, "ids": ids}
            for each, ids in groups
        ]
    )


@routes.post(RECORDING + "/marks")
async def _edit(request: web.Request) -> web.Response:
    study, edit = await study_of(request), await read_json(request, _EDITS)
    return await _in_thread(lambda: json_reply({"touched": apply_edit(study, edit), "marks": _marks(study)}))


@routes.get(RECORDING + "/report.{type:pdf|html}")
async def _report(request: web.Request) -> web.Response:
    study = await study_of(request)

    def report() -> bytes:
        try:
            from espiga_host.report.writing import report_bytes
        except ModuleNotFoundError as error:
            raise EspigaError("A report needs Espiga's `host` extra. In its folder: pip install '.[host]'") from error
        return report_bytes(Analysis.of(study.results), "pdf" if request.match_info["type"] == "pdf" else "html")

    return web.Response(body=await _in_thread(report))


def _description(study: Study) -> object:
    recording, summary = study.recording, study.results.summary
    return {
        "name": study.name,
        "edition": study.edition,
        "subject": recording.subject,
        "start": recording.start.isoformat() if recording.start else None,
        "duration_s": recording.duration_s,
        "rate_hz": recording.rate_hz,
        "simulated": summary.simulated,
        "still_recording": summary.state == "recording",
        "repairs": recording.repairs,
        "channels": [recording.channels[row].name for row in study.rows],
        "montages": {name: montage.names for name, (_, montage) in montages_of(study).items()},
        "spectrogram": Spectrogram(recording, study.rows).plan,
        "events": [_row(event) for event in study.events],
        "marks": _marks(study),
    }


def _row(event: Event) -> tuple[object, ...]:
    """A row rather than an object, since a day of discharges has a hundred thousand."""
    return event.onset_s, event.duration_s, event.trial_type, event.channels, event.label, event.text


def _marks(study: Study) -> object:
    overlay = study.overlay()
    return {
        "statuses": [(index, mark.status) for index, mark in overlay.placed.items()],
        "vouched": [(key, mark.status, _row(mark.as_event()), mark.peak_s) for key, mark in overlay.vouched.items()],
        "can_undo": overlay.can_undo,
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
