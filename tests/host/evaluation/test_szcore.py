"""SzCORE's files and figures, judged by its own libraries: epilepsy2bids and timescoring."""

import json
import shutil

import numpy as np
import pytest
from epilepsy2bids.annotations import Annotations, EventType
from hypothesis import example, given, settings
from hypothesis import strategies as st
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from espiga_device.patient.script import ScriptedEvent
from espiga_host.evaluation.szcore_scores import count_events, szcore_scores
from tests.host.synthetic_files import contents, write_patient

RUN = (ScriptedEvent("spike_wave", 10.0, 6.0),)
# By recording: what the synthetic patient does, and what is marked.
ARCHIVE = {
    "sub-01/ses-01/eeg/sub-01_ses-01_run-00": (RUN, [(10, 16)]),
    "sub-01/ses-01/eeg/sub-01_ses-01_run-01": ((), [(3, 9)]),
    "sub-02/ses-01/eeg/sub-02_ses-01_run-00": (RUN, []),
    "sub-02/ses-01/eeg/sub-02_ses-01_run-01": (RUN, [(11, 15)]),
}
FIGURES = ("sensitivity", "precision", "f1", "false_alarms_per_day")


def judged(reference, hypothesis):
    """Scores as the benchmark does."""
    return EventScoring(*(Annotation(each.getMask(1), 1) for each in (reference, hypothesis)))


def figures_of(score):
    return [None if np.isnan(each) else each for each in (score.sensitivity, score.precision, score.f1, score.fpRate)]


SPANS = st.lists(st.tuples(st.integers(0, 20_000), st.integers(1, 7000)), max_size=6).map(
    lambda spans: [(onset / 10, onset / 10 + length / 10) for onset, length in spans]
)


@settings(max_examples=300)
@given(SPANS, SPANS)
@example([(100, 110)], [(60, 70), (170, 171)])
@example([(100, 110)], [(60, 71)])
@example([(100, 110), (200, 500), (589, 891)], [(169, 170)])
def test_timescoring_gives_our_figures(marked, detected):
    theirs = judged(Annotations.loadEvents(marked, 2100.5), Annotations.loadEvents(detected, 2100.5))
    ours = szcore_scores({"one": [count_events(marked, detected, 2100.5)]}).overall
    assert (ours.marked, ours.found, ours.false_alarms) == (theirs.refTrue, theirs.tp, theirs.fp)
    assert [getattr(ours, name) for name in FIGURES] == pytest.approx(figures_of(theirs))


@pytest.fixture
def archive(tmp_path):
    for name, (script, marked) in ARCHIVE.items():
        write_patient(tmp_path / "bids" / f"{name}_eeg.edf", 20, script=script)
        Annotations.loadEvents(marked, 20).saveTsv(tmp_path / "bids" / f"{name}_events.tsv")
    return tmp_path / "bids"


def test_an_archives_events_load_in_epilepsy2bids_and_score_the_same_there(espiga, archive, tmp_path):
    found = tmp_path / "found"
    assert espiga("analyze", archive, "--out", tmp_path / "out", "--szcore", found, "--jobs", 1).returncode == 0
    assert sorted(contents(found)) == [f"{name}_events.tsv" for name in ARCHIVE]
    loaded = {name: Annotations.loadTsv(found / f"{name}_events.tsv") for name in ARCHIVE}
    (seizure,), (nothing,) = (each.events for each in list(loaded.values())[:2])
    assert (seizure["eventType"], seizure["recordingDuration"]) == (EventType.sz, 20)
    assert (seizure["onset"], seizure["duration"]) == pytest.approx((10, 6), abs=1.5)
    assert (nothing["eventType"], nothing["onset"], nothing["duration"]) == (EventType.bckg, 0, 20)

    scores = [judged(Annotations.loadTsv(archive / f"{name}_events.tsv"), loaded[name]) for name in ARCHIVE]
    own = json.loads(espiga("evaluate", archive, "--json", "--jobs", 1).stdout)["szcore"]
    for ours, theirs in ((own["subjects"]["sub-01"], scores[:2]), (own["subjects"]["sub-02"], scores[2:])):
        counts = [sum(getattr(score, name) for score in theirs) for name in ("refTrue", "tp", "fp")]
        assert [ours["marked"], ours["found"], ours["false_alarms"]] == counts
    assert [own["overall"][name] for name in FIGURES] == pytest.approx([2 / 3, 2 / 3, 2 / 3, 86_400 / 80])
    assert own["mean_of_subjects"]["sensitivity"] == 0.75
    assert json.loads(espiga("evaluate", archive, "--detections", found, "--json", "--jobs", 1).stdout)["szcore"] == own


