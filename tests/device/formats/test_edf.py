import pickle
import tracemalloc
from datetime import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from espiga_device.eeg.events import Event
from espiga_device.formats.edf import open_edf
from espiga_device.formats.hints import Hints
from espiga_firmware.errors import EspigaError
from tests.device.formats.edf_bytes import FIXED_FIELDS, SIGNAL_FIELDS, edf_bytes, microvolts, record_times, signal

FP1, C3 = signal("Fp1"), signal("C3")
BOTH_UV = np.array([microvolts(FP1), microvolts(C3)])


@pytest.fixture
def opened(tmp_path):
    def open_bytes(content, hints=Hints()):  # noqa: B008
        path = tmp_path / "made.edf"
        path.write_bytes(content)
        recording = open_edf(path, hints)
        assert path.read_bytes() == content
        assert all("\n" not in repair for repair in recording.repairs)
        return recording

    return open_bytes


def everything(recording):
    return recording.read_uv(0, recording.n_samples)


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("padding", [b" ", b"\0"])
def test_a_sound_file_needs_no_repair(opened, bdf, padding):
    recording = opened(edf_bytes([FP1, C3], bdf=bdf, padding=padding))
    assert (recording.rate_hz, recording.start, recording.repairs) == (100, datetime(2021, 3, 2, 9, 1, 17), ())
    np.testing.assert_allclose(everything(recording), BOTH_UV, atol=1e-9)
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(recording)).read_uv(99, 301, [1]), BOTH_UV[1:, 99:301], atol=1e-9
    )


@pytest.mark.parametrize("record_s", [0.5, 600])
def test_samples_equal_edfios_for_short_records_and_for_one_too_large_to_read_whole(tmp_path, record_s):
    values = np.random.default_rng(0).normal(0, 50, (4, 600 * 256))
    signals = [edfio.EdfSignal(row, 256, label=f"F{n + 1}", physical_dimension="uV") for n, row in enumerate(values)]
    edfio.Edf(signals, data_record_duration=record_s).write(tmp_path / "a.edf")
    expected = [each.data[1001:140_000] for each in edfio.read_edf(tmp_path / "a.edf").signals]
    np.testing.assert_allclose(open_edf(tmp_path / "a.edf").read_uv(1001, 140_000), expected, atol=1e-9)


@pytest.mark.parametrize("claimed", ["-1", "0", "2", "99999999", "", "many"])
def test_the_files_size_decides_the_number_of_records(opened, claimed):
    tracemalloc.start()
    recording = opened(edf_bytes([FP1, C3], n_records=claimed))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert recording.duration_s == 4
    assert "the file holds 4" in recording.repairs[0]
    assert peak_bytes < 1e6


@pytest.mark.parametrize("bdf", [False, True])
def test_a_last_record_cut_short_is_left_out(opened, bdf):
    recording = opened(edf_bytes([FP1, C3], bdf=bdf)[:-101])
    np.testing.assert_allclose(everything(recording), BOTH_UV[:, :300], atol=1e-9)
    assert any("cut short" in repair for repair in recording.repairs)


@pytest.mark.parametrize(
    ("fields", "start"),
    [
        ({"time": "09:01:17"}, datetime(2021, 3, 2, 9, 1, 17)),
        ({"time": "9.1.17"}, datetime(2021, 3, 2, 9, 1, 17)),
        ({"time": "25.61.00"}, datetime(2021, 3, 2)),
        ({"recording": "Startdate 2021-03-02 X X X"}, datetime(2021, 3, 2, 9, 1, 17)),
        ({"recording": "Startdate 31-FEB-2021 X X X", "date": "02/03/99"}, datetime(1999, 3, 2, 9, 1, 17)),
        ({"recording": "", "date": ""}, None),
        ({"recording": "", "date": "00.00.00"}, None),
        ({"recording": "", "date": "31.02.21"}, None),
    ],
)
def test_an_odd_start_is_read_or_unknown_and_reported(opened, fields, start):
    recording = opened(edf_bytes([FP1], **fields))
    assert recording.start == start
    assert len(recording.repairs) == 1


