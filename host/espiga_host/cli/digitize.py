"""`espiga digitize`: scans of paper EEG to an EDF."""

from pathlib import Path
from typing import get_args

import click

from espiga_firmware.errors import EspigaError
from espiga_host.cli.options import COMMA_LIST, PATH, Number
from espiga_host.paper.settings import Calibration, Method, Reading

_POSITIVE = Number(positive=True)


@click.command("digitize")
@click.argument("images", nargs=-1, required=True, type=PATH, metavar="IMAGE...")
@click.option("--labels", type=COMMA_LIST, help="A name for each trace, from the top down.")
@click.option("--mm-per-s", type=_POSITIVE, metavar="N", help="The paper's speed.")
@click.option("--uv-per-mm", type=COMMA_LIST, metavar="N[,N...]", help="The sensitivity: one, or one for each trace.")
@click.option("--dpi", type=_POSITIVE, metavar="N", help="The scan's resolution, if the file has none or a wrong one.")
@click.option(
    "--rotate", type=float, default=0, metavar="DEGREES", help="Turn each page clockwise first: 90, 180, 270."
)
@click.option("--positive-up", is_flag=True, help="The paper has positive up. EEG usually has negative up.")
@click.option(
    "--method",
    type=click.Choice(get_args(Method), case_sensitive=False),
    default="outline",
    show_default=True,
    help="`published` is that of Rodríguez et al. 2010, which cannot follow traces that cross.",
)
@click.option("--out", type=PATH, required=True, metavar="FILE.edf", help="The recording to write.")
def digitize_command(
    images: tuple[Path, ...],
    labels: tuple[str, ...] | None,
    mm_per_s: float | None,
    uv_per_mm: tuple[str, ...] | None,
    dpi: float | None,
    rotate: float,
    positive_up: bool,
    method: Method,
    out: Path,
) -> None:
    """Turn scans of paper EEG (PNG, JPEG, TIFF or PDF) into an EDF, joining the pages in the order given.

    FILE.overlay.png, written beside it, shows the traces over the scan. Look at it before you trust the EDF.
    """
    from espiga_host.intake.protection import guard_output

    if labels is None or mm_per_s is None or uv_per_mm is None:
        needed = {
            "--labels (a name for each trace, from the top down)": labels,
            "--mm-per-s (the paper's speed, often 30)": mm_per_s,
            "--uv-per-mm (the sensitivity; 100 µV/cm is 10)": uv_per_mm,
        }
        missing = " and ".join(option for option, value in needed.items() if value is None)
        raise EspigaError(f"Give {missing}. Nothing is read from the page's print, and no scale is guessed.")
    reading = Reading(dpi, rotate, method, len(labels))
    calibration = Calibration(labels, mm_per_s, _sensitivities(uv_per_mm), not positive_up)
    if out.suffix.lower() not in (".edf", ".bdf"):
        raise EspigaError(f"{out} does not end in .edf. Give --out a name such as {out.stem or 'paper'}.edf.")
    guard_output(out, *images, replaces=False)
    _digitize(images, reading, calibration, out)


def _sensitivities(texts: tuple[str, ...]) -> tuple[float, ...]:
    context = click.get_current_context()
    option = next(parameter for parameter in context.command.params if parameter.name == "uv_per_mm")
    return tuple(_POSITIVE.convert(text, option, context) for text in texts)


def _digitize(images: tuple[Path, ...], reading: Reading, calibration: Calibration, out: Path) -> None:
    from espiga_host.intake.protection import guard_output
    from espiga_host.paper.scans import list_scans

    scans = [scan for image in images for scan in list_scans(image)]
    for scan in scans:
        scan.resolution_dpi(reading.dpi)  # a fault in the last page's header should not wait for the first page

    from espiga_host.paper.page import trace_page
    from espiga_host.paper.saving import UNSURE, find_zero_lines_px, overlay_paths, recording_of, save

    overlays = overlay_paths(out, len(scans))
    for overlay in overlays:
        guard_output(overlay, *images)
    pages = []
    for scan in scans:
        pages.append(trace_page(scan, reading))
        click.echo(f"{scan.name}: traced, turned {pages[-1].turn_deg:z.2f}° clockwise.", err=True)
    zero_lines_px = find_zero_lines_px(pages)
    recording = recording_of(pages, zero_lines_px, calibration, out)
    for note in save(recording, pages, zero_lines_px):
        click.echo(note, err=True)
    unsure = [event.duration_s for event in recording.events if event.label == UNSURE]
    share = sum(unsure) / recording.duration_s / len(recording.channels)
    click.echo(f"{out}: {', '.join(calibration.labels)}; {recording.duration_s:.2f} s at {recording.rate_hz:g} Hz.")
    click.echo(f"Unsure stretches: {len(unsure)}, {share:.1%} of the traces.")
    click.echo(f"Check the traces in {overlays[0]}" + (f" to {overlays[-1].name}." if len(overlays) > 1 else "."))
