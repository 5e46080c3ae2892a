"""A user's converter of 16 or 32 inputs, some of them not EEG: the manual's example, made wider."""

import json
import re
from pathlib import Path

import numpy as np
import pyedflib
import pytest

from espiga_device.eeg.electrodes import TEN_TWENTY
from espiga_device.formats.tables import read_events

_PAGE = Path(__file__).parents[3] / "docs" / "converters.md"
OTHERS = ("A1", "EOG-L", "EMG1", "EMG2", "EKG")
INPUTS = {
    16: ("Fp1", "Fp2", "F7", "F8", "C3", "C4", "T7", "T8", "P7", "P8", "O1", "O2", "A1", "EOG-L", "EMG1", "EKG"),
    32: (*OTHERS, *TEN_TWENTY, "FC5", "FC6", "CP5", "CP6", "FT9", "FT10", "Oz", "Fpz"),
}


def configure(folder, names, n_inputs):
    code = re.search("```python\n(.*?)```", _PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]
    code = code.replace("== 9", f"== {n_inputs + 1}").replace("(8 - ", f"({n_inputs} - ")
    (folder / "wide.py").write_text(code.replace("    pins=", f"    n_inputs=lambda settings: {n_inputs},\n    pins="))
    config = {"electrodes": names, "converter": {"type": str(folder / "wide.py"), "simulated": True}}
    (folder / "wide.yaml").write_text(json.dumps(config))
    return folder / "wide.yaml"


def detections(folder):
    return [event for event in read_events(folder) if event.kind.is_detected]


@pytest.mark.parametrize("n_inputs", INPUTS)
def test_every_input_is_recorded_and_analyze_finds_what_the_monitor_did(tmp_path, espiga, n_inputs):
    names, session = INPUTS[n_inputs], tmp_path / "session"
    config = configure(tmp_path, names, n_inputs)
    run = espiga("run", "--config", config, "--speed", "max", "--duration", 23, "--port", 0, "--out", session)
    assert run.returncode == 0, run.stderr
    with pyedflib.EdfReader(str(session / "raw.bdf")) as file:
        assert tuple(file.getSignalLabels()) == names
        assert np.ptp(file.readSignal(names.index("EKG"))) > 1000
    live = detections(session)
    assert "spike_wave" in {event.trial_type for event in live}
    assert not {name for event in live for name in event.channels} & {*OTHERS}

    assert espiga("analyze", session, "--out", tmp_path / "again").returncode == 0
    assert detections(tmp_path / "again" / "session") == live


def test_a_replay_and_electrodes_find_the_inputs_in_another_spelling(tmp_path, espiga):
    def record(names, out, *more):
        config = configure(tmp_path, names, 16)
        return espiga("run", "--config", config, "--speed", "max", "--duration", 3, "--port", 0, "--out", out, *more)

    first, second = tmp_path / "first", tmp_path / "second"
    assert record(INPUTS[16], first).returncode == 0
    assert record(("ECG", "C3", "C4", "M1", "LOC"), second, "--replay", first).returncode == 0
    with pyedflib.EdfReader(str(first / "raw.bdf")) as played, pyedflib.EdfReader(str(second / "raw.bdf")) as read:
        for row, name in ((0, "EKG"), (3, "A1"), (4, "EOG-L")):
            assert read.readSignal(row) == pytest.approx(played.readSignal(INPUTS[16].index(name)), abs=0.2)
    lacking = record(("C3", "A2"), tmp_path / "third", "--replay", first)
    assert "has no A2" in lacking.stderr and "choose among A1, EOG-L, EMG1, EKG" in lacking.stderr

    assert espiga("analyze", first, "--electrodes", "C3,ecg,C4,M1", "--out", tmp_path / "some").returncode == 0
    summary = json.loads((tmp_path / "some" / "first" / "summary.json").read_text())
    assert (summary["channels"], summary["configuration"]["electrodes"]) == (["C3", "C4"], ["C3", "C4", "EKG"])
    assert "no scalp EEG" in espiga("analyze", first, "--electrodes", "A1,ECG", "--out", tmp_path / "none").stderr


def test_the_doctor_and_the_bench_follow_it(tmp_path, espiga):
    config = configure(tmp_path, INPUTS[32], 32)
    examined = espiga("doctor", "--config", config).stdout
    assert all(name in examined for name in INPUTS[32])
    scenario = {"duration_s": 2, "speed": 10, "sines": {"frequencies_hz": [10, 40]}, "expect": {"sines": {}}}
    (tmp_path / "sines.yaml").write_text(json.dumps(scenario))
    assert "1 passed" in espiga("hil", tmp_path / "sines.yaml", "--config", config, "--no-strict").stdout


def test_more_electrodes_than_inputs_are_refused(tmp_path, espiga):
    assert "has 16 inputs, not 32" in espiga("run", "--config", configure(tmp_path, INPUTS[32], 16)).stderr
