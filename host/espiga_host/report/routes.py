"""What the review page's report menu and form ask of the server."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
from aiohttp import web

from espiga_device.eeg.events import EventKind
from espiga_device.web.replies import json_reply, read_json
from espiga_device.words import ENGLISH
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.judgements import load_study, update_study
from espiga_host.analysis.results import Results
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.report.particulars import MAX_PHASES, Particulars, Signature, digest_of, standing
from espiga_host.report.wording import Words

STATIC_FOLDER = Path(__file__).parent / "static"


class _Change(msgspec.Struct, forbid_unknown_fields=True):
    changes: dict[str, Any] = {}
    seen: dict[str, Any] = {}  # fields as the page last had them; if one differs now, nothing is changed
    sign: bool = False


def report_routes(prefix: str, results_of: Callable[[web.Request], Awaitable[Results]]) -> list[web.AbstractRouteDef]:
    shares_done: dict[str, float] = {}  # of the reports being written, by the name that the page gave each

    async def particulars(request: web.Request) -> web.Response:
        results = await results_of(request)
        change = await read_json(request, msgspec.json.Decoder(_Change)) if request.method == "POST" else _Change()
        return json_reply(await asyncio.to_thread(_apply, results, change))

    async def measured(request: web.Request) -> web.Response:
        return json_reply(await asyncio.to_thread(_measured, await results_of(request), _words(request)))

    async def report(request: web.Request) -> web.Response:
        results, words, job = await results_of(request), _words(request), request.query.get("job", "")

        def write() -> bytes:
            with _host_extra():
                from espiga_host.report.writing import FORMATS, compose, tallies_of
            try:
                document = compose(tallies_of(Analysis.of(results)), words, partial(shares_done.__setitem__, job))
                return FORMATS[request.match_info["type"]](document)
            except OSError as error:
                raise EspigaError(f"{error.filename}: {error.strerror}. Was the recording moved?") from error
            finally:
                shares_done.pop(job, None)

        return web.Response(body=await asyncio.to_thread(write))

    async def progress(request: web.Request) -> web.Response:
        return json_reply({"share": shares_done.get(request.query.get("job", ""))})

    return [
        web.get(f"{prefix}/particulars", particulars),
        web.post(f"{prefix}/particulars", particulars),
        web.get(f"{prefix}/measured", measured),
        web.get(f"{prefix}/progress", progress),
        web.get(prefix + ".{type:pdf|html}", report),
    ]


def _apply(results: Results, change: _Change) -> object:
    is_stale = False

    def changed(stored: Particulars) -> Particulars:
        nonlocal is_stale
        after = _with(stored, change.changes)
        is_stale = _with(stored, change.seen) != stored and (change.sign or after != stored)
        return stored if is_stale else _signed(after, results) if change.sign else after

    path = results.recording.path
    typed = update_study(path, Particulars, changed) if change != _Change() else load_study(path, Particulars)
    state = standing(typed, digest_of(typed, results.reviewed())) if typed.signature else "draft"
    return {"particulars": msgspec.structs.asdict(typed), "standing": state, "is_stale": is_stale}


def _with(stored: Particulars, fields: dict[str, Any]) -> Particulars:
    try:
        return msgspec.convert(msgspec.to_builtins(stored) | fields, Particulars)
    except msgspec.ValidationError as error:
        raise EspigaError(f"That cannot be saved: {error}.") from error


def _signed(typed: Particulars, results: Results) -> Particulars:
    if not (typed.conclusion.strip() and typed.reader.strip()):
        raise EspigaError(Words()("report.form.needed"))
    signature = Signature(datetime.now().astimezone().replace(microsecond=0), digest_of(typed, results.reviewed()))
    return msgspec.structs.replace(typed, signature=signature)


def _measured(results: Results, words: Words) -> object:
    """Returns what the reader may overrule, and the annotations of which a phase can be made."""
    with _host_extra():
        from espiga_host.report.front_page import measured_rhythm, rhythm_in_words
        from espiga_host.report.writing import tallies_of
    tallies = tallies_of(Analysis.of(results))
    notes = [each.event for each in tallies.analysis.kept(EventKind.NOTE) if each.event.label in ("", "note")]
    return {
        "rhythm": rhythm_in_words(measured_rhythm(tallies), words),
        "phases": tallies.phases,
        "annotations": [{"onset_s": n.onset_s, "duration_s": n.duration_s, "text": n.text} for n in notes[:MAX_PHASES]],
    }


def _words(request: web.Request) -> Words:
    return Words(request.query.get("language", ENGLISH))


@contextmanager
def _host_extra() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise EspigaError("A report needs Espiga's `host` extra. In its folder: pip install '.[host]'") from error
