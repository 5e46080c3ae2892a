import numpy as np
import pytest
from PIL import Image

from espiga_device.eeg.events import Event
from espiga_device.patient.script import ScriptedEvent
from tests.device.eeg.in_memory import sine
from tests.device.formats.edf_bytes import edf_bytes, signal
from tests.host.synthetic_files import read_table, write_patient

SCRIPT = (ScriptedEvent("blink", 11), ScriptedEvent("spike_wave", 30, 5))


@pytest.fixture(scope="module")
def patient(tmp_path_factory):
    return write_patient(tmp_path_factory.mktemp("patient") / "a.edf", 70, script=SCRIPT, events=[Event(60, 1, "gap")])


@pytest.fixture
def study(espiga, tmp_path):
    def run(rows, *flags):
        (tmp_path / "list.csv").write_text("\n".join(rows))
        done = espiga(
            "bands", tmp_path / "list.csv", "--out", tmp_path / "out.csv", "--offset", 20, "--jobs", 1, *flags
        )
        left_out = tmp_path / "out_left_out.csv"
        return done, read_table(tmp_path / "out.csv"), read_table(left_out) if left_out.exists() else []

    return run


def write_tones(path, *frequencies_hz):
    """A channel for each tone, after an unused one."""
    path.parent.mkdir(exist_ok=True)
    tones = [signal(f"X{hz}", sine(hz, 200, 60, 100)) for hz in frequencies_hz]
    path.write_bytes(edf_bytes([signal("-", np.zeros(6000), digital_min=0, digital_max=0), *tones]))


def test_the_table_begins_with_the_published_columns_and_channels_count_as_in_the_file(study, tmp_path):
    write_tones(tmp_path / "a.edf", 2, 20)
    done, rows, _ = study(["a.edf,25,30,2", "a.edf,25,30,3", "a.edf,25,30,x20"])
    names = [
        f"{band}_{phase}" for phase in ("before", "during", "after") for band in ("delta", "theta", "alpha", "beta")
    ]
    assert (done.returncode, list(rows[0])[:13]) == (0, ["recording", *names])
    assert [round(float(row["beta_during"]), 3) for row in rows] == [0, 1, 1]


def test_a_seizure_that_lacks_a_fragment_is_listed_with_the_reason(study, patient):
    done, rows, left_out = study([f"{patient},5,10", f"{patient},50,55", f"{patient},40,41", f"{patient},65,80"])
    assert (done.returncode, rows) == (0, [])
    assert [row["reason"] for row in left_out] == [
        "no before: it would begin 15 s before the recording",
        "no after: it would end 5 s after the recording",
        "no after: most of it is in a gap, or has a lead off",
        "the recording ends at 70 s",
    ]
    assert left_out[0]["reason"] in done.stderr


def test_a_fragment_that_overlaps_an_artifact_a_seizure_or_a_gap_is_flagged(study, patient):
    _, rows, _ = study([f"{patient},30,35", f"{patient},22,24", f"{patient},39,43"])
    assert "s of artifact (blink" in rows[0]["flags"]
    assert "after overlaps another seizure (at 39 s)" in rows[1]["flags"]
    assert "after overlaps 1 s of gap" in rows[2]["flags"]


def test_a_bad_file_or_channel_is_reported_and_the_rest_go_on(study, tmp_path):
    write_tones(tmp_path / "one" / "a.edf", 2)
    write_tones(tmp_path / "two" / "a.edf", 20)
    done, rows, left_out = study(["one/a.edf,25,30,2", "gone.edf,25,30,2", "two/a.edf,25,30,2", "two/a.edf,25,30,9"])
    assert done.returncode == 2
    assert [(row["recording"], round(float(row["beta_after"]))) for row in rows] == [("one_a", 0), ("two_a", 1)]
    assert ["does not exist" in left_out[0]["reason"], "channel 9" in left_out[1]["reason"]] == [True, True]


def test_a_second_run_does_only_what_has_changed(study, tmp_path):
    for name in "ab":
        write_tones(tmp_path / f"{name}.edf", 6)
    first = study(["a.edf,25,30,2", "b.edf,25,30,2"])[1]
    done, rows, _ = study(["a.edf,25,30,2", "b.edf,26,30,2"])
    assert "1 done, 1 already done" in done.stderr and rows[0] == first[0]
    assert "2 done" in study(["a.edf,25,30,2", "b.edf,26,30,2"], "--no-suppression")[0].stderr


def test_a_recordings_own_seizures_are_studied_and_drawn(espiga, patient, tmp_path):
    done = espiga(
        "bands", patient.parent, "--out", tmp_path / "o.csv", "--offset", 20, "--figures", tmp_path, "--stats"
    )
    (row,) = read_table(tmp_path / "o.csv")
    assert float(row["start_s"]) == pytest.approx(30, abs=0.5)
    assert float(row["alpha_during"]) < float(row["alpha_before"])
    assert "before against during" in done.stdout
    for name in ("a_seizure_1.png", "o_statistics.png"):
        assert np.asarray(Image.open(tmp_path / name)).std() > 10


def test_a_second_run_draws_a_lost_figure_again_though_another_row_is_wrong(study, tmp_path):
    write_tones(tmp_path / "a.edf", 6)
    for _ in range(2):
        _, rows, left_out = study(["a.edf,25,30,2", "a.edf,25,30,9"], "--figures", tmp_path)
        assert (len(rows), len(left_out)) == (1, 1)
        (tmp_path / "a_seizure_1.png").unlink()


def test_a_recording_too_slow_for_the_detector_is_studied_without_it(study, tmp_path):
    (tmp_path / "a.edf").write_bytes(edf_bytes([signal("CZ-PZ", sine(10, 200, 60, 64), rate_hz=64)]))
    done, rows, _ = study(["a.edf,25,30"])
    assert float(rows[0]["alpha_during"]) == pytest.approx(1, abs=1e-4)
    assert "Artifacts are not looked for" in done.stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--out", "list.csv"], "also the input"),
        (["--out", "a.edf"], "never overwritten"),
        (["--out", "o.csv", "--bands", "gamma=30-45"], "--resample"),
        (["--out", "o.csv", "--bands", "alpha"], "name=low-high"),
        (["--stats"], "no columns such as"),
    ],
)
def test_a_bad_request_gets_one_message_and_writes_nothing(espiga, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    write_tones(tmp_path / "a.edf", 6)
    (tmp_path / "list.csv").write_text("a.edf,25,30,2\n")
    refused = espiga("bands", "list.csv", *flags)
    assert (refused.returncode, cause in refused.stderr) == (2, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.edf", "list.csv"]