@pytest.mark.parametrize(("stated", "padding"), [(0, 0), (1024, 0), (1024, 256)])
def test_a_wrong_or_padded_header_size_does_not_shift_the_samples(opened, stated, padding):
    content = edf_bytes([FP1, C3], header_bytes=stated)
    recording = opened(content[:768] + bytes(padding) + content[768:])
    np.testing.assert_allclose(everything(recording), BOTH_UV, atol=1e-9)
    assert len(recording.repairs) == 1


def test_unused_channels_are_left_out(opened):
    unused = signal("-", digital_min=0, digital_max=0)
    recording = opened(edf_bytes([FP1, unused, unused, C3]))
    np.testing.assert_allclose(everything(recording), BOTH_UV, atol=1e-9)
    assert recording.unused_places == (1, 2)
    assert recording.repairs == ("Channels with no samples or no usable range are left out: -.",)


@pytest.mark.parametrize(
    ("fields", "factor"),
    [
        ({"physical_min": "3276.8", "physical_max": "-3276.7"}, -1),
        ({"physical_min": "-3276,8", "physical_max": "3276,7"}, 1),
        ({"unit": "µV".encode("latin-1")}, 1),
        ({"unit": "µV"}, 1),
        ({"unit": "\N{GREEK SMALL LETTER MU}V"}, 1),
        ({"unit": "UV"}, 1),
        ({"unit": ""}, 1),
        ({"unit": "mV"}, 1e3),
        ({"unit": "V"}, 1e6),
    ],
)
def test_ranges_and_units_give_microvolts(opened, fields, factor):
    recording = opened(edf_bytes([{**FP1, **fields}]))
    np.testing.assert_allclose(everything(recording)[0] / factor, microvolts(FP1), atol=1e-9)


