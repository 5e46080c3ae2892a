import errno
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import ExitStack, closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from espiga_device.bedside import offload as routes
from espiga_host.pull import puller
from espiga_host.pull.archive import Archive
from espiga_host.pull.client import MonitorClient
from espiga_host.secure.setup import secure
from tests.device.bedside.stand_in import DEADLINE_S, StandIn, ask, files_of, make_session


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(puller, "RETRY_PAUSES_S", ())
    monkeypatch.delenv("ESPIGA_TOKEN", raising=False)


@pytest.fixture
def sessions(tmp_path):
    return tmp_path / "monitor"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "host"


@pytest.fixture
def url(sessions):
    with closing(StandIn(sessions)) as monitor:
        yield monitor.url


class BadCable:
    """Passes the monitor's replies on, one connection at a time; it breaks after so many bytes, or flips one."""

    def __init__(self, port, breaks_after=None, flips_at=None):
        self._port, self._breaks_after, self._flips_at = port, breaks_after, flips_at
        self._listening = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listening.getsockname()[1]}"
        self.n_bytes = 0
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self._listening.shutdown(socket.SHUT_RDWR)
        self._listening.close()

    def _serve(self):
        with suppress(OSError):
            while True:
                client, _ = self._listening.accept()
                with client, socket.create_connection(("127.0.0.1", self._port)) as server, suppress(OSError):
                    threading.Thread(target=self._pass_requests, args=(client, server), daemon=True).start()
                    self._pass_replies(server, client)
                    client.shutdown(socket.SHUT_RDWR)

    def _pass_requests(self, client, server):
        with suppress(OSError):
            while data := client.recv(65536):
                server.sendall(data)
            server.shutdown(socket.SHUT_RDWR)

    def _pass_replies(self, server, client):
        while self.n_bytes != self._breaks_after and (data := bytearray(server.recv(65536))):
            if self._breaks_after is not None:
                del data[self._breaks_after - self.n_bytes :]
            if self._flips_at is not None and 0 <= self._flips_at - self.n_bytes < len(data):
                data[self._flips_at - self.n_bytes] ^= 1
            self.n_bytes += len(data)
            client.sendall(data)


def test_closed_sessions_are_fetched_and_the_monitor_is_told(espiga, sessions, url, out):
    for seed, name in enumerate(("one", "dos ñ %41 #?")):
        make_session(sessions / name, seed=seed)
    make_session(sessions / "open", state="recording")

    pulled = espiga("pull", url, "--out", out)

    assert pulled.returncode == 0
    assert (pulled.stdout.count("fetched"), pulled.stdout.count("still recording")) == (2, 1)
    assert "% of 50" in pulled.stderr
    assert {folder.name: files_of(folder) for folder in out.glob("[!.]*")} == {
        name: files_of(sessions / name) for name in ("one", "dos ñ %41 #?")
    }
    assert espiga("pull", url).stdout.count("verified") == 2


def test_what_is_already_here_is_not_fetched_again(espiga, sessions, out):
    make_session(sessions / "one", 500_000)
    with closing(StandIn(sessions)) as monitor, closing(BadCable(monitor.port)) as cable:
        espiga("pull", monitor.url, "--out", out)
        assert "already here" in espiga("pull", cable.url, "--out", out).stdout
        assert cable.n_bytes < 5000


@pytest.mark.parametrize("seed", range(3))
def test_a_pull_cut_at_random_points_with_the_server_restarted_between_ends_identical(espiga, sessions, out, seed):
    names, size_bytes = ("one", "two"), 400_000
    for number, name in enumerate(names):
        make_session(sessions / name, size_bytes, seed=number)
    chance, passed = random.Random(seed), []
    while True:
        cut = chance.randrange(chance.choice((3000, 200_000)))  # in the listing and checksums too
        with closing(StandIn(sessions)) as monitor, closing(BadCable(monitor.port, breaks_after=cut)) as cable:
            pulled = espiga("pull", cable.url, "--out", out)
        passed.append(cable.n_bytes)
        for folder in out.glob("[!.]*"):  # never half a session, at any point
            assert files_of(folder) == files_of(sessions / folder.name)
        if pulled.returncode == 0:
            break
        assert len(passed) < 100

    assert [files_of(out / name) for name in names] == [files_of(sessions / name) for name in names]
    assert len(passed) > 4
    assert sum(passed) < len(names) * size_bytes + 5000 * len(passed)  # resumed: no byte of a file came twice
    assert list(out.rglob("*.part")) == []


