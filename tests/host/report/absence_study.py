"""A synthetic study of 20 minutes, as another program would have saved it."""

import re
from dataclasses import replace
from datetime import datetime

import pypdfium2

from espiga_device.eeg.events import Event
from espiga_device.patient.script import ScriptedEvent
from espiga_host.export.edf import write_edf
from tests.host.synthetic_files import patient_recording

RUNS = ((150, 4), (380, 8), (440, 12), (510, 6), (752, 5))
SPIKES_S = (100, 260, 950, 1010, 1070, 1130)
ANNOTATIONS = (
    *((20, "Eyes closed"), (80, "Eyes open"), (300, "HV start"), (445, "stares, does not answer"), (480, "HV end")),
    *((700, "Photic 3 Hz"), (725, "Photic 10 Hz"), (750, "Photic 15 Hz"), (775, "Photic 20 Hz"), (900, "dozes off")),
)


def write_absence_study(path):
    script = (
        *(ScriptedEvent("spike_wave", at_s, duration_s) for at_s, duration_s in RUNS),
        *(ScriptedEvent("spike", at_s) for at_s in SPIKES_S),
        *(ScriptedEvent("blink", at_s) for at_s in range(90, 290, 23)),
    )
    notes = tuple(Event(onset_s, 0, "mark", text=text) for onset_s, text in ANNOTATIONS)
    write_edf(replace(patient_recording(1200, 0, script), events=notes, start=datetime(2026, 3, 14, 9, 32, 10)), path)
    return path


def pdf_pages(path):
    return [re.sub(r"\s+", " ", page.get_textpage().get_text_range()) for page in pypdfium2.PdfDocument(path)]
