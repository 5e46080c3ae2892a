import hashlib
import re
import ssl
import stat

import pytest
from msgspec.structs import replace

from espiga_device.configuration.config import load_config
from espiga_device.web.credentials import load_credentials


def printed_secrets(stdout):
    return re.search(r"#token=(\w+)", stdout)[1], re.search(r"--fingerprint (\w+)", stdout)[1]


def test_one_command_makes_the_credentials_and_the_configuration(espiga, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = espiga("secure", "--name", "Ward-3.local").stdout

    token, fingerprint = printed_secrets(printed)
    folder = tmp_path / "espiga-credentials"
    bedside = load_config(tmp_path / "espiga.yaml").bedside
    assert (bedside.host, bedside.credentials) == ("0.0.0.0", str(folder))
    assert f"https://ward-3.local:8250/#token={load_credentials(folder).token}" in printed
    assert fingerprint == hashlib.sha256(ssl.PEM_cert_to_DER_cert((folder / "certificate.pem").read_text())).hexdigest()
    assert token not in (tmp_path / "espiga.yaml").read_text()
    assert {stat.S_IMODE((folder / name).stat().st_mode) for name in ("key.pem", "access.json")} == {0o600}


def test_a_second_run_keeps_what_tablets_know_unless_asked(espiga, tmp_path):
    def run(*more):
        return printed_secrets(espiga("secure", "--config", tmp_path / "c.yaml", *more).stdout)

    token, fingerprint = run("--host", "127.0.0.1")
    assert run() == (token, fingerprint)
    assert load_config(tmp_path / "c.yaml").bedside.host == "127.0.0.1"
    named = run("--name", "bed-2")
    assert (named[0] == token, named[1] == fingerprint) == (True, False)
    assert not set(run("--renew")) & set(named)


@pytest.mark.parametrize(
    "text",
    [
        "# mine\n",
        "# mine\nalarms:\n  mute_s: 30",
        "---\n# mine\nalarms: {mute_s: 30}\n...\n",
        "bedside:\n    # mine\n    port: 9000\n    host: 127.0.0.1\nalarms:\n  mute_s: 30\n",
        "bedside:\n\tport: 9000 # mine\n",
        "bedside: {port: 9000, host: localhost}\n# mine\nalarms: {mute_s: 30}\n",
        "bedside:\n# mine\nalarms: {mute_s: 30}\n",
        "\ufeff# mine\r\nbedside:\r\n  credentials: null\r\n",
        "  alarms:\n    mute_s: 30 # mine\n",
    ],
)
def test_the_rest_of_a_configuration_and_its_comments_are_left_alone(espiga, tmp_path, text):
    path = tmp_path / "c.yaml"
    path.write_bytes(text.encode())
    before = load_config(path)
    assert espiga("secure", "--config", path).returncode == 0
    bedside = replace(before.bedside, host="0.0.0.0", credentials=str(tmp_path / "espiga-credentials"))
    assert load_config(path) == replace(before, bedside=bedside)
    assert "# mine" in path.read_text()


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        ("alarms: {mute: 3}", (), "mute_s"),
        ("{alarms: {mute_s: 30}}", (), "cannot be edited safely"),
        ("version: 1", ("--name", "https://ward/"), "not a host name"),
    ],
)
def test_bad_input_changes_nothing(espiga, tmp_path, text, more, message):
    (tmp_path / "c.yaml").write_text(text)
    refused = espiga("secure", "--config", tmp_path / "c.yaml", *more)
    assert (refused.returncode, message in refused.stderr) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"c.yaml": text}
