import csv

import numpy as np
import pytest
from edfio import Bdf, BdfSignal


@pytest.fixture
def sines(tmp_path):
    times_s = np.arange(70 * 250) / 250
    signals = [
        BdfSignal(samples_uv, 250, label=label, physical_dimension="uV", physical_range=(-500, 500))
        for label, samples_uv in (("Fp1", 80 * np.sin(2 * np.pi * 20 * times_s) + 300), ("T3", 0 * times_s + 300))
    ]
    Bdf(signals).write(tmp_path / "sines.bdf")
    return tmp_path / "sines.bdf"


def column(path, name):
    with path.open() as file:
        return np.array([row[name] for row in csv.DictReader(file)])


def test_every_wave_of_a_derived_pair_is_listed_once_with_its_parameters(espiga, sines, tmp_path):
    out = tmp_path / "new" / "waves.csv"
    assert espiga("waves", sines, "--channel", "fp1-t7", "--no-filter", "--out", out).returncode == 0
    peaks_s = column(out, "peak_s").astype(float)
    assert len(peaks_s) > 2790
    assert np.diff(peaks_s) == pytest.approx(0.025, abs=1e-5)
    assert np.array_equal(column(out, "polarity") == "positive", np.sin(2 * np.pi * 20 * peaks_s) > 0)
    assert column(out, "duration_1_ms").astype(float) == pytest.approx(50, abs=0.01)
    assert column(out, "sharpness_uv_ms2").astype(float) == pytest.approx(-80 * (2 * np.pi * 0.02) ** 2, rel=0.002)
    assert set(column(out, "published_rule")) == {"spike"}


def test_the_filter_takes_the_offset_away_and_shifts_no_peak(espiga, sines, tmp_path):
    out = tmp_path / "waves.csv"
    espiga("waves", sines, "--channel", "Fp1", "--out", out)
    assert column(out, "amplitude_uv").astype(float)[80:-10] == pytest.approx(80, rel=0.02)
    assert column(out, "peak_s").astype(float)[80:-10] % 0.025 == pytest.approx(0.0125, abs=0.0003)


def test_only_an_earlier_table_of_waves_is_replaced(espiga, sines, tmp_path):
    out = tmp_path / "other.csv"
    out.write_text("Fp1\n1\n2\n")
    assert espiga("waves", sines, "--channel", "Fp1", "--out", out).returncode == 2
    assert out.read_text() == "Fp1\n1\n2\n"
    out.unlink()
    assert [espiga("waves", sines, "--channel", "T3", "--out", out).returncode for _ in range(2)] == [0, 0]


def test_a_missing_channel_is_named_and_nothing_is_written(espiga, sines, tmp_path):
    refused = espiga("waves", sines, "--channel", "O2", "--out", tmp_path / "waves.csv")
    assert (refused.returncode, "O2" in refused.stderr) == (2, True)
    assert not (tmp_path / "waves.csv").exists()
