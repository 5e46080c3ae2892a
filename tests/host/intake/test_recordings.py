import json
import os
from pathlib import Path

import mne
import numpy as np
import pytest

from espiga_firmware.errors import EspigaError
from espiga_host.intake import Hints, open_recording, pick_channel, pick_rows
from espiga_host.intake.protection import guard_output
from tests.device.eeg.in_memory import noise, recording_of, sine
from tests.device.formats.edf_bytes import edf_bytes, signal

READ_BY_MNE = [
    *("MB0400FU.EDF", "S001R01.edf", "Subject00_2.edf", "chb01_01_sample.edf", "chtypes_edf.edf", "sampleInput.edf"),
    *("test_NO.vhdr", "test_bdf_stim_channel.bdf", "test_utf8.edf"),
]


def assert_samples_equal_mnes(path):
    recording, raw = open_recording(path, allow_doubtful_unit=True), mne.io.read_raw(path, verbose="error")
    ours, theirs = recording.read_uv(0, recording.n_samples), raw.get_data()
    for row, kind in enumerate(raw.get_channel_types()):
        if kind == "stim":  # MNE keeps the low 17 bits
            ours[row] = ours[row] % 2**17 * 1e6
    assert recording.rate_hz == raw.info["sfreq"]
    np.testing.assert_allclose(ours, theirs * 1e6, rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize("name", READ_BY_MNE)
def test_a_published_files_samples_equal_mnes(recordings, name):
    assert_samples_equal_mnes(recordings / "as-published" / name)


def test_every_labelled_recordings_samples_equal_mnes(recordings):
    paths = [path for folder in ("clinical", "healthy") for path in (recordings / folder).glob("*.edf")]
    assert paths
    for path in paths:
        assert_samples_equal_mnes(path)


def test_signals_at_other_rates_pass_through_the_files_own_samples(recordings):
    path = recordings / "as-published" / "test_generator_datarec_generator_0_5.bdf"
    ours = open_recording(path).read_uv(0, 60_000)
    for row, label, step in ((0, "sine 10Hz", 1), (2, "ramp 14Hz", 2)):
        theirs = mne.io.read_raw_bdf(path, include=[label], verbose="error").get_data()[0] * 1e6
        np.testing.assert_allclose(ours[row, ::step], theirs, atol=1e-6)


def test_the_boards_own_files_give_their_first_values(recordings):
    gui = open_recording(recordings / "as-published" / "OpenBCI_GUI-v6-blinks-jawClench-alpha.txt")
    frames = open_recording(recordings / "as-published" / "eeg_data_3.txt")
    assert (gui.rate_hz, gui.n_samples, len(gui.channels), gui.events) == (250, 22_490, 8, ())
    assert gui.read_uv(0, 1)[[0, 7], 0].tolist() == [61379.36, 1740.11]
    assert (frames.n_samples, frames.events) == (19_250, ())
    np.testing.assert_allclose(frames.read_uv(0, 1)[:2, 0], np.array([128_831, 179_856]) * 0.02235, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("SC4001EC-Hypnogram.edf", "annotations only"),
        ("chb05-summary.txt", "espiga bands"),
        ("scan1.png", "espiga digitize"),
        ("sampleInput.edf", "µV that the file calls mV.*--unit"),
    ],
)
def test_a_published_file_that_cannot_be_analysed_names_the_true_cause(recordings, name, cause):
    with pytest.raises(EspigaError, match=cause):
        open_recording(recordings / "as-published" / name)


@pytest.mark.parametrize(
    ("fields", "suspicion", "true_unit"),
    [
        ({"unit": "mV"}, "1,000 times too large", "uV"),
        ({"unit": "V"}, "million times too large", "uV"),
        ({"unit": "", "physical_min": -3.2768, "physical_max": 3.2767}, "1,000 times too small", "mV"),
        ({"physical_min": -0.00328, "physical_max": 0.00328}, "million times too small", "V"),
    ],
)
def test_impossible_amplitudes_are_refused_until_the_unit_is_given(espiga, tmp_path, fields, suspicion, true_unit):
    path = tmp_path / "a.edf"
    path.write_bytes(edf_bytes([signal("Fp1", **fields), signal("C3", **fields)]))
    with pytest.raises(EspigaError, match=f"{suspicion}.*--unit {true_unit}"):
        open_recording(path)
    assert open_recording(path, Hints(unit=true_unit)).read_uv(0, 400).std() == pytest.approx(20, rel=0.1)
    described = espiga("info", path)
    assert (described.returncode, suspicion in described.stderr) == (0, True)


