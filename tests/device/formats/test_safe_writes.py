import stat
import subprocess
import sys
from pathlib import Path

import pytest

from espiga_device.formats.safe_writes import remove_drafts, replacing, write_atomically


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / ("é" * 120)
    write_atomically(path, b"old")
    with pytest.raises(RuntimeError), replacing(path) as draft:
        draft.write(b"new")
        raise RuntimeError
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no mode bits")
def test_a_secret_is_never_readable_by_others(tmp_path):
    with replacing(tmp_path / "key.pem", secret=True) as draft:
        assert stat.S_IMODE(Path(draft.name).stat().st_mode) == 0o600
    assert stat.S_IMODE((tmp_path / "key.pem").stat().st_mode) == 0o600


def test_only_the_drafts_of_a_killed_writer_are_removed(tmp_path):
    killed = (
        "import os, pathlib; from espiga_device.formats.safe_writes import replacing\n"
        "with replacing(pathlib.Path('summary.json')), replacing(pathlib.Path('marks.json')): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", killed], cwd=tmp_path, check=True)
    remove_drafts(tmp_path / "summary.json")
    assert [draft.name.split(".")[1] for draft in tmp_path.iterdir()] == ["marks"]
