import os
import shutil
import subprocess
import sys

import pytest

from espiga_device.acquisition.priority import READER_PRIORITY
from espiga_device.configuration.examples import shipped_folder

_UNITS = ("espiga.service", "espiga-doctor.service")


def _settings(unit):
    lines = (shipped_folder("systemd") / unit).read_text().splitlines()
    settings = {}
    for key, _, value in (line.partition("=") for line in lines if "=" in line and not line.startswith("#")):
        settings.setdefault(key, []).append(value)
    return settings


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_finds_nothing_wrong_with_the_units():
    paths = [shipped_folder("systemd") / unit for unit in _UNITS]
    run = subprocess.run(["systemd-analyze", "verify", *paths], capture_output=True)
    assert (run.returncode, [line for line in run.stderr.splitlines() if b"espiga" in line]) == (0, [])


def test_the_sandbox_leaves_the_monitor_its_devices_and_its_priority():
    monitor = _settings("espiga.service")
    assert monitor["User"] == ["espiga"]
    assert {"char-spi rw", "char-gpiochip rw", "char-ttyUSB rw"} <= set(monitor["DeviceAllow"])
    assert int(monitor["LimitRTPRIO"][0]) >= READER_PRIORITY
    assert not {"PrivateDevices", "RestrictRealtime", "PrivateUsers", "DynamicUser"} & set(monitor)


def test_the_doctor_is_examined_under_the_monitors_conditions():
    monitor, doctor = map(_settings, _UNITS)
    for key in ("User", "SupplementaryGroups", "LimitRTPRIO", "WorkingDirectory", "DeviceAllow", "ProtectSystem"):
        assert doctor[key] == monitor[key]


def test_what_runs_after_the_monitor_has_ended_exists_and_finds_its_note_of_the_pins(tmp_path):
    monitor = _settings("espiga.service")
    assert monitor["RuntimeDirectory"] == ["espiga"]
    command = [sys.executable, *monitor["ExecStopPost"][0].split()[2:]]
    (tmp_path / "pins.json").write_text("{")
    run = subprocess.run(command, env=os.environ | {"RUNTIME_DIRECTORY": str(tmp_path)}, capture_output=True, text=True)
    assert run.stderr.startswith("The alarm pins could not be turned off")
