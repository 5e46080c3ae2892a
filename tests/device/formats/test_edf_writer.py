from datetime import datetime

import mne
import numpy as np
import pyedflib
import pytest

from espiga_device.formats.edf_writer import BdfWriter, FileHeader, SignalHeader, as_stored
from espiga_firmware.converters.converter import Scale

SCALE = Scale(-8388607, 8388607, -187500, 187500)
HEADER = FileHeader(
    (SignalHeader("Fp1", SCALE), SignalHeader("O1", SCALE)),
    250,
    start=datetime(2024, 2, 29, 13, 5, 7),
    subject="a b\né",
)
COUNTS = np.random.default_rng(0).integers(-8388607, 8388608, (2, 1000), dtype=np.int32)


def read_counts(path):
    with pyedflib.EdfReader(str(path)) as file:
        return np.array([file.readSignal(row, digital=True) for row in range(file.signals_in_file)])


def test_the_file_is_valid_after_every_record_without_being_closed(tmp_path):
    writer = BdfWriter.create(tmp_path / "raw.bdf", HEADER)
    for stop in (250, 500, 750):
        writer.write(COUNTS[:, stop - 250 : stop])
        assert np.array_equal(read_counts(tmp_path / "raw.bdf"), COUNTS[:, :stop])
    writer.close()


def test_mne_reads_the_voltages_the_start_and_the_annotations(tmp_path):
    writer = BdfWriter.create(tmp_path / "raw.bdf", HEADER)
    writer.annotate(0.5, 1.25, "niño\tdormido\x14")
    writer.write(COUNTS)
    writer.close()
    raw = mne.io.read_raw_bdf(tmp_path / "raw.bdf", verbose="error")
    assert raw.get_data(units="uV") == pytest.approx(COUNTS * 4.5e6 / 24 / (2**23 - 1))
    assert raw.info["meas_date"].replace(tzinfo=None) == HEADER.start
    assert [(a["onset"], a["duration"], a["description"].strip()) for a in raw.annotations] == [
        (0.5, 1.25, "niño dormido")
    ]


def test_annotations_that_outnumber_the_last_record_go_into_earlier_ones(tmp_path):
    writer = BdfWriter.create(tmp_path / "raw.bdf", HEADER)
    writer.write(COUNTS)
    for index in range(50):
        writer.annotate(3 + index / 100, 0.05, "spike")
    assert writer.close() == 0
    with pyedflib.EdfReader(str(tmp_path / "raw.bdf")) as file:
        assert sorted(file.readAnnotations()[0]) == pytest.approx([3 + index / 100 for index in range(50)])


def test_a_last_record_that_is_not_full_is_padded_and_says_so(tmp_path):
    writer = BdfWriter.create(tmp_path / "raw.bdf", HEADER)
    writer.write(COUNTS[:, :300])
    writer.close()
    [note] = mne.io.read_raw_bdf(tmp_path / "raw.bdf", verbose="error").annotations
    assert (note["onset"], note["duration"], note["description"]) == (1.2, 0.8, "BAD_ACQ_SKIP")


def test_a_clock_that_says_1970_still_gives_a_valid_file(tmp_path):
    writer = BdfWriter.create(tmp_path / "raw.bdf", FileHeader(HEADER.signals, 250, start=datetime(1970, 1, 1)))
    writer.write(COUNTS)
    writer.close()
    assert np.array_equal(read_counts(tmp_path / "raw.bdf"), COUNTS)


@pytest.mark.parametrize(("value", "stored"), [(-187500, -187500), (824.59716796875, 824.5972), (-4500000, -4500000)])
def test_a_range_is_stored_with_all_the_digits_that_fit(value, stored):
    assert as_stored(value) == stored
