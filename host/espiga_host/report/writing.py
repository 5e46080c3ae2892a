"""Puts a report's sections in order, and saves it."""

from pathlib import Path
from typing import Literal

from espiga_device.formats.safe_writes import write_atomically
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.cartography.picture import RESEARCH_ONLY, shortened
from espiga_host.cartography.scalp_maps import recording_name
from espiga_host.report import discharges, overview
from espiga_host.report.as_html import as_html
from espiga_host.report.as_pdf import as_pdf
from espiga_host.report.document import Document
from espiga_host.report.examples import example_traces
from espiga_host.report.maps import background_maps, spike_maps
from espiga_host.report.quality import signal_quality
from espiga_host.report.tallies import OTHER_EPISODES, Tallies

_FORMATS = {".pdf": as_pdf, ".html": as_html, ".htm": as_html}


def compose(tallies: Tallies) -> Document:
    analysis = tallies.analysis
    sections = (
        overview.summary(tallies),
        overview.study_facts(analysis),
        overview.review_state(analysis),
        discharges.by_phase(tallies),
        discharges.spike_wave(tallies),
        *(discharges.episodes(tallies, kind) for kind in OTHER_EPISODES),
        signal_quality(tallies),
        discharges.parameters(analysis),
        spike_maps(analysis),
        background_maps(analysis),
        example_traces(analysis),
        overview.notes(analysis),
    )
    names = (analysis.summary.subject, recording_name(analysis.recording))
    subject = " · ".join(shortened(name, 100) for name in names if name)
    return Document("EEG report", subject, [section for section in sections if section.blocks], RESEARCH_ONLY)


def report_bytes(analysis: Analysis, file_type: Literal["pdf", "html"]) -> bytes:
    return _FORMATS[f".{file_type}"](compose(Tallies(analysis)))


def save_report(analysis: Analysis, path: Path) -> Tallies:
    """Saves the report as PDF or HTML, by the file's ending."""
    if path.suffix.lower() not in _FORMATS:
        raise EspigaError(f"{path.name}: a report is saved as PDF or HTML. End the name with .pdf or .html.")
    tallies = Tallies(analysis)
    content = _FORMATS[path.suffix.lower()](compose(tallies))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content)
    return tallies
