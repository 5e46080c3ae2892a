"""Annotations, as other programs and technicians write them, made into phases."""

import pytest

from espiga_device.eeg.events import Event
from espiga_host.report.phases import found_phases

HV = "hyperventilation"


@pytest.mark.parametrize(
    ("annotations", "phases"),
    [
        ({10: "HV start", 250: "HV end"}, [(HV, 10, 250)]),
        ({10: "Inicio de hiperventilación", 100: "FIN HPN"}, [(HV, 10, 100)]),
        ({10: "HVT 00:00", 40: "HVT 00:30", 190: "POST HVT 00:00", 220: "POST HVT 00:30"}, [(HV, 10, 190)]),
        ({10: "HV", 70: "HV 1 min", 500: "HV"}, [(HV, 10, 250), (HV, 500, 600)]),
        ({5: "Eyes Closed", 65: "EO"}, [("eyes_closed", 5, 65), ("eyes_open", 65, 95)]),
        ({0: "Photic 3Hz", 8: "PHOTIC - 7,5 Hz"}, [("photic", 0, 8, 3), ("photic", 8, 18, 7.5)]),
        ({0: "IPS on", 5: "12 Hz", 90: "IPS off", 200: "3 Hz"}, [("photic", 0, 90), ("photic", 5, 15, 12)]),
        ({0: "Sleep stage W", 30: "Sleep stage N1", 60: "Sleep stage 2", 300: "awake"}, [("sleep", 30, 300)]),
        ({5: "stares with eyes closed", 9: "asleep?", 20: "no HV"}, []),
    ],
)
def test_annotations_become_phases(annotations, phases):
    found = found_phases([Event(onset_s, 0, "mark", text=text) for onset_s, text in annotations.items()], 600)
    assert [(p.name, p.onset_s, p.end_s, *filter(None, [p.flash_hz])) for p in found] == phases


def test_a_note_at_the_bedside_gives_its_phase_a_flash_frequency_and_does_not_repeat_it():
    marks = [("phase", "photic", 0, 60), ("note", "photic", 1, 0), ("note", "18 hz", 20, 0), ("mute", "HV", 70, 0)]
    found = found_phases([Event(at_s, for_s, "mark", label=label, text=text) for label, text, at_s, for_s in marks], 99)
    assert [(phase.onset_s, phase.end_s, phase.flash_hz) for phase in found] == [(0, 60, None), (20, 30, 18)]
