import errno
import hashlib
import os
import shutil
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import pytest

from espiga_device.bedside.offload import Pace
from espiga_device.recorder import pulled_sessions
from espiga_device.recorder.disk_space import free_space
from tests.device.bedside.stand_in import StandIn, ask, files_of, make_session

API = "/api/v1/sessions"
MORE_THAN_ANY_DISK_MB = 1e15


@pytest.fixture
def sessions(tmp_path):
    return tmp_path / "sessions"


@pytest.fixture
def url(sessions):
    with closing(StandIn(sessions)) as monitor:
        yield monitor.url


def verify(url, name):
    assert ask(url, f"{API}/{name}/receipt", ask(url, f"{API}/{name}").json).status == 200


def test_a_manifest_gives_each_files_size_and_sha256(sessions, url):
    folder = make_session(sessions / (name := "paciente {ñ} 50% #1?"), 700_000)
    assert ask(url, f"{API}/{quote(name, safe='')}").json["files"] == [
        {"name": file, "size_bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        for file, content in sorted(files_of(folder).items())
    ]


def test_a_range_of_a_file_is_served_and_an_impossible_one_refused(sessions, url):
    raw = (make_session(sessions / "one", 1000) / "raw.bdf").read_bytes()
    path = f"{API}/one/files/raw.bdf"
    assert ask(url, path).body == raw
    for asked, expected in {"10-19": raw[10:20], "990-": raw[990:], "-5": raw[-5:], "990-5000": raw[990:]}.items():
        reply = ask(url, path, None, {"Range": f"bytes={asked}"})
        assert (reply.status, reply.body) == (206, expected)
    assert {ask(url, path, None, {"Range": f"bytes={asked}"}).status for asked in ("1000-", "9-3", "x")} == {416}


def test_downloads_take_turns_at_20_mb_a_second_and_save_up_nothing_while_idle():
    pace = Pace()
    assert [pace.wait_s(2_000_000, now_s) for now_s in (5, 5, 5.05, 60, 60)] == pytest.approx([0, 0.1, 0.15, 0, 0.1])


def test_no_path_leaves_the_sessions_folder(tmp_path, sessions, url):
    outside = make_session(tmp_path / "outside")
    folder = make_session(sessions / "one")
    (sessions / "link").symlink_to(outside)
    (folder / "link.bdf").symlink_to(outside / "raw.bdf")
    (folder / ".hidden").write_text("x")
    (sessions / "notes").mkdir()
    (sessions / "notes" / "raw.bdf").write_text("x")
    absolute = quote(str(outside / "raw.bdf"), safe="")
    files = ["link.bdf", ".hidden", "..", "..%2F..%2Foutside%2Fraw.bdf", "../../../outside/raw.bdf", absolute, "a%00"]
    paths = [f"{API}/one/files/{name}" for name in files]
    paths += [f"{API}/{name}/files/raw.bdf" for name in ("link", "notes", "..%2Foutside", "%2e%2e", "..%5Coutside")]
    paths += ["/shared/../credentials.py", "/shared/..%2Fcredentials.py", "/../api.py"]
    assert {path: ask(url, path).status for path in paths} == dict.fromkeys(paths, 404)
    assert [entry["name"] for entry in ask(url, API).json["sessions"]] == ["one"]
    assert "link.bdf" not in str(ask(url, f"{API}/one").json)


def test_only_this_runs_sessions_are_served_or_deleted_when_it_says_so(sessions, url):
    ours, theirs = make_session(sessions / "ours"), make_session(sessions / "theirs")
    verify(url, "ours")
    verify(url, "theirs")
    with closing(StandIn(sessions, only=lambda: [ours, sessions / "not yet"])) as narrow:
        assert [entry["name"] for entry in ask(narrow.url, API).json["sessions"]] == ["ours"]
        assert ask(narrow.url, f"{API}/theirs/files/raw.bdf").status == 404
    assert free_space(sessions, MORE_THAN_ANY_DISK_MB, lambda: [ours]) == ["ours"]
    assert theirs.exists()


def test_a_session_being_recorded_is_listed_but_not_served(sessions, url):
    make_session(sessions / "one", state="recording")
    assert ask(url, API).json["sessions"][0]["state"] == "recording"
    assert {ask(url, f"{API}/one").status, ask(url, f"{API}/one/files/raw.bdf").status} == {409}


def test_a_session_with_a_damaged_summary_can_still_be_fetched(sessions, url):
    (make_session(sessions / "one") / "summary.json").write_text("{")
    assert ask(url, API).json["sessions"][0]["state"] == "unreadable"
    assert ask(url, f"{API}/one/files/raw.bdf").status == 200


def test_a_receipt_counts_only_if_it_matches_every_file(sessions, url):
    make_session(sessions / "one")
    files = ask(url, f"{API}/one").json["files"]
    for claimed in ([], files[1:], [files[0] | {"sha256": "0" * 64}, *files[1:]]):
        assert ask(url, f"{API}/one/receipt", {"files": claimed}).status == 409
    assert not ask(url, API).json["sessions"][0]["verified"]
    verify(url, "one")
    assert ask(url, API).json["sessions"][0]["verified"]


def test_only_a_session_that_a_host_holds_whole_is_ever_deleted(sessions, url):
    names = ["changed", "grew", "has-folder", "newer-receipt", "unverified", "verified"]
    for name in names:
        make_session(sessions / name)
        if name != "unverified":
            verify(url, name)
    (sessions / "changed" / "events.tsv").write_text("edited")
    (sessions / "grew" / "raw.bdf.marks.json").write_text("{}")
    (sessions / "has-folder" / "figures").mkdir()
    receipt = sessions / "newer-receipt" / ".verified.json"
    receipt.write_text(receipt.read_text().replace('"format_version":1', '"format_version":2'))

    assert free_space(sessions, 0) == []
    assert free_space(sessions, MORE_THAN_ANY_DISK_MB) == ["verified"]
    assert sorted(path.name for path in sessions.iterdir()) == names[:-1]


def test_a_disk_too_full_for_the_receipt_can_still_be_freed(sessions, url, monkeypatch):
    def no_space(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    make_session(sessions / "one")
    monkeypatch.setattr(Path, "write_bytes", no_space)
    verify(url, "one")
    assert free_space(sessions, MORE_THAN_ANY_DISK_MB) == ["one"]


def test_the_oldest_go_first_and_no_more_than_are_needed(sessions, url, monkeypatch):
    for age_s, name in enumerate("abc"):
        os.utime(make_session(sessions / name) / "summary.json", (1000 - age_s, 1000 - age_s))
        verify(url, name)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=(3 - len([*sessions.iterdir()])) * 1e6))
    assert free_space(sessions, 2) == ["c", "b"]


def test_the_work_for_a_manifest_or_a_second_listing_does_not_grow_with_the_sessions(sessions, url, monkeypatch):
    for number in range(60):
        make_session(sessions / f"{number:02}", 10)
    make_session(sessions / "open", 10, state="recording")
    ask(url, API)
    looked_into, holds = [], pulled_sessions._holds_a_session
    monkeypatch.setattr(pulled_sessions, "_holds_a_session", lambda folder: looked_into.append(folder) or holds(folder))
    ask(url, f"{API}/59")
    assert looked_into == [sessions / "59"]
    verify(url, "59")
    (sessions / "58" / "events.tsv").write_text("edited in place" * 100)
    looked_into.clear()
    assert [entry["name"] for entry in ask(url, API).json["sessions"] if entry["verified"]] == ["59"]
    assert len(looked_into) == 25 + 1
    ask(url, API)
    assert ask(url, API).json["sessions"][58]["size_bytes"] > 1500
