"""Version 2 of the marks, and the formats that came with it, open whole. Never edit the samples."""

import shutil
from pathlib import Path

import msgspec
import pytest

from espiga_host.analysis.judgements import load_judgements, load_study, redo, undo
from espiga_host.intake import Hints
from espiga_host.intake.file_hints import remembered_hints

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
    redo(session)
    assert [mark.status for mark in load_judgements(session)] == ["rejected", "accepted"]
    undo(session)
    undo(session)
    assert load_judgements(session) == ()
    assert load_study(session, Study).conclusion == "Punta-onda generalizada."


def test_a_files_rate_labels_and_unit():
    assert remembered_hints(STORED / "v2" / "board.csv") == Hints(250, ("Fp1", "Fp2"), "mV")
