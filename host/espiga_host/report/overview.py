"""The report's opening: the main figures, the study's facts, and what has been reviewed."""

from collections import Counter
from collections.abc import Iterator
from importlib.metadata import version

from espiga_device.eeg.events import DISCHARGE_TYPES, EventKind
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.cartography.picture import shortened
from espiga_host.cartography.scalp_maps import recording_name
from espiga_host.report.charts import timeline
from espiga_host.report.document import Block, Facts, Section, Table, Text, Tiles
from espiga_host.report.tallies import OTHER_EPISODES, Tallies
from espiga_host.report.wording import clock, counted, duration, name_of, number, per_minute, percent
from espiga_host.signals.detector_view import FILTER_WORDS

_MAX_NOTES = 60
_LONGEST_TEXT = 500
_UNFINISHED = {
    "recording": "This session had not been closed: the report covers what was written so far.",
    "recovered": "The monitor stopped without closing this session. Its last seconds may be missing.",
}


def summary(tallies: Tallies) -> Section:
    whole = tallies.whole
    others = (
        (name_of(kind), number(whole.counts[kind]), f"{duration(tallies.spans_of(kind).total_s)} in all")
        for kind in OTHER_EPISODES
    )
    tiles = (
        (name_of(EventKind.SPIKE), number(whole.spikes), f"{per_minute(whole.spikes, whole.usable_s)} a minute"),
        (name_of(EventKind.SPIKE_WAVE), number(whole.runs), f"{duration(tallies.spike_wave.total_s)} in all"),
        ("Spike-wave burden", percent(whole.spike_wave_s, whole.usable_s), "of usable time"),
        *others,
        ("Usable time", percent(whole.usable_s, whole.time_s), f"of {duration(whole.time_s)}"),
    )
    return Section("Summary", [Tiles(tiles), *_cautions(tallies), timeline(tallies)])


def study_facts(analysis: Analysis) -> Section:
    recording, settings = analysis.recording, analysis.settings
    names = [recording.channels[row].name for row in analysis.rows]
    of_all = "" if len(names) == len(recording.channels) else f" of {len(recording.channels)}"
    started = (
        recording.start.isoformat(" ", "seconds") + " by the recorder's clock" if recording.start else "not stated"
    )
    detector = f"{settings.sensitivity} sensitivity, {settings.spikes.rule} rule, {settings.montage} montage"
    rows = [
        ("Recording", recording_name(recording)),
        ("Subject", analysis.summary.subject or recording.subject or "not stated"),
        ("Started", started),
        ("Length", f"{duration(recording.duration_s)} at {recording.rate_hz:g} Hz"),
        ("Channels analysed", f"{len(names)}{of_all}: {', '.join(names)}"),
        ("Detector", f"{detector}, {FILTER_WORDS}"),
        ("Report by", f"Espiga {version('espiga')}"),
        *(("Continues", earlier) for earlier in [analysis.summary.follows] if earlier),
        *(("File repaired", repair) for repair in recording.repairs),
    ]
    return Section("The study", [Facts([(name, shortened(value, _LONGEST_TEXT)) for name, value in rows])])


def review_state(analysis: Analysis) -> Section:
    counts = Counter(
        ("artifacts" if each.event.kind.is_artifact else each.event.trial_type, each.status)
        for each in analysis.reviewed
    )
    rows = []
    for kind in (*DISCHARGE_TYPES, "artifacts"):
        kept = [counts[kind, status] for status in ("accepted", "added", "unreviewed")]
        rows.append([name_of(kind), *map(number, (*kept, sum(kept), counts[kind, "rejected"]))])
    header = ("Events", "Accepted", "Added", "Unreviewed", "Counted", "Rejected")
    note = "Every figure in this report counts accepted, added and unreviewed events, and leaves out rejected ones."
    return Section("Review", [Table(header, rows), Text(note, "small")])


def notes(analysis: Analysis) -> Section:
    """Lists what people wrote, and the changes of theirs that bear on the findings."""
    telling = {"": "{}", "note": "{}", "sensitivity": "Sensitivity set to {}", "repeat_count": "Repeat count set to {}"}
    written = [each.event for each in analysis.kept(EventKind.NOTE) if each.event.label in telling and each.event.text]
    rows = [(clock(note.onset_s), shortened(telling[note.label].format(note.text), _LONGEST_TEXT)) for note in written]
    blocks: list[Block] = [Table(("Time", "Note"), rows[:_MAX_NOTES], (0, 1))] if rows else []
    if len(rows) > _MAX_NOTES:
        blocks.append(Text(f"The first {_MAX_NOTES} of {len(rows):,}. The review page shows them all.", "small"))
    return Section("Notes", blocks)


def _cautions(tallies: Tallies) -> Iterator[Text]:
    analysis = tallies.analysis
    statuses = Counter(each.status for each in analysis.reviewed if each.event.kind.is_discharge)
    total, unreviewed = statuses.total(), statuses["unreviewed"]
    if total == 0:
        yield Text("No discharge was detected. That does not rule one out: the detector misses some.")
    elif unreviewed == 0:
        yield Text(f"Every discharge has been reviewed; {statuses['rejected']:,} of {total:,} were rejected.")
    else:
        share = "No discharge has" if unreviewed == total else f"{unreviewed:,} of {total:,} discharges have not"
        yield Text(f"{share} been reviewed. Unreviewed events are the detector's word alone.", "warning")

    if analysis.summary.simulated:
        yield Text("This session was recorded through a simulated converter, not from a person on a board.", "warning")
    if analysis.summary.state in _UNFINISHED:
        yield Text(_UNFINISHED[analysis.summary.state], "warning")
    if gaps := len(tallies.gaps.edges_s):
        lost = counted(round(tallies.gaps.total_s * analysis.recording.rate_hz), "sample")
        yield Text(f"Lost: {lost} on each channel, in {counted(gaps, 'gap')}. Nothing is detected in a gap.", "warning")
    if off_s := tallies.spans_of(EventKind.LEAD_OFF).total_s:
        names = dict.fromkeys(name for each in analysis.kept(EventKind.LEAD_OFF) for name in each.event.channels)
        words = f"A lead was off for {duration(off_s)} ({', '.join(names)}). A discharge under it may have been missed."
        yield Text(words, "warning")
