import re
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
import pytest

import espiga_host
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, Channel
from espiga_device.eeg.events import Event
from espiga_device.patient.synthetic import SyntheticPatient
from espiga_host.analysis.results import open_results
from espiga_host.export.edf import write_edf
from tests.host.cartography.scalps import edf_of, noise_uv, recording_of

MANUAL = Path(__file__).parents[3] / "docs" / "python.md"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("api") / "study.bdf"
    write_edf(SyntheticPatient([Channel(name, name) for name in DEFAULT_ELECTRODES]).as_recording(30), path)
    return path


def test_the_manuals_examples_run_and_it_names_the_whole_api(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = MANUAL.read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL))
    exec(code.replace('"sessions/demo"', repr(str(study))), {})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["absence.mp4", "report.pdf", "spike.svg"]
    assert all(f"`{name}" in manual and getattr(espiga_host, name) for name in espiga_host.__all__)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, espiga_host; assert 'numpy' not in sys.modules; espiga_host.read; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert not {"matplotlib", "mne", "scipy"} & set(loaded)


def test_analyze_finds_what_the_command_finds_also_after_a_trip_through_mne(study):
    recording = espiga_host.read(study)
    assert espiga_host.analyze(recording).events == open_results(study).events
    analysis = espiga_host.analyze(espiga_host.from_mne(espiga_host.to_mne(recording)))
    peaks_s = [event.spike.peak_s for event in open_results(study).events if event.spike]
    assert len(peaks_s) > 10 and [spike.peak_s for spike in analysis.spikes] == pytest.approx(peaks_s, abs=1e-4)
    values = espiga_host.average_spike_map(analysis, len(analysis.groups)).at()
    assert min(values, key=values.get) == "T7"  # the patient's one focal spike


def test_to_mne_gives_the_volts_that_mne_reads_and_places_the_electrodes(tmp_path):
    path = edf_of(tmp_path / "old.edf", noise_uv(4, 3), ("EEG T3-Ref", "EEG T4-Ref", "Cz", "EKG"))
    raw = espiga_host.to_mne(espiga_host.read(path))
    assert raw.ch_names == ["T7", "T8", "Cz", "EKG"]
    assert raw.get_data() == pytest.approx(mne.io.read_raw_edf(path, verbose="error").get_data(), abs=1e-12)
    assert raw.info["chs"][0]["loc"][0] < 0 < raw.info["chs"][1]["loc"][0]


def test_from_mne_keeps_times_after_a_crop_and_leaves_out_bad_channels():
    events = (Event(3, 1, "gap"), Event(5, 2, "lead_off", ("C3",)), Event(8, 1, "mark", label="phase", text="photic"))
    recording = replace(recording_of(noise_uv(8, 10), DEFAULT_ELECTRODES, events), start=datetime(2020, 1, 2, 3, 4, 5))
    raw = espiga_host.to_mne(recording).crop(2)
    assert raw.info["meas_date"] == recording.start.replace(tzinfo=UTC)
    assert np.isnan(raw.get_data(reject_by_annotation="NaN", verbose="error")[0, 250:500]).all()
    raw.info["bads"] = ["Fp1"]
    back = espiga_host.from_mne(raw)
    assert back.start == datetime(2020, 1, 2, 3, 4, 7)
    assert back.read_uv(0, 2000) == pytest.approx(recording.read_uv(500, 2500)[1:])
    assert [(e.onset_s, e.trial_type, e.channels, e.label) for e in back.events] == [
        (1, "gap", (), ""),
        (3, "lead_off", ("C3",), ""),
        (6, "mark", (), "phase"),
    ]


def test_bad_input_raises_the_commands_message(study):
    recording = espiga_host.read(study)
    with pytest.raises(espiga_host.EspigaError, match="no electrode Cz"):
        espiga_host.voltage_map(recording, 1, electrodes="C3, Cz, C4")
    with pytest.raises(espiga_host.EspigaError, match="sensitivity"):
        espiga_host.analyze(recording, sensitivity="extreme")
    with pytest.raises(espiga_host.EspigaError, match="never overwritten"):
        espiga_host.write_movie(recording, study, 0, 1)


def test_from_mne_refuses_microvolts_that_were_given_to_mne_as_volts():
    raw = espiga_host.to_mne(recording_of(noise_uv(8, 10) * 1e6, DEFAULT_ELECTRODES))
    with pytest.raises(espiga_host.EspigaError, match=r"cannot be EEG.*MNE counts in volts"):
        espiga_host.from_mne(raw)
