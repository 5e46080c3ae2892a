"""The Python API's configuration, evaluation, detector and annotations."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import espiga_host as espiga
from espiga_device.patient.script import ScriptedEvent
from tests.host.synthetic_files import patient_recording, write_patient

SCRIPT = (ScriptedEvent("spike", 6.0), ScriptedEvent("spike_wave", 12.0, 6.0))


@pytest.fixture(scope="module")
def recording():
    return replace(patient_recording(24, 0, SCRIPT), full_scale_uv=None)


@pytest.fixture(scope="module")
def analysis(recording):
    return espiga.analyze(recording)


def test_a_configuration_sets_the_detector_and_a_keyword_overrules_it(recording, tmp_path):
    (tmp_path / "a.yaml").write_text("version: 1\ndetection:\n  montage: average\n  sensitivity: low\n")
    settings = espiga.analyze(recording, config=tmp_path / "a.yaml", sensitivity="high").settings
    assert (settings.montage, settings.sensitivity) == ("average", "high")


def test_blocks_of_any_size_give_the_events_of_analyze(recording, analysis):
    detector = espiga.Detector(["ECG", *(channel.label for channel in recording.channels)], recording.rate_hz)
    samples_uv = np.pad(recording.read_uv(0, recording.n_samples), ((1, 0), (0, 0)))
    events, ongoing = [], set()
    for block in np.array_split(samples_uv, 37, axis=1):
        events += detector.push(block)
        ongoing |= {event.trial_type for event in detector.ongoing}
    with pytest.raises(espiga.EspigaError, match="9 channels by samples"):
        detector.push(samples_uv.T)
    events = sorted((*events, *detector.finish()), key=lambda event: event.onset_s)
    assert sorted(event.trial_type for event in events) == sorted(event.trial_type for event in analysis.events)
    assert [event.onset_s for event in events] == pytest.approx([each.onset_s for each in analysis.events], abs=1e-3)
    assert "spike_wave" in ongoing
    with pytest.raises(espiga.EspigaError, match="has finished"):
        detector.push(samples_uv)


def test_a_recording_in_memory_scores_as_its_file_does(recording, tmp_path):
    (tmp_path / "marks.csv").write_text("onset,duration,kind\n12,6,seizure\n")
    path = write_patient(tmp_path / "<b>" / "a.edf", script=SCRIPT)
    in_memory, stored = (espiga.evaluate(each, tmp_path / "marks.csv") for each in (recording, path.parent))
    assert in_memory.runs.found == stored.runs.found == 1
    assert in_memory.szcore.overall == stored.szcore.overall
    assert "Sensitivity 1.00" in " ".join(repr(stored).split())
    assert "<td>&lt;b&gt;</td>" in stored._repr_html_()


def test_events_become_annotations_of_a_raw_with_its_own_names_and_start(recording, analysis):
    info = mne.create_info([f"EEG {channel.name.upper()}-REF" for channel in recording.channels], 250, "eeg")
    raw = mne.io.RawArray(np.zeros((8, recording.n_samples)), info, first_samp=500, verbose="error")
    raw.set_annotations(espiga.to_annotations(analysis, raw.ch_names))
    run = next(event for event in analysis.events if event.trial_type == "spike_wave")
    note = next(note for note in raw.annotations if note["description"] == "spike_wave")
    assert (note["onset"] - raw.first_time, note["duration"]) == pytest.approx((run.onset_s, run.duration_s))
    assert note["ch_names"]
    assert len(espiga.to_annotations([run])) == 1


def test_results_print_in_a_line_or_a_table(recording, analysis):
    assert "24 s at 250 Hz of Fp1, Fp2" in repr(recording)
    assert "1 spike-wave run" in repr(analysis)
    assert "<td>spike_wave</td>" in analysis._repr_html_()
