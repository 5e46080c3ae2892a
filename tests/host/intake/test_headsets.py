"""The exports of Muse and Emotiv headsets."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from espiga_firmware.errors import EspigaError
from espiga_host.intake import open_recording

N_ROWS = 1536
EEG = np.random.default_rng(0).normal(0, 30, (5, N_ROWS)).round(1) + 800
MUSE, INSIGHT = ["TP9", "AF7", "AF8", "TP10"], ["AF3", "T7", "Pz", "T8", "AF4"]


def cells(row, count):
    return ",".join(map(str, EEG[:count, row]))


def stamp(time_s):
    return (datetime(2020, 1, 1, 10) + timedelta(seconds=time_s)).isoformat(" ", "milliseconds")


def mind_monitor(rate_hz=256):
    yield "TimeStamp,Delta_TP9,Delta_AF7,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,HSI_TP9,Battery,Elements"
    yield f"{stamp(0)},,,,,,,,,,/muse/event/connected Muse-1"
    for row in range(N_ROWS):
        time = stamp(row // 12 * 12 / rate_hz + row % 12 * 1e-4 if rate_hz > 100 else row / rate_hz)
        yield from [f"{time},,,,,,,,,,/Marker/1"] * (row == 512)
        yield f"{time},0.9,0.8,{cells(row, 4)},800,1,97"


def muse_direct():
    yield "timestamps,eeg_1,eeg_2,eeg_3,eeg_4,eeg_5,eeg_6,acc_1,acc_2,acc_3"
    for row in range(N_ROWS):
        yield f"{1.6e9 + row / 256:.6f},{cells(row, 4)},nan,nan,,,"
        yield from [f"{1.6e9 + row / 256:.6f},,,,,,,0.1,0.2,0.9"] * (row % 5 == 0)


def muse_lsl():
    yield "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"
    yield from (f"{1.6e9 + row / 256:.3f},{cells(row, 4)},0.5,{2 * (row == 512)}" for row in range(N_ROWS))


def emotiv_pro(interpolated=()):
    yield "title:a, start timestamp:1.6e9, headset type:INSIGHT, sampling rate:eeg_128;mot_64;pow_8, samples:1536"
    electrodes = ",".join(f"EEG.{name}" for name in INSIGHT)
    yield f"Timestamp,EEG.Counter,EEG.Interpolated,{electrodes},EEG.RawCq,MarkerIndex,MarkerValueInt,CQ.T7,POW.T7.Beta"
    for row in range(N_ROWS):
        marker, power = "1,8" if row == 512 else ",", "" if row % 16 else "1.5"
        yield f"{1.6e9 + row / 128:.6f},{row % 128},{int(row in interpolated)},{cells(row, 5)},500,{marker},4,{power}"


def emotiv_test_bench(lost=()):
    labels = f"COUNTER INTERPOLATED {' '.join(INSIGHT)} RAW_CQ GYROX MARKER TIME_STAMP_s CQ_AF3"
    yield f"title:a, recorded:01.02.15 10.00.00, sampling:128, subject:b, labels:{labels}, chan:12, units:emotiv"
    for row in sorted({*range(N_ROWS)} - {*lost}):
        yield f"{row % 129}, 0, {cells(row, 5).replace(',', ', ')}, 500, 1650, {8 * (row == 512)}, {row // 128}, 4"


@pytest.fixture
def opened(tmp_path):
    def open_lines(lines):
        (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
        return open_recording(tmp_path / "a.csv")

    return open_lines


@pytest.mark.parametrize(
    ("export", "names", "rate_hz", "marks"),
    [
        (mind_monitor, MUSE, 256, [(0, "/muse/event/connected Muse-1"), (2, "/Marker/1")]),
        (muse_direct, MUSE, 256, []),
        (muse_lsl, MUSE, 256, [(2, "2")]),
        (emotiv_pro, INSIGHT, 128, [(4, "8")]),
        (emotiv_test_bench, INSIGHT, 128, [(4, "8")]),
    ],
)
def test_an_export_gives_its_electrodes_rate_and_markers_and_no_gap(opened, export, names, rate_hz, marks):
    recording = opened(export())
    assert ([channel.name for channel in recording.channels], recording.rate_hz) == (names, rate_hz)
    assert [(event.onset_s, event.text) for event in recording.events] == marks
    np.testing.assert_allclose(recording.read_uv(0, 2 * N_ROWS), EEG[: len(names)])


def test_the_first_muse_has_a_rate_of_its_own(opened):
    assert opened(mind_monitor(220)).rate_hz == 220


@pytest.mark.parametrize("lines", [emotiv_pro(interpolated=range(128, 132)), emotiv_test_bench(lost=range(128, 132))])
def test_what_an_emotiv_lost_or_made_up_is_a_gap(opened, lines):
    gaps = [(event.onset_s, event.duration_s) for event in opened(lines).events if event.trial_type == "gap"]
    assert gaps == [(1, 4 / 128)]


def test_one_row_a_second_is_refused_with_the_setting_to_change(opened):
    with pytest.raises(EspigaError, match="recording interval to Constant"):
        opened(mind_monitor(1))