@pytest.mark.parametrize(
    "samples_uv",
    [
        np.linspace(60_000, 90_000, 1000) + noise(0, 4) + sine(50, 5000, 4),
        np.zeros(1000),
        noise(0, 4) / 200,
        3750 * np.sign(sine(0.977, 1, 4)) + noise(0, 4) / 20,
        sine(3, 1000, 4),
    ],
    ids=["offset, drift and hum", "flat", "shorted inputs", "test signal", "huge spike-wave"],
)
def test_what_a_raw_amplifier_can_give_is_not_doubted(tmp_path, samples_uv):
    ends = {"physical_min": -187_500, "physical_max": 187_500, "digital_min": -(2**23) + 1, "digital_max": 2**23 - 1}
    (tmp_path / "a.bdf").write_bytes(edf_bytes([signal("Cz", samples_uv / 0.02235, rate_hz=250, **ends)], bdf=True))
    assert open_recording(tmp_path / "a.bdf").repairs == ()


def test_info_gives_the_facts_as_json(espiga, tmp_path):
    (tmp_path / "a.edf").write_bytes(edf_bytes([signal("ECG", rate_hz=200), signal("EEG T3-Ref"), signal("fp1.")]))
    facts = json.loads(espiga("info", tmp_path / "a.edf", "--json").stdout)
    assert (facts["duration_s"], facts["rate_hz"], facts["electrodes"]) == (4, 100, ["T7", "Fp1"])
    assert facts["channels"] == ["ECG", "EEG T3-Ref", "fp1."]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "does not exist"), (b"", "empty"), (b"version https://git-lfs", "git lfs pull"), (b"\x1f\x8b\x08", "gzip")],
)
def test_a_file_that_is_not_there_in_earnest_gets_one_message(espiga, tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.edf").write_bytes(content)
    refused = espiga("info", tmp_path / "a.edf")
    assert (refused.returncode, refused.stdout, refused.stderr.count("\n")) == (2, "", 1)
    assert cause in refused.stderr


def test_rows_are_picked_by_any_spelling_and_pairs_by_their_electrodes():
    zeros = np.zeros(5)
    electrodes = recording_of({"ECG": zeros, "EEG T3-Ref": zeros + 3, "Fp1": zeros + 1})
    pairs = recording_of({"FP1-F7": zeros, "F7-T7": zeros, "T7-P7": zeros})
    assert (pick_rows(electrodes), pick_rows(electrodes, ["fp1", "T7"])) == ([1, 2], [2, 1])
    assert (pick_rows(pairs), pick_rows(pairs, ["Fp1", "F7", "T3"])) == ([0, 1, 2], [0, 1])
    assert pick_channel(electrodes, "Fp1-T3").read_uv(0, 1).tolist() == [[-2]]
    with pytest.raises(EspigaError, match="--labels"):
        pick_rows(recording_of({"ch1": zeros}))


@pytest.mark.parametrize(
    ("text", "is_recording"),
    [
        ("time,Fp1,Fp2\n0,1.5,2\n0.004,3,4\n", True),
        ("1.5,2\n3,4\n-1,7\n", True),
        ("electrode,value_uv\nFp1,1.5\nFp2,2.5\nC3,1\n", False),
        ("peak_s,polarity,duration_1_ms\n0.1,positive,30\n0.2,negative,31\n", False),
    ],
)
def test_an_output_may_replace_a_result_but_never_a_recording(tmp_path, text, is_recording):
    (tmp_path / "a.csv").write_text(text)
    try:
        guard_output(tmp_path / "a.csv")
    except EspigaError as error:
        assert is_recording, error
    else:
        assert not is_recording


def test_an_output_is_never_put_in_the_place_of_a_device():
    with pytest.raises(EspigaError, match="device"):
        guard_output(Path(os.devnull))
