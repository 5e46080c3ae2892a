import csv
import json

import pytest
from PIL import Image

from espiga_device.patient.script import ScriptedEvent

SCRIPT = [*(ScriptedEvent("spike", at_s) for at_s in (6.0, 12.0, 19.0)), ScriptedEvent("spike_wave", 26.0, 5.0)]


@pytest.fixture
def study(patient_file, tmp_path):
    """The spike at 19 s is not marked, and the mark at 16 s has no spike."""
    (tmp_path / "marks.csv").write_text("onset,duration,kind\n6.03,,spike\n12.03,,spike\n16,,spike\n26,5,spike-wave\n")
    return patient_file(36, (SCRIPT, 1.0)), "--marks", tmp_path / "marks.csv"


def test_it_gives_sensitivity_precision_false_detections_and_delay(espiga, study):
    figures = json.loads(espiga("evaluate", *study, "--json").stdout)
    spikes, runs = figures["spikes"], figures["runs"]
    assert (spikes["sensitivity"], spikes["precision"], spikes["false_per_hour"]) == (0.6667, 0.6667, 100)
    assert 0 < spikes["median_delay_s"] <= spikes["longest_delay_s"] < 0.7
    assert (runs["sensitivity"], runs["precision"]) == (1, 1)
    assert 0.3 < runs["median_delay_s"] < 2
    assert "Sensitivity 0.67 1.00" in " ".join(espiga("evaluate", *study).stdout.split())


def test_each_error_gets_a_picture_and_a_second_run_leaves_none_stale(espiga, study, tmp_path):
    out = tmp_path / "errors"
    assert espiga("evaluate", *study, "--out", out).returncode == 0
    with (out / "errors.tsv").open() as file:
        errors = list(csv.DictReader(file, delimiter="\t"))
    assert [(error["outcome"], round(float(error["onset"]))) for error in errors] == [("missed", 16), ("false", 19)]
    for error in errors:
        with Image.open(out / error["picture"]) as picture:
            assert picture.convert("L").getextrema() == (0, 255)
    espiga("evaluate", *study, "--out", out, "--from", 18)
    assert [picture.name[:10] for picture in out.glob("*.png")] == ["0001-false"]


def test_an_analysis_agrees_with_its_own_events(espiga, study, tmp_path):
    espiga("analyze", study[0], "--out", tmp_path / "analysis")
    folder = tmp_path / "analysis" / "patient"
    figures = json.loads(espiga("evaluate", folder, "--marks", folder / "events.tsv", "--json").stdout)
    assert figures["spikes"]["marked"] > 10
    assert {figures[kind][name] for kind in ("spikes", "runs") for name in ("sensitivity", "precision")} == {1}


def test_recordings_are_pooled_and_a_kind_that_nobody_marked_is_not_scored(espiga, study, patient_file, tmp_path):
    other = patient_file(36, (SCRIPT[:1], 1.0), name="other.edf")
    (tmp_path / "both.csv").write_text("file,onset\npatient.edf,6.03\nother.edf,6.03\nother.edf,9\n")
    figures = json.loads(espiga("evaluate", study[0], other, "--marks", tmp_path / "both.csv", "--json").stdout)
    assert (figures["spikes"]["scored_s"], figures["spikes"]["found"], figures["spikes"]["missed"]) == (72, 2, 1)
    assert figures["runs"] is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [(("--from", 40), "lasts 36 s"), (("--tolerance", 150), "in seconds"), (("--marks", "absent.csv"), "not a file")],
)
def test_bad_input_gets_one_message(espiga, study, flags, message):
    refused = espiga("evaluate", *study, *flags)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert message in refused.stderr


def test_a_folder_that_holds_anything_else_is_not_written_in(espiga, study, tmp_path):
    before = set(tmp_path.iterdir())
    assert espiga("evaluate", *study, "--out", tmp_path).returncode == 2
    assert set(tmp_path.iterdir()) == before
