"""`espiga map`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from espiga_firmware.errors import EspigaError
from espiga_host.cli.map_options import map_options
from espiga_host.cli.options import PATH, Number, open_and_report, recording_options, report_repairs
from espiga_host.intake.protection import guard_output

if TYPE_CHECKING:
    from espiga_device.formats.hints import Hints
    from espiga_host.cartography.head import Layout
    from espiga_host.cartography.scales import Palette
    from espiga_host.cartography.scalp_map import ScalpMap
    from espiga_host.cartography.selection import MapSettings


@click.command()
@click.argument("path", metavar="FILE", type=PATH)
@click.option("--at", "at_s", type=Number(), metavar="S", help="Map the voltage at this instant.")
@click.option("--band", metavar="NAME|LOW-HIGH", help="Map the power in delta, theta, alpha, beta or a band in Hz.")
@click.option("--from", "from_s", type=Number(), metavar="S", help="With --band: the span's start. [default: 0]")
@click.option("--to", "to_s", type=Number(), metavar="S", help="With --band: its end. [default: the recording's]")
@click.option(
    "--spike",
    "group",
    type=click.IntRange(min=1),
    metavar="GROUP",
    help="Map a group's averaged spike; 1 is the largest.",
)
@click.option("--counts", is_flag=True, help="Map how many spikes are largest at each electrode.")
@click.option("--out", required=True, type=PATH, metavar="FILE.png|svg|pdf")
@click.option("--values", type=PATH, metavar="FILE.csv", help="Also write the map's value at the 19 positions.")
@click.option(
    "--views",
    type=click.Choice(("top", "all", "3d", "left", "right", "front", "back"), case_sensitive=False),
    default="top",
    show_default=True,
)
@map_options
@recording_options
def command(
    path: Path,
    at_s: float | None,
    band: str | None,
    from_s: float | None,
    to_s: float | None,
    group: int | None,
    counts: bool,
    out: Path,
    values: Path | None,
    views: "Layout",
    settings: "MapSettings",
    palette: "Palette",
    limit: float | None,
    hints: "Hints",
) -> None:
    """Draw a scalp map. Say which with one of --at, --band, --spike and --counts.

    Bad electrodes are left out. Spikes that a reviewer rejected are not mapped.
    """
    if [at_s, band, group, counts or None].count(None) != 3:
        raise EspigaError("Say what to map with exactly one of --at S, --band NAME, --spike GROUP and --counts.")
    if band is None and (from_s, to_s) != (None, None):
        raise EspigaError("--from and --to give the span of --band. For voltages over a span, use `espiga movie`.")

    from espiga_host.cartography import kinds
    from espiga_host.cartography.picture import picture_type, save_figure
    from espiga_host.cartography.scalp_map import save_values
    from espiga_host.cartography.selection import left_out_words
    from espiga_host.signals.band_power import band_named

    picture_type(out)
    for output in filter(None, (out, values)):
        guard_output(output, path)
    if values and values.resolve() == out.resolve():
        raise EspigaError("--values and --out name the same file. Give each its own.")

    if at_s is not None:
        scalp_map = kinds.voltage_map(open_and_report(path, hints), at_s, settings)
    elif band is not None:
        [scalp_map] = kinds.band_power_maps(open_and_report(path, hints), [band_named(band)], (from_s, to_s), settings)
    else:
        scalp_map = _spike_map(path, hints, group, settings)

    figure = scalp_map.plot(views, palette, limit)
    if scalp_map.left_out:
        click.echo(left_out_words(scalp_map.left_out), err=True)
    if values:
        save_values(scalp_map, values)
    save_figure(figure, out)
    click.echo(f"{out}: {scalp_map.title}; {scalp_map.notes[0]}")


def _spike_map(path: Path, hints: "Hints", group: int | None, settings: "MapSettings") -> "ScalpMap":
    from espiga_host.analysis.request import Request
    from espiga_host.analysis.results import results_for
    from espiga_host.analysis.reviewed_analysis import Analysis
    from espiga_host.cartography import kinds

    if not settings.filtered:
        raise EspigaError("Spikes are found and averaged in the filtered signal. Leave out --no-filter.")
    analysis = Analysis.of(results_for(path, Request(hints)))
    recording = analysis.recording
    report_repairs(recording)
    if group is None:
        return kinds.spike_count_map(recording, analysis.spikes, settings)
    return kinds.average_spike_map(recording, analysis.spikes, kinds.numbered_group(analysis.groups, group), settings)
