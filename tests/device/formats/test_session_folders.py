from contextlib import closing
from datetime import datetime

import pytest

from espiga_device.formats.session_folders import SessionFolders, claim
from espiga_firmware.errors import EspigaError

NOW = datetime(2026, 3, 14, 9, 30)


def test_a_later_recording_takes_no_name_that_has_come_into_use(tmp_path):
    folders = SessionFolders(tmp_path / "sessions", tmp_path / "study")
    (tmp_path / "study-2").mkdir()
    (tmp_path / "study-3").touch()
    (tmp_path / "study-4").symlink_to("absent")
    assert [folders.name_next(NOW).name for _ in range(3)] == ["study", "study-5", "study-6"]


def test_a_session_that_came_after_the_check_is_not_overwritten(tmp_path):
    folder = SessionFolders(tmp_path / "sessions", tmp_path).name_next(NOW)
    (tmp_path / "raw.bdf").touch()
    with pytest.raises(EspigaError, match="already holds a session"):
        claim(folder)


def test_two_monitors_cannot_claim_one_folder(tmp_path):
    with closing(claim(tmp_path)), pytest.raises(EspigaError, match="Another monitor"):
        claim(tmp_path)


def test_a_link_that_leads_to_itself_is_refused(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(EspigaError, match="Give a folder"):
        SessionFolders(tmp_path / "sessions", tmp_path / "loop")
