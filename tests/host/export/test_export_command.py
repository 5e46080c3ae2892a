import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest

from espiga_device.eeg.events import Event
from espiga_host.analysis.judgements import Judgement, change_judgements
from espiga_host.export.edf import write_edf
from espiga_host.intake import open_recording
from tests.host.synthetic_files import contents, patient_recording, read_table


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """30 s of the synthetic patient: blinks at 5 and 12 s, spike-wave from 16 to 20 s, muscle from 26 s."""
    path = tmp_path_factory.mktemp("source") / "ruiz.bdf"
    note = Event(14.0, 0.0, "mark", text="Dr. Soto calls the mother")
    write_edf(replace(patient_recording(30), subject="Ana Ruiz", start=datetime(2024, 5, 1, 22), events=(note,)), path)
    return path


def samples_uv(path):
    return mne.io.read_raw(path, verbose="error").get_data() * 1e6


def test_a_span_keeps_its_samples_its_clock_and_its_events(espiga, source, tmp_path):
    espiga("export", source, "--from", "10", "--to", "15,5", "--out", tmp_path / "a.bdf")
    span = open_recording(tmp_path / "a.bdf")
    assert (span.start, [event.onset_s for event in span.events]) == (datetime(2024, 5, 1, 22, 0, 10), [4])
    np.testing.assert_allclose(samples_uv(tmp_path / "a.bdf"), samples_uv(source)[:, 2500:3875], atol=0.01)


@pytest.mark.parametrize(
    ("montage", "labels", "weights"),
    [
        ("longitudinal", ["Fp1-C3", "C3-O1"], [[1, -1, 0], [0, 1, -1]]),
        ("average", ["Fp1-Avg", "C3-Avg", "O1-Avg"], np.eye(3) - 1 / 3),
    ],
)
def test_a_montage_is_what_its_labels_say(espiga, source, tmp_path, montage, labels, weights):
    espiga("export", source, "--electrodes", "Fp1,C3,O1", "--montage", montage, "--out", tmp_path / "a.bdf")
    raw = mne.io.read_raw(tmp_path / "a.bdf", verbose="error")
    assert set(labels) <= set(raw.ch_names)
    np.testing.assert_allclose(raw.get_data(labels) * 1e6, weights @ samples_uv(source)[[0, 2, 6]], atol=0.01)


@pytest.mark.parametrize("name", ["a.bdf", "a.csv"])
def test_a_clean_export_is_all_but_the_listed_spans_and_keeps_the_discharge(espiga, source, tmp_path, name):
    done = espiga("export", source, "--clean", "--out", tmp_path / name)
    kept = np.ones(7500, dtype=bool)
    for row in read_table(tmp_path / "a_left_out.tsv"):
        kept[int(row["onset"]) * 250 : (int(row["onset"]) + int(row["duration"])) * 250] = False
    assert "a_left_out.tsv" in done.stderr
    assert not kept[round(5.1 * 250)] and kept[16 * 250 : 20 * 250].all()
    if name == "a.csv":
        table = np.loadtxt(tmp_path / name, delimiter=",", skiprows=1).T
        np.testing.assert_allclose(table, np.vstack([np.arange(7500) / 250, samples_uv(source)])[:, kept], atol=1e-3)
    else:
        np.testing.assert_allclose(samples_uv(tmp_path / name), samples_uv(source)[:, kept], atol=0.01)
        clean = open_recording(tmp_path / name)
        run = next(event for event in clean.detections if event.trial_type == "spike_wave")
        assert run.onset_s == pytest.approx(kept[: 16 * 250].sum() / 250, abs=0.5)
        assert any("s left out (blink" in event.text for event in clean.events)


def test_a_reviewers_marks_correct_what_is_left_out_and_what_is_written(espiga, source, tmp_path):
    path = Path(shutil.copy(source, tmp_path))
    change_judgements(path, [Judgement(status="added", trial_type="artifact_muscle", onset_s=1.5, duration_s=1.0)], [])
    espiga("export", path, "--clean", "--to", "4", "--out", tmp_path / "a.csv")
    assert read_table(tmp_path / "a_left_out.tsv") == [{"onset": "1", "duration": "2", "reasons": "muscle"}]
    assert "artifact_muscle" in [row["trial_type"] for row in read_table(tmp_path / "a_events.tsv")]


