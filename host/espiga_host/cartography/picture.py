"""A map as a picture of its own: title, views, colour bar and notes. It needs no display."""

import io
import textwrap
import threading
import warnings
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from espiga_device.formats.safe_writes import write_atomically
from espiga_firmware.errors import EspigaError
from espiga_host.cartography.drawing import INK, MUTED_INK, MapGrid, draw_colour_bar, draw_head, draw_top_view
from espiga_host.cartography.head import FIXED_VIEWS, LAYOUTS, Camera, Layout
from espiga_host.cartography.scales import Scale
from espiga_host.cartography.scalp_field import ScalpField

PICTURE_TYPES = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf"}
RESEARCH_ONLY = "For research and teaching. Not a certified medical device."

_DPI = 150
_VIEW_INCHES = 4.8
_MARGIN_INCHES = 0.3
_BAR_INCHES = 1.0
_HEADER_INCHES = 0.8
_NOTE_INCHES = 0.17
_DRAWING = threading.Lock()  # matplotlib's fonts are not safe across threads


def map_figure(scalp_map: ScalpField, views: Layout, scale: Scale, camera: Camera | None = None) -> Figure:
    """Returns the map as a figure. `camera` is that of the 3D head."""
    if views not in LAYOUTS:
        raise EspigaError(f"The views must be one of {', '.join(LAYOUTS)}, not {views!r}.")
    width = _VIEW_INCHES * (2.75 if views == "all" else 1) + _BAR_INCHES + _MARGIN_INCHES
    notes = [line for note in (*scalp_map.notes, RESEARCH_ONLY) for line in textwrap.wrap(note, int(width * 15.5))]
    footer = _MARGIN_INCHES + _NOTE_INCHES * len(notes)
    height = _HEADER_INCHES + _VIEW_INCHES + footer
    figure = Figure((width, height), dpi=100, facecolor="white")

    def square(left: float, bottom: float = 0.0, side: float = 1.0) -> Axes:
        left_inches, bottom_inches = _MARGIN_INCHES + left * _VIEW_INCHES, footer + bottom * _VIEW_INCHES
        return axes_at(figure, left_inches, bottom_inches, side * _VIEW_INCHES, side * _VIEW_INCHES)

    grid = MapGrid(scalp_map, scale)
    camera = camera or scalp_map.camera
    if views in ("top", "all"):
        draw_top_view(square(0), grid)
    else:
        draw_head(square(0.02, 0.04, 0.96), grid, FIXED_VIEWS.get(views, camera))
    if views == "all":
        for index, fixed in enumerate(FIXED_VIEWS.values()):
            draw_head(square(1.0 + 0.43 * (index % 2), 0.52 - 0.48 * (index // 2), 0.43), grid, fixed)
        draw_head(square(1.85, 0.05, 0.9), grid, camera)

    bar = axes_at(figure, width - _BAR_INCHES + 0.1, footer + 0.1 * _VIEW_INCHES, 0.2, 0.8 * _VIEW_INCHES)
    draw_colour_bar(bar, scale, scalp_map.unit)
    write_at(figure, _MARGIN_INCHES, height - 0.42, scalp_map.title, min(13, 112 * width / len(scalp_map.title)), INK)
    write_at(figure, _MARGIN_INCHES, height - 0.65, shortened(scalp_map.source, int(width * 11)), 9, MUTED_INK)
    for index, note in enumerate(notes):
        write_at(figure, _MARGIN_INCHES, footer - 0.1 - _NOTE_INCHES * (index + 0.5), note, 7.5, MUTED_INK)
    return figure


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Adds axes, placed in inches from the lower left corner."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def write_at(figure: Figure, left: float, bottom: float, text: str, size_pt: float, colour: str) -> None:
    """Writes plain text, placed in inches. Dollar signs are not read as mathematics."""
    figure.text(left, bottom, text, transform=figure.dpi_scale_trans, fontsize=size_pt, color=colour, parse_math=False)


def shortened(text: str, length: int) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return printable if len(printable) <= length else f"{printable[: length - 1]}…"


def picture_type(path: Path) -> str:
    ending = path.suffix.lower().removeprefix(".")
    if ending not in PICTURE_TYPES:
        raise EspigaError(f"{path.name}: a map is saved as PNG, SVG or PDF. End the name with .png, .svg or .pdf.")
    return ending


def figure_bytes(figure: Figure, file_type: str, dpi: float = _DPI) -> bytes:
    content = io.BytesIO()
    with _DRAWING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(content, format=file_type, dpi=dpi)
    return content.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    content = figure_bytes(figure, picture_type(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content)
