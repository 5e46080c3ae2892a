"""The notify protocol, on a socket of the test's own."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import uuid

import pytest

from espiga_device.monitor.systemd import Notifier

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")


@pytest.fixture(params=["path", "abstract"])
def systemd(request, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener, tempfile.TemporaryDirectory() as folder:
        name = f"{folder}/notify" if request.param == "path" else f"@espiga-test-{uuid.uuid4()}"
        listener.bind(name.replace("@", "\0"))
        listener.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", name)
        monkeypatch.setenv("WATCHDOG_USEC", "3600000000")
        monkeypatch.delenv("WATCHDOG_PID", raising=False)
        yield listener


def _heard_until_stopping(systemd):
    return list(iter(lambda: systemd.recv(4096).decode(), "STOPPING=1"))


def test_each_state_is_one_datagram_and_the_watchdog_is_fed_no_oftener_than_needed(systemd):
    notifier = Notifier()
    notifier.status("Monitoring a.edf\nREADY=1")
    notifier.ready()
    for _ in range(5):
        notifier.watchdog()
    notifier.stopping()
    assert _heard_until_stopping(systemd) == ["STATUS=Monitoring a.edf READY=1", "READY=1", "WATCHDOG=1"]


def test_another_processs_watchdog_is_not_fed(systemd, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() + 1))
    notifier = Notifier()
    notifier.watchdog()
    notifier.stopping()
    assert _heard_until_stopping(systemd) == []


def test_a_listener_that_does_not_read_or_has_gone_holds_nothing_up(systemd):
    notifier = Notifier()
    for number in range(2000):
        notifier.status(str(number))
    assert systemd.recv(4096) == b"STATUS=0"
    systemd.close()
    notifier.ready()


@pytest.mark.parametrize("systemd", ["path"], indirect=True)
def test_the_monitor_says_ready_feeds_the_watchdog_and_says_stopping(systemd, espiga_command, tmp_path, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "400000")
    with subprocess.Popen([*espiga_command, "run", "--port", "0"], cwd=tmp_path, stdout=subprocess.DEVNULL) as monitor:
        try:
            heard = []
            while heard.count("WATCHDOG=1") < 3:
                heard.append(systemd.recv(4096).decode())
            monitor.send_signal(signal.SIGTERM)
            _heard_until_stopping(systemd)
            assert monitor.wait(60) == 0
        finally:
            monitor.kill()
    assert heard.index("READY=1") < heard.index("WATCHDOG=1")
