from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest

from espiga_device.eeg.electrodes import Channel
from espiga_device.eeg.events import Event
from espiga_device.eeg.recording import ArraySource, Recording
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.judgements import Judgement, change_judgements
from espiga_host.evaluation.reference import references_for

SPIKE, NOT_SPIKE, RUN = (12.5, 0, "spike", True), (30, 0, "spike", False), (75, 20, "run", True)


def recording(path=Path("night.edf"), events=()):
    return Recording(path, 200, 200 * 600, (Channel("Cz", "Cz"),), ArraySource(np.zeros((1, 0))), events=events)


@pytest.fixture
def read(tmp_path):
    def marks_in(text, encoding="utf-8"):
        (tmp_path / "marks.csv").write_text(text, encoding=encoding, newline="")
        return references_for([recording()], tmp_path / "marks.csv")[0]

    return marks_in


def plain(reference):
    return [astuple(mark) for mark in reference.labels]


@pytest.mark.parametrize(
    "text",
    [
        "onset,duration,kind\n12.5,0,spike\n30,0,not_spike\n75,20,seizure\n",
        "Bed 3\r\n\r\nStart (s);End (s);Type\r\n12,5;;Sharp wave\r\n30;;Not a spike\r\n75;95;Spike-wave\r\n",
        "Inicio\tDuración\tTipo\n0:12.5\t\tespiga\n0:30\t\tno es espiga\n1:15\t20\tpunta-onda\n",
        "onset_ms,duration_ms,label\n75000,20000,3 Hz spike and wave\n12500,0,IED\n30000,0,blink\n12500,0,IED\n",
        "sample,duration,is_spike\n2500,0,1\n6000,0,0\n15000,20,TRUE\n",
        "onset,duration,trial_type,status\n12.5,0,spike,accepted\n30,0,spike,rejected\n75,20,seizure,added\n",
        "# onset, duration, description\n12.5,0.0,spike\n30.0,0.0,other\n75.0,20.0,seizure\n",
        "12.5\t12.5\tspike\n30\t30\tno\n75\t95\tseizure\n",
        "onset,duration,my opinion\n[s],[s],\n12.5,0,spike\n30,0,not spike\n75,20,seizure\n",
        "12.5 0 spike\n30 0 not_spike\n75 20 seizure\n",
        "file,onset,duration,kind\nC:\\eeg\\Night.EDF,12.5,0,spike\n,30,0,no\nnight,75,20,seizure\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_marks_mean_the_same_however_they_are_typed(read, text, encoding):
    reference = read(text, encoding)
    assert plain(reference) == [SPIKE, NOT_SPIKE, RUN]
    assert reference.warnings == ()


@pytest.mark.parametrize(
    "text",
    [
        "12.5\n14\n",
        "peak_s\n12.5\n14\n",
        "time_ms,lead\n12500,T3\n14000,T3\n",
        "peak_s,criteria,end_s\n12.5,disrupts_background,12.6\n14,disrupts_background,14.1\n",
        "12.5,\n14,\n",
        "Spikes of bed 3\n\n12.5 s\n0:14\n",
    ],
)
def test_a_bare_list_of_times_is_spikes(read, text):
    assert plain(read(text)) == [SPIKE, (14, 0, "spike", True)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,kind\n12,spike\n14:32:05,spike\n", "line 3: 52325 s is outside night.edf"),
        ("start,end\n20,10\n", "line 2: this mark ends before it starts"),
        ("onset,kind\n12,spike\nsoon,spike\n", "line 3: column 1 holds 'soon'"),
        ("onset,kind\n12,arousal\n", r"no known kind \('arousal'\)"),
        ("onset,is_spike\n12,maybe\n", "'maybe' in column 2 is neither yes nor no"),
        ("12,5\n14,25\n", "not clear what the two numbers"),
        ("21.6\t24.4\n", "not clear what the two numbers"),
        ("12.5\t1\n30.5\t0\n", "not clear what the two numbers"),
        ("1\t12.5\n2\t30.5\n3\t40.5\n", "not clear what the two numbers"),
        ("about 12\t0\tspike\n30\t0\tspike\n40\t0\tspike\n", "line 1: column 1 holds 'about 12'"),
        ("patient,kind\nA,spike\n", "no column of times"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_cause(read, text, message):
    with pytest.raises(EspigaError, match=message):
        read(text)


def test_ones_and_zeros_under_any_name_are_yes_and_no(read):
    assert plain(read("time,genuine\n12.5,1\n30,0\n")) == [SPIKE, NOT_SPIKE]


def test_times_may_be_typed_on_one_line(read):
    assert [mark.onset_s for mark in read("12.5, 14, 1:15\n").labels] == [12.5, 14, 75]


def test_marks_of_an_unknown_kind_are_left_out_aloud(read):
    reference = read("onset,kind\n12.5,spike\n20,arousal\n")
    assert plain(reference) == [SPIKE]
    assert "'arousal'" in reference.warnings[0]


@pytest.mark.parametrize(
    ("header", "extra", "said"),
    [
        (
            "onset,duration,kind",
            "1,1,artifact_blink\n40,2,gap\n50,2,gap\n",
            ": 3. They are 'gap' (2 times), 'artifact_blink'.",
        ),
        ("onset,duration,kind", "99,0,post-ictal\n", ": 1. They are 'post-ictal'."),
        ("onset,duration,kind", "300,0,seizure end\n", ": 1. They are 'seizure end at 300 s'."),
        ("onset,duration,kind,file", "1,0,spike,day\n", "other recordings: 1. They are 'day'."),
    ],
)
def test_every_row_that_is_left_out_is_counted_and_named(read, header, extra, said):
    rows = "12.5,0,spike\n30,0,no\n75,20,seizure\n".replace("\n", ",night\n" if "file" in header else "\n")
    reference = read(f"{header}\n{rows}{extra}")
    assert plain(reference) == [SPIKE, NOT_SPIKE, RUN]
    assert [warning.endswith(said) for warning in reference.warnings] == [True]


def test_a_list_with_words_that_name_no_kind_says_that_they_are_read_as_spikes(read):
    reference = read("12.5\tT3\n")
    assert plain(reference) == [SPIKE]
    assert "read as a spike" in reference.warnings[0]


def test_several_recordings_need_a_file_column(tmp_path):
    (tmp_path / "marks.csv").write_text("onset\n12\n")
    with pytest.raises(EspigaError, match="Add a column named file"):
        references_for([recording(), recording(Path("day.edf"))], tmp_path / "marks.csv")


def test_without_a_table_the_review_pages_marks_come_before_the_files_annotations(tmp_path):
    notes = (Event(5, 0, "mark", text="Eyes closed"), Event(75, 20, "mark", text="Seizure"))
    with pytest.raises(EspigaError, match="has no marks"):
        references_for([recording(tmp_path / "night.edf", notes[:1])], None)
    annotated = recording(tmp_path / "night.edf", notes)
    assert plain(references_for([annotated], None)[0]) == [RUN]

    judged = [
        Judgement("accepted", "spike", 12.4, 0.1, peak_s=12.5),
        Judgement("rejected", "spike", 29.9, 0.2, peak_s=30.0),
    ]
    change_judgements(annotated.path, [*judged, Judgement("added", "artifact_blink", 3.0, 1.0)])
    assert plain(references_for([annotated], None)[0]) == [SPIKE, NOT_SPIKE]


def test_seizures_that_a_reviewer_added_over_each_other_are_one_label(tmp_path):
    change_judgements(tmp_path / "a.edf", [Judgement("added", "seizure", onset_s, 6.0) for onset_s in (2.0, 5.0)])

    (reference,) = references_for([recording(tmp_path / "a.edf")], None)
    assert [(label.onset_s, label.end_s) for label in reference.labels] == [(2, 11)]
