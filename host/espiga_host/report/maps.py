"""The report's maps: each group's averaged spike, the spike counts, and the background's band power."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from espiga_device.eeg.electrodes import side
from espiga_device.eeg.events import EventKind
from espiga_device.eeg.recording import Samples
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.analysis.spike_groups import SpikeGroup
from espiga_host.cartography import scalp_maps
from espiga_host.cartography.drawing import INK, MUTED_INK, MapGrid, draw_colour_bar, draw_head, draw_top_view
from espiga_host.cartography.picture import axes_at, write_at
from espiga_host.cartography.scalp_field import COARSE_BELOW
from espiga_host.cartography.scalp_maps import ScalpMap
from espiga_host.cartography.selection import MapSettings
from espiga_host.cartography.traces import GRID_INK, trace_ink
from espiga_host.intake import pick_rows
from espiga_host.report.charts import FONT_PT, as_picture, blank_figure, is_reviewed
from espiga_host.report.document import PAGE_INCHES, Block, Picture, Section, Text
from espiga_host.report.wording import counted, number
from espiga_host.signals.band_power import BANDS_HZ, band_named
from espiga_host.signals.bipolar_chains import electrodes_of

MAX_GROUPS_SHOWN = 3

_ROW_INCHES = 2.05
_MAX_COUNT_BARS = 10


def spike_maps(analysis: Analysis) -> Section:
    def pictures() -> list[Block]:
        shown = [group for group in analysis.groups if not group.leftover][:MAX_GROUPS_SHOWN]
        blocks: list[Block] = [_counts(analysis), *(_group(analysis, group) for group in shown)]
        if others := len(analysis.spikes) - sum(len(group.members) for group in shown):
            blocks.append(Text(f"Not averaged here: {counted(others, 'spike')} in smaller groups or in none.", "small"))
        return blocks

    return Section("Where the spikes come from", _or_why_not(pictures) if analysis.spikes else [])


def background_maps(analysis: Analysis) -> Section:
    def pictures() -> list[Block]:
        rejected = {verdict.second for verdict in analysis.verdicts if verdict.rejected}
        bands = [band_named(name) for name in BANDS_HZ]
        maps = scalp_maps.band_power_maps(analysis.recording, bands, (None, None), _settings(analysis), rejected)
        width = PAGE_INCHES / len(maps)
        figure = blank_figure(width + 0.55)
        for index, (band, scalp_map) in enumerate(zip(bands, maps, strict=True)):
            grid = MapGrid(scalp_map, scalp_map.scale("continuous"))
            draw_top_view(axes_at(figure, index * width, 0.38, width, width), grid)
            bar = axes_at(figure, (index + 0.15) * width, 0.32, 0.7 * width, 0.07)
            draw_colour_bar(bar, grid.scale, scalp_map.unit, FONT_PT - 0.5)
            write_at(figure, (index + 0.1) * width, width + 0.41, band.title, FONT_PT + 0.5, INK)
        return [
            as_picture(figure, f"The whole study, discharges included; each map has its own scale. {_notes(maps[0])}")
        ]

    return Section("Band power", _or_why_not(pictures))


def _settings(analysis: Analysis) -> MapSettings:
    """Selects every scalp electrode, unless the user picked some for the analysis."""
    recording = analysis.recording
    analysed = electrodes_of([recording.channels[row] for row in analysis.rows])
    is_picked = bool(analysed) and set(analysis.rows) != set(pick_rows(recording))
    return MapSettings(analysed if is_picked else None, average_reference=len(analysed) >= COARSE_BELOW)


def _or_why_not(pictures: Callable[[], list[Block]]) -> list[Block]:
    try:
        return pictures()
    except EspigaError as error:
        return [Text(f"No map can be drawn. {error}")]


def _counts(analysis: Analysis) -> Picture:
    scalp_map = scalp_maps.spike_count_map(analysis.recording, analysis.spikes, _settings(analysis))
    figure, axes = _row(scalp_map, "Spikes at each electrode")
    most = [
        index for index in np.argsort(-scalp_map.values, kind="stable")[:_MAX_COUNT_BARS] if scalp_map.values[index]
    ]
    names, counts = [scalp_map.electrodes[index] for index in most], scalp_map.values[most]
    bars = axes.barh(range(len(most)), counts, 0.7, color=[trace_ink(name) for name in names])
    axes.bar_label(bars, [number(count) for count in counts], padding=2, fontsize=FONT_PT, color=INK)
    axes.set(xlim=(0, 1.25 * counts.max(initial=1)), ylim=(max(len(most), 6) - 0.5, -0.5), xticks=[])
    axes.set_yticks(range(len(most)), names, color=INK)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    sides = np.array([side(name) for name in scalp_map.electrodes])
    shares = (f"{name} {number(scalp_map.values[sides == name].sum())}" for name in ("left", "right", "midline"))
    return as_picture(figure, f"By side: {', '.join(shares)}. {_notes(scalp_map)}")


def _group(analysis: Analysis, group: SpikeGroup) -> Picture:
    selection, average_uv = scalp_maps.average_spike(analysis.recording, analysis.spikes, group, _settings(analysis))
    scalp_map = scalp_maps.field_map(
        analysis.recording, "", selection, average_uv[:, group.average.peak_index], _settings(analysis)
    )
    measured = [each for each in analysis.kept(EventKind.SPIKE) if each.event.spike]
    reviewed = sum(is_reviewed(measured[member]) for member in group.members)
    title = f"Group {group.number}: {counted(len(group.members), 'spike')}, {reviewed:,} reviewed"
    figure, axes = _row(scalp_map, title)
    _butterfly(
        axes, scalp_map.electrodes, 1000 * group.average.times_s, average_uv, int(np.abs(scalp_map.values).argmax())
    )
    extremes = ", ".join(
        f"most {word} at {scalp_map.electrodes[index]} ({number(scalp_map.values[index])} µV)"
        for word, index in (("negative", scalp_map.values.argmin()), ("positive", scalp_map.values.argmax()))
    )
    return as_picture(figure, f"The average, mapped at 0 ms: {extremes}. {_notes(scalp_map, brief=True)}")


def _row(scalp_map: ScalpMap, title: str) -> tuple[Figure, Axes]:
    """Returns the top view, the head and the scale, with empty axes on their left."""
    figure = blank_figure(_ROW_INCHES)
    grid = MapGrid(scalp_map, scalp_map.scale())
    draw_top_view(axes_at(figure, 2.45, 0, _ROW_INCHES, _ROW_INCHES), grid)
    draw_head(axes_at(figure, 4.5, 0.05, 1.95, 1.95), grid, scalp_map.camera)
    draw_colour_bar(axes_at(figure, 6.47, 0.15, 0.1, 1.6), grid.scale, scalp_map.unit, FONT_PT - 0.5)
    write_at(figure, 0, _ROW_INCHES - 0.17, title, FONT_PT + 1.5, INK)
    axes = axes_at(figure, 0.42, 0.32, 1.95, 1.45)
    axes.tick_params(labelsize=FONT_PT, length=0, colors=MUTED_INK)
    for spine in axes.spines.values():
        spine.set(color=GRID_INK, linewidth=0.5)
    return figure, axes


def _butterfly(axes: Axes, names: Sequence[str], times_ms: Samples, average_uv: Samples, largest: int) -> None:
    for index, (name, trace_uv) in enumerate(zip(names, average_uv, strict=True)):
        is_largest = index == largest
        look = {"linewidth": 1.2, "label": name, "zorder": 3} if is_largest else {"linewidth": 0.45, "alpha": 0.55}
        axes.plot(times_ms, trace_uv, color=trace_ink(name), **look)
    axes.axvline(0, color=GRID_INK, linewidth=0.7, zorder=0)
    axes.set_xlim(times_ms[0], times_ms[-1])
    axes.invert_yaxis()
    axes.set_xlabel("ms; µV, negative up", fontsize=FONT_PT, color=MUTED_INK, labelpad=2)
    axes.legend(fontsize=FONT_PT, edgecolor="none", loc="upper right", handlelength=1, borderaxespad=0.2)


def _notes(scalp_map: ScalpMap, brief: bool = False) -> str:
    method, *left_out, caution = scalp_map.notes
    return " ".join((f"{method}.", *left_out, *([] if brief else [caution])))
