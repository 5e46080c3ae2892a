from dataclasses import replace
from datetime import datetime

import mne
import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from espiga_device.eeg.events import Event
from espiga_firmware.errors import EspigaError
from espiga_host.export.edf import write_edf
from espiga_host.export.table import write_csv
from espiga_host.intake import open_recording
from tests.device.eeg.in_memory import noise, recording_of, sine

START = datetime(2024, 5, 1, 22, 30, 5, 250_000)
EVENTS = (Event(1.0, 0.5, "gap"), Event(2.25, 0.0, "mark", text="convulsión 発作"), Event(3, 1, "lead_off", ("C3",)))
RECORDING = recording_of(
    {"Fp1": 60_000 + noise(0, 6), "C3": noise(1, 6), "O1": np.full(1500, -7.0)},
    start=START,
    events=EVENTS,
    detections=(Event(4.5, 1.25, "spike_wave"),),
    subject="Ana Ruiz",
)


def read_with_pyedflib(path):
    """The samples in µV, and each signal's step."""
    with pyedflib.EdfReader(str(path)) as file:
        rows = range(file.signals_in_file)
        factors = np.array([[{"mV": 1e3, "V": 1e6}.get(file.getPhysicalDimension(row), 1)] for row in rows])
        spans = (file.getPhysicalMaximum() - file.getPhysicalMinimum()) / (
            file.getDigitalMaximum() - file.getDigitalMinimum()
        )
        return factors * np.array([file.readSignal(row) for row in rows]), factors * spans[:, None]


def assert_reads_back_within_a_step(path, recording):
    expected = recording.read_uv(0, recording.n_samples)
    by_pyedflib, steps = read_with_pyedflib(path)
    raw = mne.io.read_raw(path, verbose="error")
    voltages = [channel.label not in recording.other_units for channel in recording.channels]
    assert raw.info["sfreq"] == pytest.approx(recording.rate_hz, rel=1e-6)
    for samples in (by_pyedflib, raw.get_data() * 1e6):
        assert (np.abs(samples[:, : recording.n_samples] - expected) <= steps)[voltages].all()
    return steps


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_mne_and_pyedflib_read_the_samples_the_start_and_the_events(tmp_path, name):
    assert write_edf(RECORDING, tmp_path / name) == ()
    steps_uv = assert_reads_back_within_a_step(tmp_path / name, RECORDING)
    assert steps_uv.max() < 0.01  # 60 mV of offset cost nothing
    notes = mne.io.read_raw(tmp_path / name, verbose="error").annotations
    expected = [(1, 0.5, "gap"), (2.25, 0, "convulsión 発作"), (3, 1, "lead_off C3"), (4.5, 1.25, "spike_wave")]
    assert list(zip(notes.onset, notes.duration, notes.description, strict=True)) == expected
    with pyedflib.EdfReader(str(tmp_path / name)) as file:
        assert file.readAnnotations()[0].tolist() == [1, 2.25, 3, 4.5]
    again = open_recording(tmp_path / name)
    assert (again.start, again.subject, again.detections) == (START, "Ana Ruiz", RECORDING.detections)
    assert tuple(replace(event, detected_at_s=None) for event in again.events) == EVENTS


@given(
    rate_hz=st.sampled_from([100, 173.61, 250, 256, 62.5]), n_samples=st.integers(1, 3000), exponent=st.integers(-2, 7)
)
def test_any_length_rate_and_size_comes_back(tmp_path_factory, rate_hz, n_samples, exponent):
    path = tmp_path_factory.mktemp("export") / "a.edf"
    recording = recording_of({"X1": noise(0, n_samples, 1) * 10.0**exponent}, rate_hz)
    write_edf(recording, path)
    assert_reads_back_within_a_step(path, recording)
    assert open_recording(path, allow_doubtful_unit=True).n_samples == n_samples


@pytest.mark.parametrize(
    "name", ["MB0400FU.EDF", "chb01_01_sample.edf", "test_NO.vhdr", "test_utf8.edf", "eeg_data_3.txt"]
)
def test_a_published_file_comes_back_within_a_step(espiga, recordings, tmp_path, name):
    source = recordings / "as-published" / name
    assert espiga("export", source, "--out", tmp_path / "a.edf").returncode == 0
    assert_reads_back_within_a_step(tmp_path / "a.edf", open_recording(source))


def test_thousands_of_events_in_one_second_all_find_room(tmp_path):
    marks = tuple(Event(5.5 + n / 10_000, 0, "mark", text=f"note {n} " * (1 + n % 9)) for n in range(2000))
    write_edf(replace(RECORDING, events=marks), tmp_path / "a.edf")
    assert [event.text for event in open_recording(tmp_path / "a.edf").events] == [mark.text for mark in marks]


def test_a_lead_at_the_rail_does_not_cost_the_eeg_its_resolution(tmp_path):
    samples_uv = 60_000 + sine(10, 5, 6)
    samples_uv[750:1000] = -187_500
    known = recording_of({"C3": samples_uv}, events=EVENTS)
    assert "clipped" in write_edf(known, tmp_path / "known.edf")[0]
    np.testing.assert_allclose(read_with_pyedflib(tmp_path / "known.edf")[0][0, :750], samples_uv[:750], atol=0.01)
    assert ".bdf" in write_edf(replace(known, events=()), tmp_path / "unknown.edf")[0]


def test_triggers_keep_their_codes_and_other_signals_their_unit(tmp_path):
    channels = {"Cz": noise(0, 2), "Status": np.arange(500) // 50, "SpO2": np.full(500, 97)}
    write_edf(recording_of(channels, other_units={"Status": "", "SpO2": "%"}), tmp_path / "a.bdf")
    raw = mne.io.read_raw_bdf(tmp_path / "a.bdf", verbose="error")
    assert mne.find_events(raw, consecutive=True, verbose="error")[:, 2].tolist() == list(range(1, 10))
    assert open_recording(tmp_path / "a.bdf").other_units == {"Status": "", "SpO2": "%"}


def test_csv_comes_back_with_its_gaps_and_labels_stay_text(tmp_path):
    recording = recording_of(
        {"Fp1": noise(0, 4, 256), '=cmd,"x"': noise(1, 4, 256)},
        256,
        events=(Event(1, 0.5, "gap"), Event(2, 0.25, "gap", ("Fp1",)), Event(3, 0, "mark", text="=1+1")),
    )
    write_csv(recording, tmp_path / "a.csv")
    again = open_recording(tmp_path / "a.csv")
    assert (again.rate_hz, again.channels) == (256, recording.channels)
    np.testing.assert_allclose(next(again.blocks_uv([0, 1])), next(recording.blocks_uv([0, 1])), atol=1e-4)
    assert "'=cmd" in (tmp_path / "a.csv").read_text()
    assert "\t'=1+1" in (tmp_path / "a_events.tsv").read_text()


def test_a_failure_midway_leaves_nothing_behind(tmp_path):
    class Failing:
        def read_uv(self, start, stop, rows):
            raise EspigaError("The disk went away.")

    with pytest.raises(EspigaError):
        write_csv(replace(RECORDING, source=Failing()), tmp_path / "a.csv")
    assert list(tmp_path.iterdir()) == []
