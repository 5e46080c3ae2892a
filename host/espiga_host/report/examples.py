"""Example traces, in the detector's montage: the longest run and seizure, and a typical spike of each group."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes

from espiga_device.eeg.events import EventKind
from espiga_device.eeg.montage import named_montage
from espiga_host.analysis.analyze import discharge_noun
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.cartography.drawing import INK, MUTED_INK
from espiga_host.cartography.picture import axes_at, write_at
from espiga_host.cartography.traces import draw_traces, round_above
from espiga_host.report.charts import FONT_PT, REVIEWED_INK, UNREVIEWED_INK, as_picture, blank_figure, is_reviewed
from espiga_host.report.document import PAGE_INCHES, WARNING_SHADE, Picture, Section
from espiga_host.report.maps import MAX_GROUPS_SHOWN
from espiga_host.report.tallies import EPISODES
from espiga_host.report.wording import clock, duration, name_of
from espiga_host.signals.detector_view import FILTER_WORDS, read_stretch

_PAGE_S = 10.0
_SPIKES_PAGE_S = 6.0  # about 27 mm/s
_BEFORE_ONSET_S = 2.0
_LANE_INCHES = 0.19
_HEIGHT_INCHES = (2.3, 4.3)  # the least and the most
_LABELS_INCHES = 0.58
_LEAST_LANE_UV = 50.0
_LANE_PERCENTILE = 99.5  # of the samples reach no farther than the next trace's zero
_HEADROOM = 1.3
_KEY = "Above the traces, ▼ is a spike and a bar a run or seizure: green if reviewed, amber if not."


@dataclass(frozen=True)
class _Panel:
    title: str
    from_s: float
    peak_s: float | None = None  # of the spike that it is about


def example_traces(analysis: Analysis) -> Section:
    return Section("Example traces", list(_examples(analysis)) or [_background(analysis)])


def _examples(analysis: Analysis) -> Iterator[Picture]:
    """Yields the pictures, choosing a reviewed event before an unreviewed one."""
    for kind in EPISODES:
        if found := analysis.kept(kind):
            longest = max(found, key=lambda each: (is_reviewed(each), each.event.duration_s))
            title = f"{duration(longest.event.duration_s)} from {clock(longest.time_s)}"
            panel = _Panel(
                f"The longest {longest.status} {discharge_noun(kind)}: {title}", longest.time_s - _BEFORE_ONSET_S
            )
            yield _picture(analysis, [panel], _PAGE_S, "Its onset.")

    measured = [each for each in analysis.kept(EventKind.SPIKE) if each.event.spike]
    groups = analysis.groups[:MAX_GROUPS_SHOWN]
    panels = []
    span_s = _SPIKES_PAGE_S / max(len(groups), 1)
    for group in groups:
        typical = max((measured[member] for member in group.members), key=is_reviewed)
        title = f"{'No group' if group.leftover else f'Group {group.number}'}: {clock(typical.time_s, 2)}"
        panels.append(_Panel(f"{title}, {typical.status}", typical.time_s - span_s / 2, typical.time_s))
    if panels:
        yield _picture(analysis, panels, span_s, "A typical spike of each of the largest groups, on the tinted line.")


def _background(analysis: Analysis) -> Picture:
    rejected = np.array([verdict.rejected for verdict in analysis.verdicts], dtype=float)
    in_page = np.convolve(rejected, np.ones(int(_PAGE_S)), "valid") if len(rejected) > _PAGE_S else np.zeros(1)
    cleanest = np.flatnonzero(in_page == in_page.min())
    panel = _Panel("The background", float(cleanest[len(cleanest) // 2]))
    return _picture(analysis, [panel], _PAGE_S, "A page with the fewest rejected seconds.")


def _picture(analysis: Analysis, panels: Sequence[_Panel], span_s: float, caption: str) -> Picture:
    """Draws panels side by side, at one gain."""
    recording = analysis.recording
    montage = named_montage([recording.channels[row] for row in analysis.rows], analysis.settings.montage)
    span_s = min(span_s, recording.duration_s)
    onsets_s = [max(min(panel.from_s, recording.duration_s - span_s), 0.0) for panel in panels]
    recorded = (read_stretch(recording, analysis.rows, from_s, from_s + span_s, filtered=True) for from_s in onsets_s)
    stretches = [replace(stretch, samples_uv=montage.derive(stretch.samples_uv)) for stretch in recorded]
    sizes_uv = np.abs(np.nan_to_num(np.concatenate([stretch.samples_uv for stretch in stretches], axis=1)))
    lane_uv = round_above(max(_HEADROOM * float(np.percentile(sizes_uv, _LANE_PERCENTILE)), _LEAST_LANE_UV))

    height = float(np.clip(_LANE_INCHES * len(montage.names) + 0.9, *_HEIGHT_INCHES))
    figure = blank_figure(height)
    width = (PAGE_INCHES - _LABELS_INCHES) / len(panels)
    for index, (panel, from_s, stretch) in enumerate(zip(panels, onsets_s, stretches, strict=True)):
        left = _LABELS_INCHES + index * width
        axes = axes_at(figure, left, 0.17, width - 0.18, height - 0.55)
        draw_traces(axes, montage.names, stretch, (from_s, from_s + span_s), lane_uv, FONT_PT, _tick)
        axes.tick_params(labelleft=index == 0)
        write_at(figure, left, height - 0.15, panel.title, FONT_PT + 1, INK)
        _mark_events(axes, analysis, from_s, from_s + span_s)
        if panel.peak_s is not None:
            axes.axvline(panel.peak_s, color=WARNING_SHADE, linewidth=7, zorder=0)
    return as_picture(figure, f"{caption} {FILTER_WORDS}. {_KEY}")


def _mark_events(axes: Axes, analysis: Analysis, from_s: float, to_s: float) -> None:
    strip = axes.inset_axes((0, 1, 1, 0.17 * axes.figure.dpi / axes.get_window_extent().height))
    strip.set(xlim=(from_s, to_s), ylim=(0, 1))
    strip.set_axis_off()
    for each in analysis.reviewed:
        event = each.event
        if each.status == "rejected" or event.onset_s > to_s or event.end_s < from_s:
            continue
        ink = REVIEWED_INK if is_reviewed(each) else UNREVIEWED_INK
        if event.trial_type == EventKind.SPIKE:
            strip.plot(each.time_s, 0.28, "v", markersize=3.5, color=ink)
        elif event.kind.is_episode:
            strip.axvspan(event.onset_s, event.end_s, 0.6, 0.85, color=ink, linewidth=0)
        elif event.kind.is_artifact:
            axes.axvspan(event.onset_s, event.end_s, color=MUTED_INK, alpha=0.08, linewidth=0)
            name = axes.text(max(event.onset_s, from_s), 0.99, f" {name_of(event.trial_type)}", va="top", clip_on=True)
            name.set(fontsize=5.5, color=MUTED_INK, transform=axes.get_xaxis_transform(), parse_math=False)


def _tick(time_s: float) -> str:
    return clock(time_s, 0 if float(time_s).is_integer() else 1)