def test_anonymising_leaves_no_name_date_or_words_in_any_file(espiga, source, tmp_path):
    espiga("export", source, "--anonymise", "--out", tmp_path / "a.edf", "--bids", tmp_path / "bids")
    espiga("export", source, "--anonymise", "--out", tmp_path / "a.csv")
    written = contents(tmp_path)
    everything = b"".join(
        [*(content for name, content in written.items() if name != "a.csv"), *map(str.encode, written)]
    )
    assert all(word in source.read_bytes() for word in (b"Ruiz", b"Soto", b"MAY-2024", b"22.00.00"))
    assert not [word for word in (b"Ruiz", b"ruiz", b"Soto", b"2024", b"01.05.24", b"22.00.00") if word in everything]
    assert [event.onset_s for event in open_recording(tmp_path / "a.edf").events] == [14]


def test_a_bids_data_set_passes_the_validator_and_opens_in_mne_bids(espiga, source, tmp_path):
    root = tmp_path / "bids"
    for flags in (["--detect"], ["--subject", "01", "--to", "5"], ["--anonymise", "--montage", "longitudinal"]):
        assert espiga("export", source, "--bids", root, *flags).returncode == 0
    assert [row["participant_id"] for row in read_table(root / "participants.tsv")] == ["sub-01", "sub-02"]
    first = mne_bids.BIDSPath(root=root, subject="01", task="eeg", run="01", datatype="eeg")
    raw = mne_bids.read_raw_bids(first, verbose="error")
    assert "spike_wave" in raw.annotations.description
    np.testing.assert_allclose(raw.get_data() * 1e6, samples_uv(source), atol=0.01)

    validator = [
        sys.executable,
        "-c",
        "import bids_validator_deno; bids_validator_deno.cli()",
        root,
        "--format",
        "json",
    ]
    offline = {**os.environ, "DENO_NO_UPDATE_CHECK": "1"}
    checked = subprocess.run(validator, capture_output=True, text=True, env=offline, check=False)
    report = json.loads(checked.stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert (checked.returncode, sorted(report["summary"]["subjects"])) == (0, ["01", "02"])


def test_a_session_is_exported_with_its_events_and_its_converters_range(espiga, tmp_path):
    espiga("demo", "--speed", "max", "--duration", "22.2", "--port", "0", "--out", tmp_path / "session")
    espiga("export", tmp_path / "session", "--out", tmp_path / "a.bdf")
    session, copy = open_recording(tmp_path / "session"), open_recording(tmp_path / "a.bdf")
    assert session.n_samples == copy.n_samples == 5550
    assert "spike_wave" in {event.trial_type for event in copy.detections}
    assert len(copy.detections) == len(read_table(tmp_path / "session" / "events.tsv"))
    assert copy.full_scale_uv == session.full_scale_uv == pytest.approx(187_500, rel=1e-4)
    np.testing.assert_allclose(copy.read_uv(0, 5500), session.read_uv(0, 5500), atol=0.0224)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--out", "taken.edf"], "never overwritten"),
        (["--out", "a.xlsx"], ".edf, .bdf or .csv"),
        (["--out", "a.edf", "--from", "31"], "lasts 30 s"),
        (["--out", "a.edf", "--from", "nan"], "not a number"),
        (["--out", "a.edf", "--electrodes", "Pz"], "has no Pz"),
        (["--bids", "."], "not a BIDS data set"),
        (["--bids", "new", "--subject", "../x"], "letters and digits"),
        ([], "--out"),
    ],
)
def test_a_bad_request_gets_one_message_and_changes_nothing(espiga, source, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.edf").write_bytes(b"somebody's")
    refused = espiga("export", source, *flags)
    assert (refused.returncode, cause in refused.stderr) == (2, True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"somebody's"]
