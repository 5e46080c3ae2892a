"""The study's pictures: the published graphical mode for one seizure, and the shares of all."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from espiga_device.eeg.events import EventKind
from espiga_device.formats.safe_writes import write_atomically
from espiga_host.bands.comparison import Comparison
from espiga_host.bands.energy import Fragment
from espiga_host.bands.settings import PHASES, BandSettings

if TYPE_CHECKING:
    from espiga_host.bands.statistics import BandStatistics, Shares

_BAND_COLOURS = ("#3b6fb6", "#2a9d8f", "#d99a1e", "#c8553d", "#7a48c9", "#667380")
_RAW, _CLIPPED, _COMPARED = "#b9c2cb", "#0b6e75", "#3b6fb6"
_SPECTRUM_DECADES = 5
_DISCLAIMER = "Espiga: for research and teaching. Not a certified medical device."


def draw_seizure(path: Path, title: str, whole: Fragment, comparison: Comparison, settings: BandSettings) -> None:
    """Draws envelope, spectrum and band shares in four rows: the whole file, before, during and after."""
    figure = Figure(figsize=(12, 9.5))
    grid = figure.subplots(4, 3, width_ratios=(5, 3, 2.4))
    figure.subplots_adjust(left=0.07, right=0.98, top=0.91, bottom=0.11, hspace=0.62, wspace=0.28)
    present = [fragment for fragment in comparison.fragments if fragment]
    tallest_uv = max((float(fragment.envelope_uv.max()) for fragment in present), default=0.0)
    peak = max(float(fragment.spectrum_uv2_hz.max()) for fragment in (whole, *present)) or 1.0
    for axes, name, fragment in zip(grid, ("whole file", *PHASES), (whole, *comparison.fragments), strict=True):
        axes[0].set_title(name.capitalize(), loc="left", fontweight="bold")
        if fragment is None:
            reason = next((lack for lack in comparison.lacks if lack.phase in (name, "")), "")
            axes[0].text(0, 0.5, str(reason), color="#566573")
            for each in axes:
                each.set_axis_off()
            continue
        _draw_envelope(axes[0], fragment, float(whole.envelope_uv.max()) if fragment is whole else tallest_uv)
        _draw_spectrum(axes[1], fragment, settings, peak)
        _draw_shares(axes[2], fragment, settings)
        for each in axes:
            each.spines[["top", "right"]].set_visible(False)
    for phase, fragment in zip(PHASES, comparison.fragments, strict=True):
        if fragment:
            colour = EventKind.SEIZURE.colour if phase == "during" else _COMPARED
            grid[0, 0].axvspan(fragment.start_s, fragment.end_s, color=colour, alpha=0.2)
    grid[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False, fontsize=9)
    figure.suptitle(title, parse_math=False, fontsize=14)
    flags = textwrap.fill("; ".join(map(str, comparison.flags)), 160)
    figure.text(0.07, 0.025, flags[:1].upper() + flags[1:], color="#9a5b00", fontsize=9, parse_math=False)
    _save(figure, path)


def draw_statistics(path: Path, shares: "Shares", statistics: Sequence["BandStatistics"]) -> None:
    """Draws one panel for each band, with a line for each seizure and their mean."""
    figure = Figure(figsize=(max(6, 3 * len(statistics)), 4.4), layout="constrained")
    for at, (axes, band) in enumerate(
        zip(figure.subplots(1, len(statistics), squeeze=False)[0], statistics, strict=True)
    ):
        axes.plot(PHASES, shares.values[:, :, at].T, color=_RAW, linewidth=0.8)
        axes.plot(PHASES, band.means, "o-", color=_colour(at), linewidth=2.5)
        test = band.tests[0]
        axes.set_title(f"{band.band}\nbefore against during:\np = {test.p:.2g}, Holm {test.p_holm:.2g}", fontsize=10)
        axes.set(ylim=(0, None), ylabel="share of energy" if at == 0 else "", xlabel=" ")
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(f"Seizures: {len(shares.values)}. The thick line is their mean.")
    _save(figure, path)


def _draw_envelope(axes: Any, fragment: Fragment, tallest_uv: float) -> None:
    times_s = np.linspace(fragment.start_s, fragment.end_s, len(fragment.envelope_uv))
    axes.fill_between(times_s, fragment.envelope_uv, color=_RAW, linewidth=0.6, label="raw envelope")
    axes.plot(times_s, fragment.clipped_envelope_uv, color=_CLIPPED, linewidth=0.8, label="clipped")
    axes.set(xlim=(fragment.start_s, fragment.end_s), ylim=(0, 1.05 * tallest_uv or 1), xlabel="s", ylabel="µV")


def _draw_spectrum(axes: Any, fragment: Fragment, settings: BandSettings, peak: float) -> None:
    floor = peak / 10**_SPECTRUM_DECADES
    frequencies_hz = (np.arange(len(fragment.spectrum_uv2_hz)) + 0.5) * fragment.spectrum_step_hz
    for at, band in enumerate(settings.bands):
        axes.axvspan(band.above_hz, band.up_to_hz, color=_colour(at), alpha=0.12, linewidth=0)
    axes.semilogy(frequencies_hz, np.maximum(fragment.spectrum_uv2_hz, floor), color="#16212b", linewidth=1)
    axes.set(xlim=(0, settings.top_hz), ylim=(floor, 2 * peak), xlabel="Hz", ylabel="µV²/Hz")
    axes.minorticks_off()


def _draw_shares(axes: Any, fragment: Fragment, settings: BandSettings) -> None:
    names = [band.name for band in settings.bands]
    bars = axes.bar(names, fragment.shares or 0, color=[_colour(at) for at in range(len(names))])
    axes.bar_label(bars, fmt="%.2f", fontsize=9)
    axes.set(ylim=(0, 1), ylabel="share")
    axes.tick_params(axis="x", labelrotation=0 if len(names) <= 4 else 45)


def _colour(band_index: int) -> str:
    return _BAND_COLOURS[band_index % len(_BAND_COLOURS)]


def _save(figure: Figure, path: Path) -> None:
    figure.text(0.99, 0.006, _DISCLAIMER, color="#566573", fontsize=8, horizontalalignment="right")
    picture = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # a file's name may have letters that the font lacks
        figure.savefig(picture, format="png", dpi=100)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, picture.getvalue())