def test_another_programs_events_are_scored_and_a_missing_file_found_nothing(espiga, archive, tmp_path):
    (tmp_path / "theirs").mkdir()
    Annotations.loadEvents([(4, 5)], 20).saveTsv(tmp_path / "theirs" / "sub-01_ses-01_run-01_events.tsv")
    scored = espiga("evaluate", archive, "--detections", tmp_path / "theirs", "--jobs", 1, "--out", tmp_path / "errors")
    assert "Overall 3 1 0 0.33 1.00 0.50 0.0" in " ".join(scored.stdout.split())
    assert scored.stderr.count("has no file for it") == 3
    assert len(list((tmp_path / "errors").glob("*missed*.png"))) == 2


def test_a_recording_without_marks_or_samples_is_left_out_aloud(espiga, archive):
    shutil.rmtree(archive / "sub-02")
    write_patient(archive / "unmarked.edf", 20, script=RUN)
    scored = espiga("evaluate", archive, "--json", "--jobs", 1)
    assert (scored.returncode, json.loads(scored.stdout)["left_out"]) == (0, ["unmarked.edf"])
    (archive / "broken.edf").write_text("no samples")
    scored = espiga("evaluate", archive, "--jobs", 1)
    assert scored.returncode == 2
    assert "Recordings scored: 2; left out: 2." in scored.stdout


def test_an_archives_own_events_are_never_replaced_and_ours_are(espiga, archive, tmp_path):
    before = contents(archive)
    refused = espiga("analyze", archive, "--out", tmp_path / "out", "--szcore", archive)
    assert (refused.returncode, contents(archive)) == (2, before)
    lone = write_patient(tmp_path / "night.edf", 20, script=RUN)
    for out in ("first", "second"):
        assert espiga("analyze", lone, "--out", tmp_path / out, "--szcore", tmp_path).returncode == 0
    assert "night_events.tsv holds Espiga's own findings" in espiga("evaluate", lone).stderr


def test_seizeits_two_archives_are_scored_as_they_are_laid_out(espiga, tmp_path):
    for name, rows in (("P_ID01_r1", "10\tNone\tFIA\tHem:L, Orig:Temp, bhe: 0\n"), ("P_ID02_r1", "")):
        write_patient(tmp_path / "both" / f"{name}.edf", 20, script=RUN)
        (tmp_path / "both" / f"{name}_a1.tsv").write_text(f"# Source: SeizeIt1\n \n\n{rows}")
    for kind in ("eeg", "ecg", "mov"):
        write_patient(tmp_path / "both" / "sub-001" / kind / f"sub-001_run-01_{kind}.edf", 20, script=RUN)
    (tmp_path / "both/sub-001/eeg/sub-001_run-01_events.tsv").write_text(
        "onset\tduration\teventType\tlateralization\trecordingDuration\n2.00\t4.00\timpd\tn/a\t20.00\n"
    )
    scored = espiga("evaluate", tmp_path / "both", "--json", "--jobs", 1)
    figures = json.loads(scored.stdout)
    counts = {
        name: [each[n] for n in ("marked", "found", "false_alarms")]
        for name, each in figures["szcore"]["subjects"].items()
    }
    assert counts == {"P_ID01": [1, 1, 0], "P_ID02": [0, 0, 1], "sub-001": [0, 0, 1]}
    assert (figures["spikes"], figures["left_out"]) == (None, [])
    assert "1. They are 'impd'." in scored.stderr


def test_a_seizure_with_no_end_lasts_as_long_as_in_szcores_converter(espiga, tmp_path):
    write_patient(tmp_path / "a.edf", 100)
    (tmp_path / "a_a1.tsv").write_text("2\tNone\tFIA\tHem:L, Orig:Temp, bhe: 0\n")
    for onset_s, found in ((91, 1), (92, 0)):
        (tmp_path / "theirs.csv").write_text(f"onset,duration,kind\n{onset_s},3,seizure\n")
        scored = espiga("evaluate", tmp_path / "a.edf", "--detections", tmp_path / "theirs.csv", "--json")
        assert json.loads(scored.stdout)["szcore"]["overall"]["found"] == found
