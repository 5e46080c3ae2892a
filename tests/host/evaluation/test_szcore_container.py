"""The Dockerfile's own command, run by a shell as its container would, on a file that SzCORE's library converts."""

import os
import re
import subprocess
import sysconfig
from datetime import datetime
from pathlib import Path

import pytest
from epilepsy2bids.annotations import Annotations, EventType
from epilepsy2bids.eeg import Eeg
from scipy.signal import resample_poly

from espiga_device.eeg.electrodes import Channel, modern_name
from espiga_device.patient.script import ScriptedEvent
from espiga_device.patient.synthetic import SyntheticPatient
from tests.host.synthetic_files import contents, write_patient

COMMAND = re.search(r"^CMD (.*)", (Path(__file__).parents[3] / "Dockerfile").read_text(), re.MULTILINE)[1]
HEADER = "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration"


def write_input(path, script):
    """Writes 19 electrodes against their average at 256 Hz."""
    names = list(Eeg.ELECTRODES_10_20)
    samples_uv = SyntheticPatient([Channel(name, modern_name(name)) for name in names], 5, script).samples_uv(0, 6000)
    eeg = Eeg(resample_poly(samples_uv - samples_uv.mean(axis=1, keepdims=True), 256, 250, axis=1), names, 256)
    eeg._fileHeader = {**eeg._fileHeader, "startdate": datetime(2001, 2, 3, 4, 5, 6)}
    eeg.standardize()
    path.parent.mkdir(parents=True)
    eeg.saveEdf(str(path))


def run_container(root, recording, table):
    (root / "output").mkdir(exist_ok=True)
    path = os.pathsep.join((sysconfig.get_path("scripts"), os.defpath))
    environment = {"PATH": path, "HOME": str(root / "home"), "INPUT": recording, "OUTPUT": table}
    command = COMMAND.replace('"/', '"./')
    return subprocess.run(["/bin/sh", "-c", command], cwd=root, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("script", "expected"),
    [([ScriptedEvent("spike_wave", 10.0, 6.0)], (EventType.sz, 10, 6)), ([], (EventType.bckg, 0, 24))],
)
def test_the_container_writes_one_table_that_szcore_reads(tmp_path, script, expected):
    write_input(tmp_path / "data/sub-01/eeg/run 1_eeg.edf", script)
    before = contents(tmp_path)
    finished = run_container(tmp_path, "sub-01/eeg/run 1_eeg.edf", "sub-01/eeg/run 1_events.tsv")
    assert (finished.returncode, finished.stderr) == (0, "")
    assert contents(tmp_path).keys() - before.keys() == {"output/sub-01/eeg/run 1_events.tsv"}

    table = tmp_path / "output/sub-01/eeg/run 1_events.tsv"
    assert table.read_text().splitlines()[0] == HEADER
    (event,) = Annotations.loadTsv(table).events
    assert (event["eventType"], event["recordingDuration"]) == (expected[0], 24)
    assert (event["onset"], event["duration"]) == pytest.approx(expected[1:], abs=1.5)
    assert event["dateTime"] == datetime(2001, 2, 3, 4, 5, 6)


def test_a_missing_input_gets_one_message_and_no_table(tmp_path):
    finished = run_container(tmp_path, "absent.edf", "a.tsv")
    assert (finished.returncode, contents(tmp_path)) == (2, {})
    assert finished.stderr == "Error: data/absent.edf does not exist. Check the name and the folder.\n"


def test_its_own_table_is_replaced_and_an_archives_marks_are_not(espiga, tmp_path):
    recording, table = write_patient(tmp_path / "a.edf", 5), tmp_path / "a_events.tsv"
    assert [espiga("szcore", recording, table).returncode for _ in range(2)] == [0, 0]
    Annotations.loadEvents([(1, 3)], 5).saveTsv(table)
    before = contents(tmp_path)
    assert (espiga("szcore", recording, table).returncode, contents(tmp_path)) == (2, before)
