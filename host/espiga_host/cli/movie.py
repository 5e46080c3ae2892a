"""`espiga movie`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from espiga_firmware.errors import EspigaError
from espiga_host.cli.map_options import map_options
from espiga_host.cli.options import PATH, Number, open_and_report, recording_options
from espiga_host.intake.protection import guard_output

if TYPE_CHECKING:
    from espiga_device.formats.hints import Hints
    from espiga_host.cartography.scales import Palette
    from espiga_host.cartography.selection import MapSettings


@click.command()
@click.argument("path", metavar="FILE", type=PATH)
@click.option("--from", "from_s", required=True, type=Number(), metavar="S")
@click.option("--to", "to_s", required=True, type=Number(), metavar="S")
@click.option("--out", required=True, type=PATH, metavar="FILE.mp4|gif")
@click.option("--speed", type=Number(positive=True), help="Seconds of EEG in a second of movie. [default: 0.2]")
@click.option("--size", metavar="WxH", help="In pixels. [default: 1000x500]")
@map_options
@recording_options
def command(
    path: Path,
    from_s: float,
    to_s: float,
    out: Path,
    speed: float | None,
    size: str | None,
    settings: "MapSettings",
    palette: "Palette",
    limit: float | None,
    hints: "Hints",
) -> None:
    """Make a movie of the voltage map, beside the traces with a cursor."""
    from rich.console import Console
    from rich.progress import Progress

    from espiga_host.cartography.movie_file import check_movie_name, save_movie
    from espiga_host.cartography.movie_frames import FRAMES_PER_S, MovieFrames, MovieLook
    from espiga_host.cartography.selection import left_out_words

    check_movie_name(out)
    guard_output(out, path)
    look = MovieLook(speed or MovieLook.speed, _size_px(size) if size else MovieLook.size_px, palette, limit)
    frames = MovieFrames(open_and_report(path, hints), (from_s, to_s), settings, look)
    if frames.first_map.left_out:
        click.echo(left_out_words(frames.first_map.left_out), err=True)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Frames", total=len(frames))
        save_movie(frames, out, lambda: progress.advance(task))
    click.echo(f"{out}: {len(frames)} frames, {len(frames) / FRAMES_PER_S:.1f} s at speed {look.speed:g}")


def _size_px(text: str) -> tuple[int, int]:
    sides = re.fullmatch(r"\s*(\d{1,5})\s*[xX×]\s*(\d{1,5})\s*", text)
    if sides is None:
        raise EspigaError(f"--size takes a width and a height in pixels, as in 1280x720, not {text!r}.")
    return int(sides[1]), int(sides[2])
