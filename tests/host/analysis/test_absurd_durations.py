import re
import shutil

import pytest


@pytest.fixture
def session(tmp_path, request):
    return shutil.copytree(request.config.rootpath / "tests/stored/v1/session", tmp_path / "session")


def spoil(session, file, value):
    path = session / file
    if file == "events.tsv":
        path.write_text(re.sub(r"\t[\d.]+\tspike_wave", f"\t{value}\tspike_wave", path.read_text()))
    elif file == "summary.json":
        path.write_text(re.sub(r'"duration_s": [\d.]+', f'"duration_s": {value}', path.read_text()))
    else:
        mark = f'{{"status": "added", "trial_type": "artifact_muscle", "onset_s": 1, "duration_s": {value}}}'
        path.write_text(f'{{"format_version": 1, "marks": [{mark}]}}')


@pytest.mark.parametrize("value", ["1e9", "inf", "nan", "1e999", "-1e9"])
@pytest.mark.parametrize("file", ["events.tsv", "summary.json", "raw.bdf.marks.json"])
def test_a_duration_that_no_recording_could_hold_gets_one_message_that_names_its_file(espiga, session, file, value):
    spoil(session, file, value)
    for command in (
        ("report", "--out", session.parent / "r.pdf"),
        ("export", "--clean", "--out", session.parent / "e.edf"),
    ):
        run = espiga(command[0], session, *command[1:])
        assert (run.returncode, file in run.stderr, "Traceback" in run.stderr) == (2, True, False)


@pytest.mark.parametrize("file", ["events.tsv", "summary.json", "raw.bdf.marks.json"])
def test_a_duration_that_only_this_recording_cannot_hold_does_no_harm(espiga, session, file):
    spoil(session, file, 2_000_000)
    assert espiga("export", session, "--clean", "--out", session.parent / "clean.edf").returncode == 0