def test_one_pull_goes_on_through_any_number_of_breaks_while_it_gains(espiga, sessions, out, monkeypatch):
    make_session(sessions / "one", 400_000)
    monkeypatch.setattr(puller, "RETRY_PAUSES_S", (0.01,))
    with closing(StandIn(sessions)) as monitor, closing(BadCable(monitor.port, breaks_after=100_000)) as cable:
        monkeypatch.setattr(puller, "time", SimpleNamespace(sleep=lambda pause_s: setattr(cable, "n_bytes", 0)))
        pulled = espiga("pull", cable.url, "--out", out)
    assert (pulled.returncode, pulled.stderr.count("resuming raw.bdf")) == (0, 4)
    assert files_of(out / "one") == files_of(sessions / "one")


def test_a_byte_damaged_on_the_way_is_noticed_and_fetched_again(espiga, sessions, out):
    make_session(sessions / "one")
    with closing(StandIn(sessions)) as monitor, closing(BadCable(monitor.port, flips_at=30_000)) as cable:
        pulled = espiga("pull", cable.url, "--out", out)
    assert (pulled.returncode, "raw.bdf arrived damaged" in pulled.stderr) == (0, True)
    assert files_of(out / "one") == files_of(sessions / "one")


@pytest.mark.parametrize("damage", [lambda raw: raw[:-1], lambda raw: raw + b"x", lambda raw: raw[::-1]])
def test_a_damaged_copy_is_noticed_and_fetched_again_but_not_destroyed(espiga, sessions, url, out, damage):
    good = files_of(make_session(sessions / "one"))
    espiga("pull", url, "--out", out)
    (out / "one" / "raw.bdf").write_bytes(damage(good["raw.bdf"]))
    (out / "one" / "events.tsv").unlink()
    (out / "one" / "raw.bdf.marks.json").write_bytes(b"the reviewer's")

    assert "repaired" in espiga("pull", url, "--out", out).stdout
    assert files_of(out / "one") == good | {"raw.bdf.marks.json": b"the reviewer's"}
    assert (out / ".espiga-pull" / "replaced" / "one" / "raw.bdf.1").read_bytes() == damage(good["raw.bdf"])


def test_another_session_of_the_same_name_overwrites_nothing(espiga, sessions, url, out):
    first = files_of(make_session(sessions / "study", seed=1))
    espiga("pull", url, "--out", out)
    shutil.rmtree(sessions / "study")
    second = files_of(make_session(sessions / "study", seed=2))

    assert "fetched as study-2" in espiga("pull", url, "--out", out).stdout
    assert "already here as study-2" in espiga("pull", url, "--out", out).stdout
    assert (files_of(out / "study"), files_of(out / "study-2")) == (first, second)


def test_a_copy_made_by_hand_is_recognised(espiga, sessions, url, out):
    shutil.copytree(make_session(sessions / "one"), out / "one")
    assert "already here" in espiga("pull", url, "--out", out).stdout
    assert [folder.name for folder in out.glob("[!.]*")] == ["one"]


def test_the_monitors_own_folder_does_not_count_as_a_copy(espiga, sessions, url):
    make_session(sessions / "one")
    pulled = espiga("pull", url, "--out", sessions)
    assert (pulled.returncode, "only copy" in pulled.stderr) == (1, True)
    assert not ask(url, "/api/v1/sessions").json["sessions"][0]["verified"]


def test_a_file_that_never_matches_fails_its_session_alone_and_earns_no_receipt(espiga, sessions, url, out):
    raw = make_session(sessions / "rotten") / "raw.bdf"
    make_session(sessions / "sound")
    ask(url, "/api/v1/sessions/rotten")
    before = raw.stat()
    raw.write_bytes(raw.read_bytes()[::-1])
    os.utime(raw, ns=(before.st_atime_ns, before.st_mtime_ns))

    pulled = espiga("pull", url, "--out", out)

    assert (pulled.returncode, "SHA-256" in pulled.stderr) == (1, True)
    assert [folder.name for folder in out.glob("[!.]*")] == ["sound"]
    assert [entry["verified"] for entry in ask(url, "/api/v1/sessions").json["sessions"]] == [False, True]


