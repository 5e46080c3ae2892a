"""Labels and units reach the files that they are meant for, and no others."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import espiga_host
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES
from espiga_device.formats.summary import read_summary
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.results import open_results
from espiga_host.intake import NO_HINTS, Hints
from espiga_host.intake.file_hints import StoredHints, hints_among, hints_path, open_with_hints, remember_hints
from tests.host.synthetic_files import write_board_table, write_patient

MIRRORED = ("Fp2", "Fp1", "C4", "C3", "T8", "T7", "O2", "O1")
HINTS = Hints(250, MIRRORED, "mV")


@pytest.fixture
def ward(tmp_path):
    write_board_table(tmp_path / "ward" / "board.csv")
    write_patient(tmp_path / "ward" / "anna.edf", duration_s=4)
    shutil.copytree(Path(__file__).parents[2] / "stored" / "v1" / "session", tmp_path / "ward" / "night")
    return tmp_path / "ward"


def test_in_a_folder_only_the_file_that_needs_them_is_changed(espiga, ward, tmp_path):
    done = espiga("analyze", ward, "--out", tmp_path / "out", "--labels", ",".join(MIRRORED), "--unit", "mV")

    summaries = {name: read_summary(tmp_path / "out" / name) for name in ("board", "anna", "night")}
    assert [each.channels for each in summaries.values()] == [MIRRORED, DEFAULT_ELECTRODES, DEFAULT_ELECTRODES]
    assert [each.configuration["intake"]["unit"] for each in summaries.values()] == ["mV", None, None]
    assert "anna.edf: The folder's labels are not used" in done.stderr
    assert "anna.edf: The folder's unit is not used" in done.stderr


def test_a_file_that_is_named_is_overruled_and_a_session_only_when_named_alone(ward):
    anna, night = ward / "anna.edf", ward / "night"

    assert [hints_among(path, [anna, night], HINTS) for path in (anna, night)] == [HINTS, NO_HINTS]
    assert hints_among(night / "raw.bdf", [anna, night / "raw.bdf"], HINTS) == NO_HINTS
    assert hints_among(night, [night], HINTS) == HINTS


def test_a_folders_unit_does_not_settle_a_file_that_it_leaves_impossible(ward):
    volts = write_board_table(ward / "volts.csv", uv_per_value=1e6)

    with pytest.raises(EspigaError, match="cannot be EEG"):
        open_with_hints(volts, hints_among(volts, [ward], HINTS))


def test_remembered_settings_serve_every_later_reading_until_they_are_forgotten(ward):
    board = ward / "board.csv"
    remember_hints(board, StoredHints(format_version=1, labels=DEFAULT_ELECTRODES, unit="mV"))

    with pytest.warns(UserWarning, match="settings that were made in review"):
        read_uv = espiga_host.read(board).read_uv(0, 500)
    np.testing.assert_allclose(read_uv, espiga_host.read(ward / "anna.edf").read_uv(0, 500), atol=1)
    assert open_with_hints(board, hints_among(board, [ward], HINTS))[1].labels == DEFAULT_ELECTRODES
    assert open_with_hints(board, Hints(labels=MIRRORED))[1] == Hints(None, MIRRORED, "mV")

    remember_hints(board, StoredHints(format_version=1))
    assert not hints_path(board).exists()


def test_new_settings_outdate_an_analysis(espiga, ward, tmp_path):
    espiga("analyze", ward / "anna.edf", "--out", tmp_path / "out")
    remember_hints(ward / "anna.edf", StoredHints(format_version=1, labels=MIRRORED))

    with pytest.raises(EspigaError, match="were set after"):
        open_results(tmp_path / "out" / "anna")
    espiga("analyze", ward / "anna.edf", "--out", tmp_path / "out")
    assert open_results(tmp_path / "out" / "anna").summary.channels == MIRRORED


def test_damaged_settings_are_refused_and_not_passed_over(ward):
    hints_path(ward / "anna.edf").write_text('{"format_version": 1, "unit": "furlongs"}')

    with pytest.raises(EspigaError, match=r"reading\.json is not readable"):
        espiga_host.read(ward / "anna.edf")
