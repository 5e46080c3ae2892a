import json
import math
import os
import socket
import sys

import mne
import numpy as np
import pyedflib
import pytest

from espiga_device.configuration.config import Config
from espiga_device.formats.edf import open_edf
from espiga_device.formats.summary import read_summary
from espiga_device.formats.tables import read_events, read_verdicts
from espiga_device.monitor.assembly import Machine, open_monitor
from espiga_device.monitor.plan import plan_run
from espiga_device.patient.synthetic import SyntheticPatient
from espiga_firmware.simulated.simulation import Fault

FAST = ("--speed", "max", "--port", 0)
UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def counts_in(folder):
    with pyedflib.EdfReader(str(folder / "raw.bdf")) as file:
        return np.array([file.readSignal(row, digital=True) for row in range(8)])


def converted(n_samples):
    return np.rint(SyntheticPatient(Config().channels, 0).samples_uv(0, n_samples) / UV_PER_COUNT)


def pin_changes(folder, pin):
    rows = [line.split("\t") for line in (folder / "alarms.tsv").read_text().splitlines()[1:]]
    return [(float(time_s), state) for time_s, name, state, _ in rows if name == pin]


def test_the_demo_shows_a_blink_a_spike_and_a_spike_wave_alarm_within_30_s(espiga, tmp_path):
    result = espiga("demo", *FAST, "--duration", 30)
    assert result.returncode == 0
    assert all(words in result.stdout for words in ("artifact_blink", "spike on", "spike_wave on"))
    assert not any(words in result.stdout for words in ("were lost", "Check the electrode"))  # a busy machine may stall
    assert "\x1b" not in result.stdout
    assert "not a certified medical device" in result.stderr
    [session] = (tmp_path / "sessions").iterdir()
    assert [verdict.second for verdict in read_verdicts(session)] == list(range(30))


def test_raw_holds_what_the_chip_converted_and_mne_and_pyedflib_read_its_annotations(espiga, tmp_path):
    espiga("run", *FAST, "--duration", 40, "--out", "session")
    assert np.array_equal(counts_in(tmp_path / "session"), converted(40 * 250))
    events = sorted((event.onset_s, event.trial_type) for event in read_events(tmp_path / "session"))
    annotations = mne.io.read_raw_bdf(tmp_path / "session" / "raw.bdf", verbose="error").annotations
    assert sorted(zip(annotations.onset.round(4), annotations.description, strict=True)) == events
    with pyedflib.EdfReader(str(tmp_path / "session" / "raw.bdf")) as file:
        assert sorted(file.readAnnotations()[2]) == sorted(name for _, name in events)
    counts = json.loads((tmp_path / "session" / "summary.json").read_text())["counts"]
    assert sum(counts.values()) == len(events) > 5


def test_analyze_gives_the_live_runs_rows_also_across_gaps_and_a_lead_off(espiga, tmp_path):
    faults = (Fault("missed_frames", 3, 0.3), Fault("corrupt_frame", 17.5), Fault("lead_off", 30, 4, (2,)))
    plan = plan_run(Config(), faults=faults, speed=math.inf, duration_s=90.5, out=tmp_path / "live", port=0)
    with open_monitor(plan, Machine()) as monitor:
        monitor.run()
    assert read_summary(tmp_path / "live").samples_lost == 76
    assert espiga("analyze", tmp_path / "live" / "raw.bdf", "--out", "offline").returncode == 0
    for table in ("events.tsv", "spikes.csv", "verdicts.tsv"):
        live, offline = ((tmp_path / folder / table).read_text() for folder in ("live", "offline/raw"))
        assert sorted(live.splitlines()) == sorted(offline.splitlines())


def test_a_real_absence_seizure_raises_the_pin_in_time_and_is_not_rejected(espiga, recordings, tmp_path):
    result = espiga("run", "--replay", recordings / "clinical" / "long-seizure-1.edf", *FAST, "--out", "session")
    assert result.returncode == 0
    [(raised_s, _)] = pin_changes(tmp_path / "session", "spike_wave")
    assert 21.6 <= raised_s <= 21.6 + 1.5
    events = read_events(tmp_path / "session")
    [run] = [event for event in events if event.trial_type == "spike_wave"]
    assert run.end_s == pytest.approx(46, abs=1.5)
    assert not any(verdict.rejected for verdict in read_verdicts(tmp_path / "session")[22:46])
    assert not [e for e in events if e.trial_type.startswith("artifact") and e.onset_s < 46 and e.end_s > 21.7]


def test_a_long_study_rolls_over_with_no_sample_lost(espiga, tmp_path):
    (tmp_path / "espiga.yaml").write_text("recording: {roll_over_h: 0.005}")  # 18 s: within the patient's first run
    espiga("run", "--config", "espiga.yaml", *FAST, "--duration", 54)
    folders = sorted((tmp_path / "sessions").iterdir())
    assert np.array_equal(np.hstack([counts_in(folder) for folder in folders]), converted(54 * 250))
    assert [read_summary(folder).follows for folder in folders] == [None, folders[0].name, folders[1].name]
    assert [len(read_verdicts(folder)) for folder in folders] == [18, 18, 18]
    assert [read_summary(folder).counts["spike_wave"] for folder in folders[:2]] == [1, 1]


def test_a_replay_stops_at_its_last_sample_and_keeps_its_gaps(espiga, tmp_path):
    plan = plan_run(
        Config(), faults=(Fault("missed_frames", 2, 1),), speed=math.inf, duration_s=5.2, out=tmp_path / "one", port=0
    )
    with open_monitor(plan, Machine()) as monitor:
        monitor.run()
    espiga("run", "--replay", "one", *FAST, "--out", "two")
    assert open_edf(tmp_path / "two" / "raw.bdf").n_samples == 1300
    assert read_summary(tmp_path / "two").samples_lost == 250
    assert np.array_equal(counts_in(tmp_path / "two"), counts_in(tmp_path / "one"))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
def test_a_replay_whose_name_is_not_utf_8_is_recorded(espiga, tmp_path):
    espiga("run", *FAST, "--duration", 2, "--out", "one")
    source = (tmp_path / "one" / "raw.bdf").rename(os.fsdecode(b"caf\xe9.bdf"))
    plan = plan_run(Config(), replay=open_edf(source), speed=math.inf, out=tmp_path / "two", port=0)
    with open_monitor(plan, Machine()) as monitor:
        monitor.run()
    assert read_summary(tmp_path / "two").source.endswith("caf?.bdf")


def test_a_taken_default_port_never_stops_the_monitor(espiga, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        (tmp_path / "espiga.yaml").write_text(f"bedside: {{port: {taken.getsockname()[1]}}}")
        assert espiga("run", "--config", "espiga.yaml", "--speed", "max", "--duration", 1).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--replay", "absent.edf"), "absent.edf"),
        (("--replay", "held"), "Cz"),
        (("--config", "wrong.yaml"), "line 1"),
        (("--out", "held"), "already holds a session"),
        (("--out", "wrong.yaml/session"), "is a file"),
        (("--config", "board.yaml", "--speed", 1), "/dev/espiga-absent"),
        (("--config", "board.yaml"), "its own speed"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(espiga, tmp_path, arguments, words):
    espiga("run", *FAST, "--duration", 1, "--out", "held")
    (tmp_path / "cz.yaml").write_text("electrodes: [Cz]")
    (tmp_path / "wrong.yaml").write_text("alarm: {}")
    (tmp_path / "board.yaml").write_text("converter: {type: cyton, port: /dev/espiga-absent}")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    result = espiga("run", *FAST, "--duration", 1, "--config", "cz.yaml", *arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert words in result.stderr
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before
