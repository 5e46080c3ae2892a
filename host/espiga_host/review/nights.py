"""The trend over nights, for the page. It analyses nothing, and says how many recordings it has had to leave out."""

import asyncio

from aiohttp import web

from espiga_device.web.replies import json_reply
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.nights import Night, ReviewedRecording, nights_of
from espiga_host.batch.receipts import printable
from espiga_host.review.library import Library
from espiga_host.review.routes import LIBRARY


async def nights_route(request: web.Request) -> web.Response:
    return json_reply(await asyncio.to_thread(_trend, request.app[LIBRARY]))


def _trend(library: Library) -> dict[str, object]:
    recordings, ids, left_out = {}, {}, []
    for entry in library.entries():
        try:
            results = library.results(entry.id)
            if results.summary_if_analysed() is None:
                left_out.append(results.recording.path)
            elif (path := results.recording.path) not in recordings:  # an analysis may lie beside its recording
                recordings[path], ids[path] = ReviewedRecording.of(results), entry.id
        except (EspigaError, OSError):  # its row in the list gives the cause
            left_out.append(library.folder / entry.name)

    def described(night: Night) -> dict[str, object]:
        longest = {kind: each for kind in night.episodes if (each := night.longest(kind))}
        places = {str(kind): {"recording": ids[each.recording], "t": each.onset_s} for kind, each in longest.items()}
        return {"figures": night.row(), "name": printable(night.recordings[0].name), "longest": places}

    nights = [described(night) for night in nights_of(recordings.values())]
    return {"nights": nights, "n_left_out": len(set(left_out) - set(recordings))}
