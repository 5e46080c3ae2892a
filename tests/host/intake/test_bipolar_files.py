"""Files of bipolar chains, as CHB-MIT's are, under --electrodes and --montage."""

import numpy as np
import pytest
from edfio import Edf, EdfSignal

from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, TEN_TWENTY
from espiga_device.eeg.labels import parse_label
from espiga_device.eeg.montage import default_montage
from espiga_device.patient.replay import Replay
from espiga_host.analysis.results import open_results
from espiga_host.intake import open_recording

SCALP = dict(zip((*TEN_TWENTY, "FT9", "FT10"), np.random.default_rng(0).normal(0, 20, (21, 1000)), strict=True))
BANANA = default_montage([parse_label(name) for name in TEN_TWENTY]).names
CHB_MIT = (*BANANA, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8", "T8-P8")
TRACES = default_montage([parse_label(name) for name in DEFAULT_ELECTRODES]).names


def pairs_uv(names):
    return np.array([SCALP[name.split("-")[0]] - SCALP[name.split("-")[1]] for name in names])


def write(path, names):
    rows = zip(names, pairs_uv(names), strict=True)
    Edf([EdfSignal(row, 250, label=name.upper(), physical_dimension="uV") for name, row in rows]).write(path)
    return path


@pytest.mark.parametrize("names", [BANANA, CHB_MIT])
def test_eight_electrodes_are_analysed_and_replayed_as_the_traces_that_the_chains_give(espiga, tmp_path, names):
    path = write(tmp_path / "a.edf", names)
    assert espiga("analyze", path, "--electrodes", ",".join(DEFAULT_ELECTRODES), "--out", tmp_path).returncode == 0
    results = open_results(tmp_path / "a")
    assert results.summary.channels == TRACES
    analysed_uv = results.recording.read_uv(0, 1000, results.rows)
    np.testing.assert_allclose(analysed_uv, pairs_uv(results.summary.channels), atol=0.02)

    channels = [parse_label(name) for name in DEFAULT_ELECTRODES]
    played_uv = np.array(Replay(open_recording(path), channels).frames_uv(0, 1000)).T
    np.testing.assert_allclose(default_montage(channels).derive(played_uv), pairs_uv(TRACES), atol=0.05)


def test_a_montage_is_derived_where_the_chains_connect(espiga, tmp_path):
    path = write(tmp_path / "a.edf", (*BANANA, "C3-Cz", "Cz-C4"))
    for montage in ("average", "transverse"):
        espiga("export", path, "--montage", montage, "--out", tmp_path / f"{montage}.bdf")
    average, transverse = (open_recording(tmp_path / name) for name in ("average.bdf", "transverse.bdf"))
    scalp_uv = np.array([SCALP[channel.name] for channel in average.channels])
    np.testing.assert_allclose(average.read_uv(0, 1000), scalp_uv - scalp_uv.mean(axis=0), atol=0.05)
    names = [channel.name for channel in transverse.channels]
    assert "Fp1-Fp2" in names
    np.testing.assert_allclose(transverse.read_uv(0, 1000), pairs_uv(names), atol=0.05)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--montage", "average"), "do not connect"),
        (("--montage", "transverse"), "do not connect"),
        (("--electrodes", "C3,C4"), "do not connect"),
        (("--montage", "referential"), "no common reference"),
    ],
)
def test_what_the_chains_cannot_give_is_refused_with_the_reason(espiga, tmp_path, flags, cause):
    refused = espiga("export", write(tmp_path / "a.edf", BANANA), *flags, "--out", tmp_path / "b.edf")
    assert refused.returncode == 2
    assert cause in refused.stderr