def test_the_users_unit_replaces_that_of_the_eeg_alone(opened):
    signals = [{**FP1, "unit": "mV"}, {**C3, "label": "DC1", "unit": "V"}]
    recording = opened(edf_bytes(signals), Hints(unit="uV"))
    np.testing.assert_allclose(everything(recording) / [[1], [1e6]], BOTH_UV, atol=1e-9)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_other_signals_come_at_the_rate_of_the_eeg_in_their_own_unit(opened, encoding):
    heart = signal("ECG", 10_000 * np.sin(2 * np.pi * 5 * np.arange(2000) / 500), rate_hz=500)
    warmth = signal("Temp", [365, 366, 370, 371], rate_hz=1, unit="°C".encode(encoding))
    trigger = signal("Status", np.arange(400) // 100, rate_hz=100)
    recording = opened(edf_bytes([heart, FP1, warmth, trigger]))
    samples = everything(recording)
    assert (recording.rate_hz, recording.other_units) == (100, {"Temp": "°C", "Status": ""})
    np.testing.assert_allclose(samples[0, 50:-50], microvolts(heart)[::5][50:-50], atol=0.2)
    np.testing.assert_allclose(samples[2], np.repeat([36.5, 36.6, 37.0, 37.1], 100))
    np.testing.assert_array_equal(samples[3], np.arange(400) // 100)


def test_a_pause_becomes_a_gap_and_later_samples_keep_their_time(opened):
    notes = record_times(0.25, 1.25, 10.75, 11.75)
    notes[2] += "+11.25\x150.5\x14convulsión\x14\0".encode()
    recording = opened(edf_bytes([FP1], kind="EDF+D", annotations=notes))
    assert recording.start == datetime(2021, 3, 2, 9, 1, 17, 250_000)
    assert recording.duration_s == 12.5
    assert recording.events == (Event(2, 8.5, "gap", text="pause"), Event(11, 0.5, "mark", text="convulsión"))
    np.testing.assert_allclose(recording.read_uv(1050, 1250)[0], microvolts(FP1)[200:], atol=1e-9)
    assert np.flatnonzero(np.isnan(next(recording.blocks_uv([0]))[0])).tolist() == list(range(200, 1050))


def test_a_pause_is_a_gap_though_the_header_denies_it(opened):
    recording = opened(edf_bytes([FP1], kind="EDF+C", annotations=record_times(0, 1, 10, 11)))
    assert (recording.events, len(recording.repairs)) == ((Event(2, 8, "gap", text="pause"),), 1)


def test_oxygen_under_the_label_o2_is_no_electrode(opened):
    recording = opened(edf_bytes([FP1, signal("O2", unit="%")]))
    assert [channel.electrode for channel in recording.channels] == ["Fp1", None]


def test_a_record_whose_time_runs_backwards_loses_no_samples(opened):
    recording = opened(edf_bytes([FP1], kind="EDF+D", annotations=record_times(0, 1, 0, 3)))
    assert (recording.duration_s, recording.events, len(recording.repairs)) == (4, (), 1)


def test_only_our_own_annotations_become_gaps_and_detections(opened):
    notes = record_times(0, 1, 2, 3)
    notes[1] += b"+1\x150.5\x14lead_off Fp1\x14\0+1.5\x151\x14seizure\x14\0"
    notes[3] += b"+3.4\x150.6\x14BAD_ACQ_SKIP\x14\0"
    theirs = opened(edf_bytes([FP1], annotations=notes))
    ours = opened(edf_bytes([FP1], annotations=notes, recording="Startdate X X X Espiga"))
    assert [event.trial_type for event in theirs.events] == ["mark", "mark"]
    assert [(event.trial_type, event.channels) for event in ours.events] == [("lead_off", ("Fp1",))]
    assert ours.detections == (Event(1.5, 1, "seizure"),)
    assert ours.n_samples == 340


def test_a_range_fitted_to_the_data_is_not_taken_for_the_amplifiers(opened):
    def with_range(reach_uv):
        ends = {"physical_min": -reach_uv, "physical_max": reach_uv}
        return opened(edf_bytes([{**FP1, **ends}, {**C3, **ends}])).full_scale_uv

    assert (with_range(480), with_range(187_500)) == (None, 187_500)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"0       ", "too few"),
        (edf_bytes([FP1, C3])[:500], "ends inside its header"),
        (edf_bytes([FP1])[:600], "no whole record"),
        (edf_bytes([FP1], n_signals=9999), "limit is 1024"),
        (edf_bytes([FP1], record_s="0"), "rate is unknown"),
        (edf_bytes([FP1], record_s="0.00001"), "outside the limits"),
        (edf_bytes([{**FP1, "size": 99_999_999}]), "no whole record"),
        (edf_bytes([{**FP1, "physical_max": "high"}]), "no signal with a usable scale"),
        (edf_bytes([FP1], kind="EDF+D", annotations=record_times(0, 1, 2, 10**9)), "limit is 31"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_its_cause(opened, content, cause):
    with pytest.raises(EspigaError, match=cause):
        opened(content)


ODD_FIELDS = (
    st.sampled_from(["", "0", "-1", "1e308", "1e-300", "nan", "inf", "99999999", "0.5", "1,5", "X"]) | st.binary()
)


@settings(max_examples=300)
@given(
    fixed=st.dictionaries(st.sampled_from(list(FIXED_FIELDS)), ODD_FIELDS, max_size=2),
    of_signal=st.dictionaries(st.sampled_from(list(SIGNAL_FIELDS)), ODD_FIELDS, max_size=2),
    note=st.lists(
        st.sampled_from([b"+", b"-", b"1", b"99999", b".", b"\x14", b"\x15", b"\0", b"\xff", b"BAD_ACQ_SKIP"]),
        max_size=9,
    ),
    cut=st.integers(0, 700),
    bdf=st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_a_mutated_header_ends_in_finite_samples_or_a_message(tmp_path, fixed, of_signal, note, cut, bdf):
    notes = [b"".join(note), *record_times(1, 2), b"".join(reversed(note))]
    content = edf_bytes([{**FP1, **of_signal}, C3], annotations=notes, bdf=bdf, **{"kind": "EDF+D", **fixed})
    (tmp_path / "a.edf").write_bytes(content[: len(content) - cut])
    try:
        recording = open_edf(tmp_path / "a.edf")
    except EspigaError as error:
        assert "a.edf" in str(error)
    else:
        last = recording.read_uv(recording.n_samples - 500, recording.n_samples)
        assert last.shape == (len(recording.channels), min(500, recording.n_samples))
        assert np.isfinite(last).all()
