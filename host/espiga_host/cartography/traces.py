"""Draws a stretch of EEG as its readers expect it: negative up, a line each second, left in blue and right in red."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from espiga_device.eeg.electrodes import modern_name, side
from espiga_host.cartography.drawing import INK, MUTED_INK
from espiga_host.cartography.picture import shortened
from espiga_host.cartography.selection import seconds
from espiga_host.signals.detector_view import Stretch

GRID_INK = "#d5dae1"
_SIDE_INKS = {"left": "#14407f", "right": "#7d2430"}
_ROUND_UV = (1, 2, 5)
_ROUND_LANES_UV = (1, 1.5, 2, 3, 5, 7, 10)
_LONGEST_NAME = 10


def trace_ink(name: str) -> str:
    electrode = modern_name(name.split("-")[0])
    return _SIDE_INKS.get(side(electrode), INK) if electrode else INK


def draw_traces(
    axes: Axes,
    names: Sequence[str],
    stretch: Stretch,
    span_s: tuple[float, float],
    lane_uv: float,
    font_pt: float,
    time_label: Callable[[float], str] = lambda time_s: f"{seconds(time_s)} s",
) -> None:
    """Draws the traces. `lane_uv` is the voltage between one trace's zero and the next one's."""
    lanes = np.arange(len(names))
    heights = lanes[:, None] + stretch.samples_uv / lane_uv
    lines = [np.column_stack((stretch.times_s, height)) for height in heights]
    axes.add_collection(LineCollection(lines, colors=[trace_ink(name) for name in names], linewidths=font_pt / 13))
    axes.set(xlim=span_s, ylim=(len(names) + 0.3, -1.1))

    lane_pt = axes.get_window_extent().height / axes.figure.dpi * 72 / (len(names) + 1.4)
    labels = [shortened(name, _LONGEST_NAME) for name in names]
    axes.set_yticks(lanes, labels, fontsize=min(font_pt, 0.9 * lane_pt), color=INK, parse_math=False)
    step_s = 1.0 if span_s[1] - span_s[0] >= 2 else 0.1
    ticks_s = np.arange(math.ceil(span_s[0] / step_s), math.floor(span_s[1] / step_s) + 1) * step_s
    width_pt = axes.get_window_extent().width / axes.figure.dpi * 72
    every = math.ceil(len(ticks_s) * (len(time_label(round(span_s[1]) + step_s)) + 2) * 0.6 * font_pt / width_pt)
    tick_labels = ["" if index % max(every, 1) else time_label(tick) for index, tick in enumerate(ticks_s)]
    axes.set_xticks(ticks_s, tick_labels, fontsize=font_pt, color=MUTED_INK)
    axes.tick_params(length=0)
    axes.grid(axis="x", color=GRID_INK, linewidth=0.5)
    axes.set_axisbelow(True)
    for spine in axes.spines.values():
        spine.set(color=GRID_INK, linewidth=0.5)
    _draw_scale_bar(axes, len(names) + 0.15, span_s, lane_uv, font_pt)


def round_above(value_uv: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value_uv))
    return min(step * decade for step in _ROUND_LANES_UV if step * decade >= value_uv)


def _round_below(value_uv: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value_uv))
    return max(step * decade for step in _ROUND_UV if step * decade <= value_uv * (1 + 1e-9))


def _draw_scale_bar(axes: Axes, bottom: float, span_s: tuple[float, float], lane_uv: float, font_pt: float) -> None:
    bar_uv = _round_below(lane_uv)
    at_s = span_s[1] - 0.015 * (span_s[1] - span_s[0])
    axes.plot([at_s, at_s], [bottom, bottom - bar_uv / lane_uv], color=INK, linewidth=1.2, solid_capstyle="butt")
    label = axes.annotate(f"{bar_uv:g} µV, negative up", (at_s, bottom), (-3, 0), textcoords="offset points")
    label.set(ha="right", va="bottom", fontsize=0.9 * font_pt, color=INK)
    label.set_bbox({"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5})
