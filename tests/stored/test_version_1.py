"""What users stored with version 1 of each format opens whole. The simulator made the samples: never edit them."""

import shutil
from collections import Counter
from pathlib import Path

import pytest

import espiga_host
from espiga_device.bench.trial import prepare
from espiga_device.configuration.config import load_config
from espiga_device.formats.edf import open_edf
from espiga_device.formats.summary import read_summary
from espiga_device.formats.tables import read_events, read_spikes, read_verdicts
from espiga_device.web.credentials import load_credentials
from espiga_host.analysis.judgements import load_judgements, undo

SAMPLES = Path(__file__).parent / "v1"
COUNTS = {"spike": 10, "spike_wave": 1, "artifact_blink": 1, "mark": 4, "gap": 1, "lead_off": 1}


@pytest.fixture
def session(tmp_path):
    return shutil.copytree(SAMPLES / "session", tmp_path / "session")


def test_a_sessions_tables_and_summary(session):
    summary, events = read_summary(session), read_events(session)
    assert (summary.duration_s, summary.samples_lost, summary.subject) == (14.5, 50, "SIM-1")
    assert Counter(event.trial_type for event in events) == COUNTS
    assert [event.text for event in events if event.label == "note"] == ["=1+1\tniño"]
    assert [spike.channel for spike in read_spikes(session)][:1] == ["Fp1-T7"]
    assert len(read_verdicts(session)) == 15


@pytest.mark.parametrize("name", ["", "raw.bdf"], ids=["folder", "raw alone"])
def test_its_samples_and_what_was_not_measured(session, name):
    recording = espiga_host.read(session / name)
    assert (recording.n_samples, recording.rate_hz, recording.channels[6].name) == (3625, 250, "O1")
    assert recording.read_uv(0, 1)[0, 0] == pytest.approx(1949.41, abs=0.01)
    unmeasured = [
        (e.trial_type, e.onset_s, e.duration_s, e.channels) for e in recording.events if e.trial_type != "mark"
    ]
    assert unmeasured == [("gap", 12.5, 0.2, ()), ("lead_off", 13, 1, ("O1",))]


def test_it_is_analysed_again_with_its_stored_settings(espiga, session, tmp_path):
    assert espiga("analyze", session, "--out", tmp_path / "results").returncode == 0
    assert read_summary(tmp_path / "results" / "session").counts["spike_wave"] == 1


def test_its_review_marks_and_their_undo(session):
    statuses = Counter(reviewed.status for reviewed in espiga_host.analyze(espiga_host.read(session)).reviewed)
    assert (statuses["accepted"], statuses["rejected"], statuses["added"]) == (1, 1, 1)
    undo(session)
    assert [(mark.status, mark.trial_type) for mark in load_judgements(session)] == [("accepted", "spike_wave")]


def test_a_configuration_with_every_key():
    config = load_config(SAMPLES / "configuration.yaml")
    assert (config.alarms.spike_wave_pin, config.recording.buffer_s, config.detection.sensitivity) == (
        27,
        120,
        "normal",
    )


@pytest.mark.parametrize(("board", "converter"), [("pieeg", "ads1299"), ("cyton", "cyton"), ("mcp3208", "mcp3208")])
def test_each_boards_configuration(board, converter):
    assert load_config(SAMPLES / f"{board}.yaml").converter.type == converter


def test_a_scenario(tmp_path):
    scenario = prepare(SAMPLES / "scenario.yaml", tmp_path / "session", None, None, open_edf).scenario
    assert ([fault.kind for fault in scenario.faults], len(scenario.expect.pins)) == (["disk_full"], 8)


def test_credentials(espiga, tmp_path):
    """The certificate and its key are plain PEM, and are made here so that no key is kept in the repository."""
    assert espiga("secure", "--config", tmp_path / "espiga.yaml", "--host", "127.0.0.1").returncode == 0
    shutil.copy(SAMPLES / "credentials" / "access.json", tmp_path / "espiga-credentials")
    credentials = load_credentials(tmp_path / "espiga-credentials")
    assert (credentials.token, credentials.names) == ("a-sample-token-that-guards-nothing", ("localhost",))
