import pickle
import struct
from importlib.util import find_spec

import mne
import numpy as np
import pytest

from espiga_firmware.errors import EspigaError
from espiga_host.intake import Hints, open_recording

LABELS = ["Fp1", "T3", "O2"]
VALUES_UV = np.random.default_rng(0).normal(0, 30, (3, 1000)).round()


def write_with_mne(path, values_uv=VALUES_UV):
    raw = mne.io.RawArray(values_uv * 1e-6, mne.create_info(LABELS, 200, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([2.0], [1.0], ["eyes"]))
    if ".fif" in path.name:
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")


def write_persyst(path):
    path.with_suffix(".dat").write_bytes(VALUES_UV.T.astype("<i2").tobytes())
    facts = f"File={path.stem}.dat\nFileType=Interleaved\nSamplingRate=200\nHeaderLength=0\nCalibration=1\n"
    path.write_text(
        f"[FileInfo]\n{facts}WaveformCount=3\nDataType=0\n[ChannelMap]\nFp1-Ref=1\nT3-Ref=2\nO2-Ref=3\n"
        "[Patient]\nFirst=\nMiddle=\nLast=\nSex=m\nHand=r\nBirthDate=01/01/90\nTestDate=03/02/2021\nTestTime=09:01:17\n"
        "[Comments]\n2.0,1.0,0,65542,eyes\n"
    )


def write_nihon_kohden(path):
    """One control block at 0x400, which points to one block of samples at 0x17FE."""
    waveform_at, inputs = 0x17FE, (0, 12, 9)
    head = bytearray(waveform_at + 0x27 + 10 * len(inputs))
    fields = {
        0x0: b"EEG-1100A V01.00",
        0x81: b"EEG-1100A V01.00",
        0x91: struct.pack("<BI", 1, 0x400),
        0x400 + 17: struct.pack("<BI", 1, waveform_at),
        waveform_at: b"\x01",
        waveform_at + 0x1A: struct.pack("<HI", 200, 50),
        waveform_at + 0x26: bytes([len(inputs)]),
        **{waveform_at + 0x27 + 10 * row: bytes([number]) for row, number in enumerate(inputs)},
    }
    for at, value in fields.items():
        head[at : at + len(value)] = value
    counts = np.vstack([VALUES_UV * 65_535 / 6399.902 + 0x8000, np.zeros(1000)])
    path.write_bytes(head + counts.T.round().astype("<u2").tobytes())


def test_nihon_kohden_gives_its_samples_and_electrodes(tmp_path):
    write_nihon_kohden(tmp_path / "a.EEG")
    recording = open_recording(tmp_path / "a.EEG")
    assert (recording.rate_hz, [channel.name for channel in recording.channels]) == (200, ["Fp1", "T7", "O2"])
    np.testing.assert_allclose(recording.read_uv(0, 1000), VALUES_UV, atol=0.1)


@pytest.mark.parametrize("name", ["a.vhdr", "a.set", "a_raw.fif", "a_raw.fif.gz", "a.lay"])
def test_each_format_gives_its_samples_electrodes_and_marks(tmp_path, name):
    (write_persyst if name == "a.lay" else write_with_mne)(tmp_path / name)
    recording = pickle.loads(pickle.dumps(open_recording(tmp_path / name)))
    assert (recording.rate_hz, [channel.name for channel in recording.channels]) == (200, ["Fp1", "T7", "O2"])
    np.testing.assert_allclose(recording.read_uv(300, 2000, [2, 0]), VALUES_UV[[2, 0], 300:], atol=1e-3)
    assert [(event.onset_s, event.duration_s) for event in recording.events if "eyes" in event.text] == [(2, 1)]


def test_brainvision_opens_by_any_of_its_files_and_a_missing_one_is_named(tmp_path):
    write_with_mne(tmp_path / "a.vhdr")
    assert {open_recording(tmp_path / name).n_samples for name in ("a.eeg", "a.vmrk")} == {1000}
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(EspigaError, match=r"needs another file: a\.eeg"):
        open_recording(tmp_path / "a.vhdr")


def test_microvolts_saved_as_volts_are_suspected_and_the_users_unit_settles_it(tmp_path):
    write_with_mne(tmp_path / "a_raw.fif", VALUES_UV * 1e6)
    with pytest.raises(EspigaError, match="a million times too large"):
        open_recording(tmp_path / "a_raw.fif")
    np.testing.assert_allclose(open_recording(tmp_path / "a_raw.fif", Hints(unit="uV")).read_uv(0, 1000), VALUES_UV)


def test_values_that_are_not_numbers_are_a_gap(tmp_path):
    values_uv = VALUES_UV + 5000
    values_uv[1, 400:450] = np.nan
    write_with_mne(tmp_path / "a_raw.fif", values_uv)
    recording = open_recording(tmp_path / "a_raw.fif")
    assert np.abs(recording.read_uv(0, 1000) - 5000).max() < 200
    np.testing.assert_array_equal(np.isnan(next(recording.blocks_uv([0, 1, 2]))), np.isnan(values_uv))


@pytest.mark.parametrize(
    ("name", "kind"), [("a.vhdr", "BrainVision"), ("a.set", "EEGLAB"), ("a.fif", "FIF"), ("a.EEG", "Nihon Kohden")]
)
def test_a_damaged_file_gets_a_message(tmp_path, name, kind):
    (tmp_path / name).write_bytes(bytes(range(256)) * 8)
    with pytest.raises(EspigaError, match=f"cannot be read as {kind}"):
        open_recording(tmp_path / name)


def test_a_file_of_epochs_is_not_called_damaged(tmp_path):
    epochs = mne.EpochsArray(np.zeros((2, 1, 100)), mne.create_info(["Cz"], 100, "eeg"), verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    with pytest.raises(EspigaError, match="holds no continuous EEG, but epochs"):
        open_recording(tmp_path / "a-epo.fif")


def gaps_s(recording):
    return [(event.onset_s, event.duration_s) for event in recording.events if event.trial_type == "gap"]


def assert_pauses_for_a_minute_after_one_second(recording):
    assert (recording.duration_s, gaps_s(recording)) == (65, [(1, 60)])
    assert [(event.onset_s, event.duration_s) for event in recording.events if "eyes" in event.text] == [(62, 1)]
    np.testing.assert_allclose(recording.read_uv(61 * 200, 65 * 200), VALUES_UV[:, 200:], atol=1e-3)


def add_markers(header, *markers):
    with header.with_suffix(".vmrk").open("a") as file:
        file.writelines(f"Mk{number}={marker}\n" for number, marker in enumerate(markers, start=10))


def test_a_new_segment_of_brainvision_is_a_gap_as_long_as_its_dates_say(tmp_path):
    write_with_mne(tmp_path / "a.vhdr")
    segments = ("New Segment,,1,1,0,20200101235930000000", "New Segment,,201,1,0,20200102000031000000")
    add_markers(tmp_path / "a.vhdr", *segments)
    assert_pauses_for_a_minute_after_one_second(open_recording(tmp_path / "a.vhdr"))


def test_a_pause_of_unknown_length_is_a_gap_that_moves_nothing(tmp_path):
    write_with_mne(tmp_path / "a.vhdr")
    add_markers(tmp_path / "a.vhdr", "New Segment,,201,1,0")
    recording = open_recording(tmp_path / "a.vhdr")
    assert (recording.duration_s, gaps_s(recording)) == (5, [(1, 0.005)])
    assert "unknown length" in recording.repairs[0]


def test_persysts_sample_times_give_its_pauses_across_midnight(tmp_path):
    write_persyst(tmp_path / "a.lay")
    text = (tmp_path / "a.lay").read_text().replace("[Comments]", "[SampleTimes]\n0=86390.0\n200=51.0\n[Comments]")
    (tmp_path / "a.lay").write_text(text)
    assert_pauses_for_a_minute_after_one_second(open_recording(tmp_path / "a.lay"))


def test_an_eeglab_boundary_is_a_gap_as_long_as_what_was_cut(tmp_path):
    from eeglabio.raw import export_set

    notes = [["boundary", "eyes"], np.array([0.9975, 2.0]), np.array([60.0, 1.0])]
    export_set(str(tmp_path / "a.set"), VALUES_UV * 1e-6, 200, LABELS, annotations=notes)
    assert_pauses_for_a_minute_after_one_second(open_recording(tmp_path / "a.set"))


def test_nihon_kohdens_blocks_are_placed_by_their_clock_times(tmp_path):
    write_nihon_kohden(tmp_path / "a.EEG")
    content = bytearray((tmp_path / "a.EEG").read_bytes())
    starts = {0x17FE: "200101100000", len(content): "200101100105"}
    content[0x400 + 17] = 2
    content[0x400 + 38 : 0x400 + 42] = struct.pack("<I", len(content))
    content += content[0x17FE:]
    for at, time in starts.items():
        content[at + 0x14 : at + 0x1A] = bytes.fromhex(time)
    (tmp_path / "a.EEG").write_bytes(content)
    recording = open_recording(tmp_path / "a.EEG")
    assert (recording.duration_s, gaps_s(recording)) == (70, [(5, 60)])


def test_renamed_brainvision_files_open_and_the_user_is_told(tmp_path):
    write_with_mne(tmp_path / "old.vhdr")
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_stem("new"))
    recording = open_recording(tmp_path / "new.vhdr")
    assert (recording.n_samples, len(recording.events)) == (1000, 1)
    assert "new.eeg is read instead" in recording.repairs[0]


def test_brainvisions_ahdr_opens_without_its_extra_column(tmp_path):
    write_with_mne(tmp_path / "a.vhdr")
    (tmp_path / "a.ahdr").write_bytes((tmp_path / "a.vhdr").read_bytes().replace(b".vmrk", b".amrk"))
    (tmp_path / "a.vhdr").unlink()
    (tmp_path / "a.vmrk").rename(tmp_path / "a.amrk")
    stored = np.fromfile(tmp_path / "a.eeg", "<f4").reshape(-1, 3)
    np.pad(stored, ((0, 0), (0, 1))).tofile(tmp_path / "a.eeg")
    np.testing.assert_allclose(open_recording(tmp_path / "a.eeg").read_uv(0, 1000), VALUES_UV, atol=1e-3)


@pytest.mark.skipif(find_spec("pymatreader") is not None, reason="with pymatreader, MNE reads such a set")
def test_a_set_from_matlab_7_3_is_refused_with_its_cause(tmp_path):
    (tmp_path / "a.set").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512))
    with pytest.raises(EspigaError, match="pip install pymatreader"):
        open_recording(tmp_path / "a.set")
