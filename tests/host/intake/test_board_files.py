"""The text files of OpenBCI's GUI, BrainFlow, PiEEG and a Cyton's SD card."""

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim
from brainflow.data_filter import DataFilter

from espiga_host.batch.inputs import find_recordings
from espiga_host.intake import Hints, open_recording

N_ROWS = 1000
EEG = np.random.default_rng(0).normal(0, 30, (16, N_ROWS)).round(2) + 20_000
KEPT = [n for n in range(N_ROWS) if not 700 <= n < 703]
OLD_NOTES = "%First Column = SampleIndex\n%Other Columns = EEG data in microvolts with optional columns at end\n"


def arrival_s(n, rate_hz=250):
    """A radio dongle hands over its samples in bursts."""
    return 1.7e9 + (n // 120 + 1) * 120 / rate_hz + n % 120 * 1e-5


def gui_file(version, n_channels):
    stated = "%\n" if version < 3 else f"%Number of channels = {n_channels}\n"
    head = f"%OpenBCI Raw {'EXG' if version == 6 else 'EEG'} Data\n{stated}%Sample Rate = 250.0 Hz\n"
    names = [
        "Sample Index",
        *(f"EXG Channel {n}" for n in range(n_channels)),
        *(f"Accel Channel {n}" for n in range(3)),
    ]
    names += ["Other", "Analog Channel 0", "Timestamp", "Marker Channel", "Timestamp (Formatted)"]
    head += OLD_NOTES if version < 5 else "%Board = OpenBCI_GUI$BoardCytonSerial\n" + ", ".join(names) + "\n"

    def ending(n):
        clock = f"22:13:{arrival_s(n) % 60:06.3f}"
        return {
            1: ["0.1", "0.2", "0.9"] if n % 10 == 0 else [],
            2: ["0.1", "0.2", "0.9", clock],
            4: ["0.1", "0.2", "0.9", clock, f"{arrival_s(n) * 1000:.0f}"],
        }.get(version, ["0.1", "0.2", "0.9", "192.0", "0.0", f"{arrival_s(n):.12E}", "0.0", f"2023-11-14 {clock}"])

    rows = (", ".join([str(n % 256), *(f"{value:.2f}" for value in EEG[:n_channels, n]), *ending(n)]) for n in KEPT)
    return head + "\n".join(rows) + "\n"


def assert_is_the_eeg_with_its_gap(recording, n_channels, rate_hz=250):
    assert (recording.rate_hz, recording.n_samples) == (rate_hz, N_ROWS)
    gaps = [(event.onset_s, event.duration_s) for event in recording.events if event.trial_type == "gap"]
    assert gaps == [(700 / rate_hz, 3 / rate_hz)]
    np.testing.assert_allclose(recording.read_uv(0, N_ROWS)[:, KEPT], EEG[:n_channels, KEPT], atol=1e-6)


@pytest.mark.parametrize(("version", "n_channels"), [(1, 8), (2, 8), (2, 16), (2, 4), (4, 8), (5, 16), (6, 8)])
def test_every_version_of_the_gui_gives_the_eeg_and_its_dropped_packets(tmp_path, version, n_channels):
    (tmp_path / "a.txt").write_text(gui_file(version, n_channels))
    assert_is_the_eeg_with_its_gap(open_recording(tmp_path / "a.txt"), n_channels)


def test_the_gui_on_a_computer_with_decimal_commas(tmp_path):
    (tmp_path / "a.txt").write_text(gui_file(4, 8).replace(".", ","))
    assert_is_the_eeg_with_its_gap(open_recording(tmp_path / "a.txt"), 8)


def test_electrodes_are_suggested_but_never_guessed(tmp_path):
    (tmp_path / "a.txt").write_text(gui_file(6, 8))
    unnamed, named = open_recording(tmp_path / "a.txt"), open_recording(tmp_path / "a.txt", Hints(labels=("T3", "T4")))
    assert not any(channel.electrode for channel in unnamed.channels)
    assert "--labels Fp1,Fp2,C3,C4,P7,P8,O1,O2" in unnamed.repairs[-1]
    assert [channel.electrode for channel in named.channels[:3]] == ["T7", "T8", None]


@pytest.mark.parametrize("board", ["CYTON", "CYTON_DAISY", "GANGLION", "PIEEG", "UNICORN", "MUSE_2", "SYNTHETIC"])
def test_a_file_written_by_brainflow_gives_the_channels_that_brainflow_describes(tmp_path, board):
    facts = BoardShim.get_board_descr(BoardIds[f"{board}_BOARD"])
    rate_hz, eeg_rows = facts["sampling_rate"], facts["eeg_channels"]
    data = np.full((facts["num_rows"], N_ROWS), 0.25)
    data[eeg_rows] = EEG[: len(eeg_rows)]
    data[facts["package_num_channel"]] = np.arange(N_ROWS) % 256
    data[facts["timestamp_channel"]] = 1.7e9 + np.arange(N_ROWS) // 12 * 12 / rate_hz
    data[facts["marker_channel"]] = 7 * (np.arange(N_ROWS) == 900)
    DataFilter.write_file(np.ascontiguousarray(data[:, KEPT]), str(tmp_path / "a.csv"), "w")
    recording = open_recording(tmp_path / "a.csv")
    assert_is_the_eeg_with_its_gap(recording, len(eeg_rows), rate_hz)
    assert (recording.events[-1].onset_s, recording.events[-1].text) == (900 / rate_hz, "7")


def test_pieegs_jittery_stamps_give_its_rate_and_only_a_real_pause_is_a_gap(tmp_path):
    late_s = np.random.default_rng(0).exponential(0.002, N_ROWS)
    times_s = np.maximum.accumulate(1.7e9 + np.arange(N_ROWS) / 250.6 + late_s) + 5 * (np.arange(N_ROWS) >= 500)
    header = "timestamp," + ",".join(f"ch{n + 1}" for n in range(8))
    np.savetxt(tmp_path / "a.csv", np.vstack([times_s, EEG[:8]]).T, "%.6f", ",", header=header, comments="")
    recording = open_recording(tmp_path / "a.csv")
    assert (recording.rate_hz, len(recording.channels)) == (250, 8)
    assert [(event.onset_s, round(event.duration_s, 1)) for event in recording.events] == [(2, 5)]


def test_lists_of_frames_are_decoded_and_a_corrupt_one_is_a_gap(tmp_path):
    full_scale, minus_one = [0x7F, 0xFF, 0xFF], [0xFF, 0xFF, 0xFF]
    frames = [[status, 0, 8, *full_scale, *minus_one * 7] for status in (192, 0, 192)]
    (tmp_path / "a.txt").write_text("".join(map(str, frames)) + "[192, 0")
    recording = open_recording(tmp_path / "a.txt")
    np.testing.assert_allclose(recording.read_uv(0, 9, [0, 1]), [[187_500] * 3, [-0.02235] * 3], rtol=1e-3)
    assert [(event.trial_type, event.onset_s) for event in recording.events] == [("gap", 0.004)]


def test_a_row_of_zeros_in_place_of_the_column_names_is_no_sample(tmp_path):
    lines = gui_file(5, 8).splitlines()
    lines[4] = ",".join(["0.0"] * len(lines[4].split(",")))
    (tmp_path / "a.txt").write_text("\n".join(lines))
    recording = open_recording(tmp_path / "a.txt")
    assert_is_the_eeg_with_its_gap(recording, 8)
    assert recording.start.date().isoformat() == "2023-11-14"


@pytest.mark.parametrize("has_row_numbers", [False, True])
def test_brainflows_array_saved_through_pandas(tmp_path, has_row_numbers):
    data = np.zeros((24, N_ROWS))
    data[0], data[1:9], data[22] = np.arange(N_ROWS) % 256, EEG[:8], 1.7e9 + np.arange(N_ROWS) // 12 * 12 / 250
    rows = [range(24), *data.T[KEPT].tolist()]
    if has_row_numbers:
        rows = [[number, *row] for number, row in zip(["", *range(len(KEPT))], rows, strict=True)]
    (tmp_path / "a.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    assert_is_the_eeg_with_its_gap(open_recording(tmp_path / "a.csv"), 8)


COUNTS = np.random.default_rng(1).integers(-60, 60, (5000, 16)) + 40_000 * np.array([1, -1] * 8)
UV_AT_GAIN_1 = 4.5e6 / 2**23  # the data sheet's step


def pieeg_server_file(path, values, n_names):
    rows = (",".join(map(str, [round(1.7e9 + n / 250, 6), *row])) for n, row in enumerate(values.round(2).tolist()))
    path.write_text("\r\n".join(["timestamp," + ",".join(f"ch{n + 1}" for n in range(n_names)), *rows, ""]))
    return path


@pytest.mark.parametrize(("n_channels", "n_names"), [(8, 8), (16, 16), (8, 16)])
def test_pieeg_servers_half_microvolts_are_doubled_aloud(tmp_path, n_channels, n_names):
    counts = COUNTS[:N_ROWS, :n_channels]
    path = pieeg_server_file(tmp_path / "night.csv", counts * 4.5e6 / 0xFFFFFF, n_names)
    recording = open_recording(path)
    np.testing.assert_allclose(recording.read_uv(0, N_ROWS), counts.T * UV_AT_GAIN_1, atol=0.02)
    assert (recording.rate_hz, recording.full_scale_uv) == (250, 4.5e6)
    assert "half their size, so they are doubled" in recording.repairs[0]
    as_written = open_recording(path, Hints(unit="uV"))
    np.testing.assert_allclose(as_written.read_uv(0, N_ROWS), counts.T * UV_AT_GAIN_1 / 2, atol=0.02)


def test_other_values_under_pieeg_servers_header_get_a_warning_and_no_change(tmp_path):
    recording = open_recording(pieeg_server_file(tmp_path / "a.csv", EEG[:8].T, 8))
    np.testing.assert_allclose(recording.read_uv(0, N_ROWS), EEG[:8], atol=1e-6)
    assert "half their size" in recording.repairs[0]
    assert "taken as written" in recording.repairs[0]


def test_brainflows_pieeg_is_doubled_and_its_lost_sign_is_named(tmp_path):
    counts = COUNTS[:N_ROWS, :8].T.copy()
    counts[0] -= 40_000
    assert -1 in counts
    data = np.zeros((11, N_ROWS))
    data[0], data[9] = np.arange(N_ROWS), 1.7e9 + np.arange(N_ROWS) / 250
    data[1:9] = 0.27 * np.where(counts < 0, (-counts - 2) % 2**32, counts)  # it subtracts in unsigned arithmetic
    DataFilter.write_file(data, str(tmp_path / "a.csv"), "w")
    recording = open_recording(tmp_path / "a.csv")
    np.testing.assert_allclose(recording.read_uv(0, N_ROWS), np.abs(counts) * UV_AT_GAIN_1, atol=1.1)
    assert "doubled" in recording.repairs[0]
    assert "upside down" in recording.repairs[0]


def card_rows(rows, n_channels=8, accelerometer=",0010,FFF0,1F40", first=0):
    return "".join(
        ",".join([f"{(n - first) % 256:02X}", *(f"{count & 0xFFFFFF:06X}" for count in COUNTS[n, :n_channels])])
        + accelerometer * (n % 10 == 0)
        + "\n"
        for n in rows
    )


def open_card(tmp_path, text, padding=b""):
    (tmp_path / "OBCI_0A.TXT").write_bytes(text.encode() + padding)
    return open_recording(tmp_path / "OBCI_0A.TXT")


def gaps_in_samples(recording):
    return [(round(event.onset_s * 250), round(event.duration_s * 250)) for event in recording.events]


@pytest.mark.parametrize("n_channels", [8, 16])
@pytest.mark.parametrize("accelerometer", ["", ",0010,FFF0,1F40"])
def test_a_cytons_card_gives_its_counts_and_its_dropped_rows(tmp_path, n_channels, accelerometer):
    kept = [n for n in range(5000) if not (700 <= n < 703 or 4860 <= n < 4870)]
    summary = "\n%Total time mS:\n00004E20\n%Over:\n00000001\n%block, uS\n00000007,00000C1C\n"
    recording = open_card(tmp_path, "%STOP AT\n00001F00\n" + card_rows(kept, n_channels, accelerometer) + summary)
    assert (recording.rate_hz, recording.n_samples, gaps_in_samples(recording)) == (250, 5000, [(700, 3), (4860, 10)])
    expected_uv = COUNTS[kept, :n_channels].T * UV_AT_GAIN_1 / 24
    np.testing.assert_allclose(recording.read_uv(0, 5000)[:, kept], expected_uv, rtol=1e-6)
    assert not any("left out" in repair for repair in recording.repairs)
    assert find_recordings([tmp_path]) == [recording.path]


@pytest.mark.parametrize("padding", [b"\0", b"\xff"])
def test_a_card_that_lost_its_power_ends_in_a_cut_row_and_unwritten_space(tmp_path, padding):
    recording = open_card(tmp_path, card_rows(range(301))[:-40], padding * 700_000)
    assert (recording.n_samples, recording.events) == (300, ())
    assert "left out: 1, the first being line 301" in " ".join(recording.repairs)


def test_a_stop_and_a_start_of_a_cyton_are_a_gap_of_their_length(tmp_path):
    pause = "%STOP AT\n00001000\n%START AT\n000017D0\n"
    recording = open_card(tmp_path, card_rows(range(300)) + pause + card_rows(range(300, 400), first=300))
    assert (recording.n_samples, gaps_in_samples(recording)) == (900, [(300, 500)])


def test_a_damaged_row_of_a_card_is_counted_and_keeps_its_place(tmp_path):
    recording = open_card(tmp_path, card_rows(range(50)) + "32,00#F\n" + card_rows(range(51, 100)))
    assert (recording.n_samples, gaps_in_samples(recording)) == (100, [(50, 1)])
    assert "left out: 1, the first being line 51" in " ".join(recording.repairs)
