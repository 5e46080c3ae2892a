"""What users stored with version 2 of a format opens whole. Never edit the samples."""

import shutil
from pathlib import Path

import msgspec
import pytest

from espiga_host.analysis.judgements import load_judgements, load_study, undo

STORED = Path(__file__).parent


class Study(msgspec.Struct):
    conclusion: str = ""


@pytest.fixture
def session(tmp_path):
    folder = shutil.copytree(STORED / "v1" / "session", tmp_path / "session")
    shutil.copy(STORED / "v2" / "raw.bdf.marks.json", folder)
    return folder


def test_review_marks_with_their_study_and_their_steps(session):
    [run] = load_judgements(session)
    assert (run.onset_s, run.duration_s, run.text, run.detected_s) == (7.5, 4, "stares", (7.974, 3.126))
    undo(session)
    assert load_judgements(session) == ()
    assert load_study(session, Study).conclusion == "Punta-onda generalizada."
