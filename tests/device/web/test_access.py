import logging
import socket
import ssl
from contextlib import ExitStack, closing

import pytest

from espiga_device.web import serving
from espiga_device.web.credentials import load_credentials
from espiga_device.web.serving import listen
from espiga_firmware.errors import EspigaError
from espiga_host.secure.setup import secure
from tests.device.bedside.stand_in import DEADLINE_S, StandIn, ask, make_session

MUTE = {"action": "mute"}


@pytest.fixture
def monitor(tmp_path):
    with closing(StandIn(tmp_path)) as stand_in:
        yield stand_in


@pytest.fixture
def secured(tmp_path):
    made = secure(tmp_path / "espiga.yaml", "127.0.0.1", ["ward-3.local"], renew=False)
    make_session(tmp_path / "sessions" / "one")
    with closing(StandIn(tmp_path / "sessions", credentials=str(made.folder))) as stand_in:
        stand_in.token, stand_in.folder = made.credentials.token, made.folder
        stand_in.ask = lambda *request: ask(stand_in.url, *request, certificate=made.folder / "certificate.pem")
        yield stand_in


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "ward-3.local", "localhost.example.org"])
def test_no_socket_is_made_for_the_network_without_credentials(host, monkeypatch):
    monkeypatch.setattr(socket, "create_server", None)
    with pytest.raises(EspigaError, match="espiga secure"):
        listen(host, 0)


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:9000", 200), ("LOCALHOST", 200), ("[::1]:80", 200), ("127.0.0.1", 200)]
    + [(host, 403) for host in ("other.example", "127.0.0.1.other.example", "localhost.other.example:80", "")],
)
def test_only_our_own_names_are_answered(monitor, host, status):
    assert ask(monitor.url, "/api/v1/monitor", None, {"Host": host}).status == status
    assert ask(monitor.url, "/", None, {"Host": host}).status == status


@pytest.mark.parametrize(
    "headers",
    [{"Origin": origin} for origin in ("http://other.example", "null", "http://127.0.0.1:1", "http://127.0.0.1")]
    + [{"Sec-Fetch-Site": site, "Sec-Fetch-Dest": "document"} for site in ("cross-site", "same-site")],
)
def test_another_site_can_neither_act_nor_read(monitor, headers):
    assert ask(monitor.url, "/api/v1/actions", MUTE, headers).status == 403
    assert ask(monitor.url, "/api/v1/stream", None, headers).status == 403
    assert monitor.actions == []


def test_another_site_may_link_to_the_page_but_not_frame_it(monitor):
    linked = ask(monitor.url, "/", None, {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    assert linked.status == 200
    assert "frame-ancestors 'none'" in linked.headers["Content-Security-Policy"]
    assert ask(monitor.url, "/", None, {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}).status == 403


def test_every_route_of_the_api_needs_the_token(secured):
    paths = ["monitor", "status", "stream", "wave", "sessions", "sessions/one", "sessions/one/files/raw.bdf", "none"]
    requests = [(f"/api/v1/{path}", None) for path in paths]
    requests += [("/api/v1/actions", MUTE), ("/api/v1/sessions/one/receipt", {"files": []})]
    requests += [(f"/api/v1/sessions?token={secured.token}", None)]
    for given in ("", "Bearer", f"Bearer {secured.token[:-1]}", "Bearer ñ", f"Basic {secured.token}"):
        assert {secured.ask(*request, {"Authorization": given}).status for request in requests} == {401}
    assert secured.actions == []
    assert secured.ask("/api/v1/actions", MUTE, {"Authorization": f"Bearer {secured.token}"}).status == 200


def test_signing_in_gives_a_cookie_that_scripts_and_other_sites_cannot_use(secured):
    assert secured.ask("/sign-in", {"token": "wrong"}).status == 401
    cookie = secured.ask("/sign-in", {"token": secured.token}).headers["Set-Cookie"]
    assert all(word in cookie for word in ("HttpOnly", "Secure", "SameSite=Strict"))
    assert secured.token not in cookie
    headers = {"Cookie": cookie.partition(";")[0]}
    assert secured.ask("/api/v1/sessions", None, headers).status == 200
    assert secured.ask("/api/v1/sessions", None, headers | {"Host": "ward-3.local:8250"}).status == 200
    assert secured.ask("/api/v1/sessions", None, headers | {"Host": "ward-4.local:8250"}).status == 403


def test_a_secured_server_does_not_speak_plain_http(secured):
    with pytest.raises(ConnectionError):
        ask(secured.url.replace("https", "http"), "/")
    assert secured.ask("/").status == 200


def test_the_token_is_in_no_log_even_from_a_malformed_request(secured, caplog, capfd):
    tls = ssl.create_default_context(cafile=secured.folder / "certificate.pem")
    with caplog.at_level(logging.DEBUG):
        secured.ask(f"/api/v1/sessions?token={secured.token}", None, {"Authorization": f"Bearer {secured.token}"})
        plain = socket.create_connection(("127.0.0.1", secured.port), DEADLINE_S)
        with tls.wrap_socket(plain, server_hostname="127.0.0.1") as connection:
            connection.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {secured.token}\x00\r\n\r\n".encode())
            assert b" 400 " in connection.recv(100)
        secured.close()
    assert secured.token not in caplog.text + "".join(capfd.readouterr()) + repr(load_credentials(secured.folder))


def test_connections_past_the_limit_are_closed(monitor, monkeypatch):
    monkeypatch.setattr(serving, "MAX_CONNECTIONS_PER_ADDRESS", 3)
    with ExitStack() as stack:
        for _ in range(3):
            stack.enter_context(socket.create_connection(("127.0.0.1", monitor.port)))
        with pytest.raises(ConnectionError):
            ask(monitor.url, "/")


def test_a_connection_that_asks_nothing_is_closed(monitor, monkeypatch):
    monkeypatch.setattr(serving, "_SILENCE_S", 0.1)
    with socket.create_connection(("127.0.0.1", monitor.port), DEADLINE_S) as silent:
        assert silent.recv(1) == b""


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("access.json", '{"format_version": 2}', "newer Espiga"),
        ("access.json", '{"format_version": 1, "token": "1234", "names": []}', "--renew"),
        ("key.pem", "", "--renew"),
        ("certificate.pem", "ñ", "--renew"),
    ],
)
def test_damaged_or_weak_credentials_are_refused(tmp_path, name, content, message):
    folder = secure(tmp_path / "espiga.yaml", "127.0.0.1", [], renew=False).folder
    (folder / name).write_text(content, "utf-8")
    with pytest.raises(EspigaError, match=message):
        load_credentials(folder)
