"""Rewords a message that advises a flag of the command line, so that it names the page's own control."""

import re

from aiohttp import web
from aiohttp.typedefs import Handler

from espiga_device.words import catalogue
from espiga_firmware.errors import EspigaError

_CONTROLS = {
    "rate": "file.rate",
    "labels": "file.labels",
    "unit": "file.unit",
    "resample": "bands.rate",
    "electrodes": "maps.electrodes",
    "dpi": "paper.dpi",
    "rotate": "paper.rotate",
}
_VALUE = r"\d+|[um]?V\b|\w+(?:,\w+)+"
_FLAG = re.compile(rf"(?<![^\s(])--([a-z][a-z-]*)(?![\w-]|\.\w)(?: ({_VALUE}))?")


def without_flags(message: str) -> str:
    """Returns the message for a page. Advice about a flag that has no control there is left out."""

    def control(flag: re.Match[str]) -> str:
        if flag[1] not in _CONTROLS:
            return flag[0]
        name = f"“{catalogue()[_CONTROLS[flag[1]]]}”"
        return f"{name} set to {flag[2]}" if flag[2] else name

    cause, *advice = re.split(r"(?<=\.) (?=[A-Z-])", _FLAG.sub(control, re.sub(r"as in --[a-z]+ ", "as in ", message)))
    return " ".join([cause, *(each for each in advice if each.startswith("Run `") or not _FLAG.search(each))])


@web.middleware
async def advise_without_flags(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except EspigaError as error:
        raise EspigaError(without_flags(str(error))) from error