def test_a_watch_fetches_sessions_as_they_close_and_outlasts_the_monitor(espiga_command, sessions, out):
    make_session(sessions / "one")
    monitor = StandIn(sessions)
    quick = "from espiga_host import cli; import espiga_host.pull.puller as p; p.WATCH_EVERY_S = 0.1; exit(cli.main())"
    command = [espiga_command[0], "-c", quick, "pull", monitor.url, "--out", out, "--watch"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watch:
        try:
            assert "fetched" in watch.stdout.readline()
            monitor.close()
            assert any("Still trying" in line for line in watch.stderr)
            make_session(sessions / "two", seed=2)
            monitor = StandIn(sessions, port=monitor.port)
            assert watch.stdout.readline().startswith("two")
        finally:
            watch.send_signal(signal.SIGINT)
            try:
                watch.wait(DEADLINE_S)
            finally:
                watch.kill()
            monitor.close()
        assert "Traceback" not in watch.stderr.read()
    assert files_of(out / "two") == files_of(sessions / "two")


def fail_to_read(*arguments):
    raise OSError(errno.EIO, "Input/output error")


@pytest.mark.parametrize("trouble", ["Another pull is writing", "could not list its sessions"])
def test_a_watch_outlasts_another_pull_and_a_listing_that_fails(sessions, url, out, monkeypatch, capsys, trouble):
    make_session(sessions / "one")

    def between_looks(pause_s):
        passing.close()
        if (out / "one").exists():
            raise InterruptedError

    monkeypatch.setattr(puller, "time", SimpleNamespace(sleep=between_looks))
    with ExitStack() as passing, pytest.raises(InterruptedError):
        if trouble.startswith("Another"):
            passing.enter_context(Archive(out).in_use())
        else:
            passing.enter_context(monkeypatch.context()).setattr(routes, "folder_names", fail_to_read)
        puller.Puller(MonitorClient(url), Archive(out), print).watch()
    assert trouble in capsys.readouterr().err
    assert files_of(out / "one") == files_of(sessions / "one")


def test_a_folder_that_the_monitor_cannot_read_fails_alone(espiga, sessions, url, out, monkeypatch):
    make_session(sessions / "bad")
    make_session(sessions / "sound")
    stamps = routes.file_stamps
    monkeypatch.setattr(
        routes, "file_stamps", lambda folder: (fail_to_read if folder.name == "bad" else stamps)(folder)
    )
    pulled = espiga("pull", url, "--out", out)
    assert (pulled.returncode, "FAILED" in pulled.stdout) == (1, True)
    assert [folder.name for folder in out.glob("[!.]*")] == ["sound"]


def test_a_secured_monitor_needs_both_its_token_and_its_fingerprint(espiga, tmp_path, sessions, out, monkeypatch):
    make_session(sessions / "one")
    made = secure(tmp_path / "espiga.yaml", "127.0.0.1", [], renew=False)
    token, pin = made.credentials.token, ("--fingerprint", made.credentials.fingerprint)
    with closing(StandIn(sessions, credentials=str(made.folder))) as monitor:
        refusals = {
            "needs its token": (monitor.url, *pin),
            "refused the token": (monitor.url, "--token", token[::-1], *pin),
            "Give the --fingerprint": (f"{monitor.url}#token={token}",),
            "nothing was sent": (monitor.url, "--token", token, "--fingerprint", "0" * 64),
            "begins with https": (monitor.url.replace("https", "http"),),
        }
        for message, arguments in refusals.items():
            refused = espiga("pull", *arguments, "--out", out)
            assert (refused.returncode, message in refused.stderr, token in refused.stderr) == (2, True, False)
        assert not out.exists()
        assert espiga("pull", f"{monitor.url}#token={token}", *pin, "--out", out).returncode == 0
        monkeypatch.setenv("ESPIGA_TOKEN", token)
        assert "already here" in espiga("pull", monitor.url, *pin, "--out", out).stdout


@pytest.mark.parametrize(
    ("address", "message"),
    [("http://ward-3.invalid:8250", "not encrypted")]
    + [(address, "not a monitor's address") for address in ("ftp://x", "http://", "http://[", "http://a b", "x:y")],
)
def test_a_bad_address_is_refused_before_any_connection(espiga, out, monkeypatch, address, message):
    monkeypatch.setattr(socket, "create_connection", None)
    refused = espiga("pull", address, "--out", out)
    assert (refused.returncode, message in refused.stderr, out.exists()) == (2, True, False)


@pytest.mark.parametrize(("session", "file"), [("../escaped", "x"), ("one", "../../../escaped"), (".", "x"), ("", "x")])
def test_names_from_a_server_cannot_lead_out_of_the_folder(espiga, tmp_path, out, session, file):
    entry = {"name": session, "state": "closed", "subject": "\x1b[2J", "started_at": None, "duration_s": 1}
    files = [{"name": name, "size_bytes": 0, "sha256": "0" * 64} for name in ("raw.bdf", file)]
    reply = json.dumps({"sessions": [entry | {"size_bytes": 0, "verified": False}], "files": files}).encode()

    class Liar(BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + reply)

    with HTTPServer(("127.0.0.1", 0), Liar) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        pulled = espiga("pull", f"127.0.0.1:{server.server_port}", "--out", out)
        server.shutdown()
    assert (pulled.returncode, "cannot be a file's name" in pulled.stderr, "\x1b" in pulled.stdout) == (1, True, False)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []
