"""Archives' annotation files and clinicians' words, read as reference labels and as a study's seizures."""

import re
from dataclasses import astuple, replace
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
import pytest
from epilepsy2bids.annotations import SeizureType

from espiga_device.eeg.events import Event
from espiga_firmware.errors import EspigaError
from espiga_host.bands.seizures import Seizure, own_seizures, read_seizure_list
from espiga_host.evaluation.reference import NoMarks, references_for
from espiga_host.intake.annotations.vocabulary import Reading, read_words
from tests.device.eeg.in_memory import recording_of
from tests.host.synthetic_files import write_patient

START = datetime(2020, 1, 1, 23, 59, 50)
RUN = (22, 24, "run", True)
TUSZ = (
    "# version = csv_v1.0.0\n# bname = a\n# duration = 600.00 secs\n#\nchannel,start_time,stop_time,label,confidence\n"
)
SZCORE = "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration\n"
SIENA = "PN00\nChannel 1: Fp1\n\nSeizure n 1\nFile name: a.edf\nRegistration start time: 23.59.50\n"
SEIZEIT = '# Source: SeizeIt1\n# Subject: P_ID01\n# Hemisphere: "R"=Right, "L"=Left \n \n\n\n'
FORMS = {
    "a_a1.tsv": SEIZEIT + "22\t46\tFIA\tHem:L, Orig:Temp, bhe: 0\n",
    "a.csv_bi": TUSZ + "TERM,22.0000,46.0000,seiz,1.0000\n",
    "a.csv": TUSZ + "FP1-F7,0.0,22.0,bckg,1.0\nFP1-F7,22.0,30.0,fnsz,1.0\nF7-T3,23.0,46.0,gnsz,1.0\n",
    "a.tse": "version = tse_v1.0.0\n\n0.0000 22.0000 bckg 1.0000\n22.0 30.0 fnsz 1.0\n30.0 46.0 tcsz 1.0\n",
    "a.tse_bi": "version = tse_v1.0.0\n\n22.0000 46.0000 seiz 1.0000\n46.0000 600.0000 bckg 1.0000\n",
    "a.lbl": "version = lbl_v1.0.0\nmontage = 0, FP1-F7: EEG FP1-REF -- EEG F7-REF\nlevel[0] = 1\n"
    "symbols[0] = {0: '(null)', 1: 'bckg', 2: 'cpsz'}\nlabel = {0, 0, 0.0000, 22.0000, 0, [0.0, 1.0, 0.0]};\n"
    "label = {0, 0, 22.0000, 46.0000, 0, [0.0, 0.0, 1.0]};\nlabel = {0, 0, 25.0000, 40.0000, 1, [0.0, 0.0, 1.0]};\n",
    "a_events.tsv": SZCORE + "22.00\t24.00\tsz_gen_m_tonicClonic\tn/a\tFp1,F3\t2020-01-01 23:59:50\t600.00\n",
    "chb01-summary.txt": "File Name: a.edf\nFile Start Time: 11:00:00\nNumber of Seizures in File: 1\n"
    "Seizure Start Time: 22 seconds\nSeizure End Time: 46 seconds\n",
    "Seizures-list-PN00.txt": SIENA
    + "Registration end time: 00.09.50\nSeizure start time: 00.00.12\nEnd time: 00:00:36\n",
    "a_annotations.csv": "onset,duration,description\n1970-01-01 00:00:22.000,24.0,seizure\n",
    "a_annotations.txt": "0:22 Sz 1 starts\n0:46 end of seizure\n",
}


@pytest.fixture
def night(tmp_path):
    return replace(recording_of({"Cz": np.zeros(600)}, 1, start=START), path=tmp_path / "a.edf")


def reference_in(recording, text, name="marks.txt"):
    recording.path.with_name(name).write_text(text)
    return references_for([recording], recording.path.with_name(name))[0]


def plain(reference):
    return [astuple(label) for label in reference.labels]


@pytest.mark.parametrize("name", FORMS)
def test_each_archives_form_gives_the_same_seizure_named_or_found_beside(night, name):
    assert plain(reference_in(night, FORMS[name], name)) == [RUN]
    beside = references_for([night], None)[0]
    assert (plain(beside), beside.kinds) == ([RUN], ("run",))
    assert own_seizures(night, [], []) == [Seizure(22, 46)]


@pytest.mark.parametrize("name", FORMS)
def test_a_study_takes_each_form_as_its_list(tmp_path, name):
    write_patient(tmp_path / "a.edf", 48)
    (tmp_path / name).write_text(FORMS[name])
    assert read_seizure_list(tmp_path / name, []) == [(tmp_path / "a.edf", Seizure(22, 46))]


@pytest.mark.parametrize(
    "text",
    [
        TUSZ,
        SEIZEIT,
        SZCORE + "2.00\t4.00\timpd\tn/a\tn/a\tn/a\t600.00\n",
        "onset\tduration\teventType\n2.00\t4.00\timpd\n",
        TUSZ + "TERM,0.0000,600.0000,bckg,1.0000\n",
        SZCORE + "0.00\t600.00\tbckg\tn/a\tn/a\tn/a\t600.00\n",
        "File Name: a.edf\nNumber of Seizures in File: 0\n",
        FORMS["chb01-summary.txt"].replace("a.edf", "b.edf"),
    ],
)
def test_an_archive_that_marks_no_seizure_says_nothing_of_spikes(night, text):
    reference = reference_in(night, text)
    assert (reference.labels, reference.kinds) == ((), ("run",))


@pytest.mark.parametrize("space", [" ", "\N{NO-BREAK SPACE}"])
def test_a_space_may_group_digits_between_tabs(night, space):
    text = SZCORE + f"22,00\t24,00\tsz\tn/a\tn/a\t2020-01-01 23:59:50\t5{space}000,00\n"
    assert plain(reference_in(night, text.replace("onset\t", "onset_ms\t").replace("22,00", f"22{space}000,0"))) == [
        RUN
    ]


@pytest.mark.parametrize(
    "text", ["Seizure start: 22\nSeizure end: 46\n", "onset end kind status\n22 46 seizure accepted\n"]
)
def test_words_between_spaces_are_read_whole(night, text):
    assert plain(reference_in(night, text)) == [RUN]


@pytest.mark.parametrize("kind", ["FIA", "FIAS", "FA", "F-BTC", "NC"])
@pytest.mark.parametrize("head", [SEIZEIT, "# A comment\n", "A title\n", ""])
def test_each_row_of_seizeit_is_a_seizure_with_or_without_an_end(night, head, kind):
    rows = (f"{times}\t{kind}\tHem:R, Orig:Fronto-temp, bhe: 1\n" for times in ("1\tNone", "22\t46", "50\tNone"))
    reference = reference_in(night, head + "".join(rows), "a_a1.tsv")
    assert (plain(reference), reference.warnings) == ([(1, 0, "run", True), RUN, (50, 0, "run", True)], ())


def test_seizeits_rows_are_known_under_any_name_and_other_rows_under_its_name(night):
    assert plain(reference_in(night, "22\t46\tFA\n")) == [RUN]
    assert plain(reference_in(night, "9\t0\tspike\n22\t4\tseizure\n", "a_a1.tsv"))[1] == (22, 4, "run", True)


def test_every_type_of_szcore_and_seizeit2_is_a_whole_seizure():
    types = [*(each.value for each in SeizureType), "sz_foc_ua_um", "sz_uo_m_tonicMyio"]
    assert {read_words(each) for each in types} == {Reading("run")}


def test_a_spike_on_several_of_tuhs_channels_is_one(night):
    reference = reference_in(night, "0,9.5,10.5,1\n1,9.5,10.5,1\n3,20.0,21.0,4\n3,30.0,31.0,6\n", "a.rec")
    assert plain(reference) == [(9.5, 1, "spike", True)]


@pytest.mark.parametrize("name", ["a.csv", "a.txt", "a-annot.fif"])
@pytest.mark.parametrize("origin", [None, START.replace(tzinfo=UTC)])
def test_what_mne_saves_is_read_with_or_without_a_date(night, tmp_path, name, origin):
    mne.Annotations([0, 22], [0, 24], ["spike", "seizure"], orig_time=origin).save(tmp_path / name)
    assert plain(references_for([night], tmp_path / name)[0]) == [(0, 0, "spike", True), RUN]


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (
            SIENA + "Seizure start time: 00.00.05 (CLINICAL ONSET); 00.00.12\nSeizure end time: 00.00.36\n",
            "last is used",
        ),
        (
            SIENA.replace("23.59", "20.59") + "Seizure start time: 00.00.12\nSeizure end time: 00.00.36\n",
            "times of day",
        ),
        ("start,end,kind\n00:00:22,00:00:46,seizure\n", "by the recording's clock, 32 s"),
        ("onset,duration,kind\n22,24,seizure?\n", "Read as a seizure: 'seizure?'"),
    ],
)
def test_what_could_mean_two_things_is_read_aloud(night, text, remark):
    reference = reference_in(night, text)
    assert plain(reference) == [RUN]
    assert remark in " ".join(reference.warnings)


def test_sienas_misspelt_names_find_their_files(night, tmp_path):
    misnamed = replace(night, path=tmp_path / "PN06-1.edf")
    misnamed.path.touch()
    reference = reference_in(misnamed, FORMS["Seizures-list-PN00.txt"].replace("a.edf", "PNO6-1.edf"))
    assert plain(reference) == [RUN]
    assert "PNO6-1.edf" in reference.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = tse_v1.0.0\n22.0 seiz\n", "line 2: '22.0 seiz' is not"),
        ("File Name: a.edf\nNumber of Seizures in File: 1\n", "has 1 seizures, but times for 0"),
        ("File name: a.edf\nSeizure start time: 19.00.22\n", "line 2: '19.00.22' is neither"),
        ("onset,duration,description\n2001-01-01 00:00:22,24,seizure\n", "its date is not within a.edf"),
        (TUSZ + "TERM,0.0,600.0,,1.0\n", "line 6: it says neither seizure nor background"),
        ("", "is empty"),
        (SEIZEIT + "soon\tNone\tFIA\n22\t46\tFIA\n", "line 7: column 1 holds 'soon'"),
        (SEIZEIT + "46\t22\tFIA\n", "line 7: this mark ends before it starts"),
        pytest.param("1\n" * 1_000_001, "more than 1,000,000 lines", id="too many lines"),
        ("22 Seizure 1\n300 Seizure 2\n", "not clear what the two numbers"),
        ("<?xml version='1.0'?>\n<root/>", "is XML"),
    ],
)
def test_a_damaged_or_rare_form_is_refused_with_its_cause(night, text, cause):
    with pytest.raises(EspigaError, match=cause):
        reference_in(night, text)


WORDS = {
    "run": "Seizure|SZ2|sz_foc_a_nm|non-convulsive seizure|Seizure, no clinical signs|seizure with muscle artifact"
    "|not responding during seizure|Comment/Seizure|absence|crisis focal|Seizure no. 2|3 Hz spike and wave",
    "not_run": "Push button, not a seizure|no electrographic seizure|non-epileptic seizure|seizure-free|Seizure? No"
    "|no spikes or seizures|seizure ruled out|pseudoseizure|no es una crisis|does not look like a seizure|nonseizure"
    "|sz button, event without seizure|chewing artifact, looks like seizure|seizure (false alarm)",
    "spike": "interictal spike|spikes, no seizure|Sharp wave T3",
    "not_spike": "ECG spike|absence of spikes|vertex sharp wave",
    "note": "post-ictal slowing|history of seizures|seizure medication given|preictal|after the seizure",
    None: "Eyes closed|size 3|photic 10 Hz",
}


@pytest.mark.parametrize("meaning", WORDS)
def test_a_clinicians_words_mean_what_they_say(meaning):
    texts = WORDS[meaning].split("|")
    assert {text: read_words(text).meaning for text in texts} == dict.fromkeys(texts, meaning)


@pytest.mark.parametrize(
    ("notes", "spans"),
    [
        ([(22, 0, "Seizure onset"), (46, 0, "Seizure end")], [(22, 24)]),
        ([(22, 0.004, "SeizureStart"), (30, 0, "seizure, head turns"), (46, 0.004, "sz_offset")], [(22, 24)]),
        ([(22, 0, "EEG onset"), (25, 0, "Clinical onset"), (40, 0, "EEG end"), (46, 0, "Seizure ends")], [(22, 24)]),
        ([(3, 0, "Sz 1 onset"), (22, 0, "Sz 2 onset"), (46, 0, "Sz 2 end")], [(3, 0), (22, 24)]),
        ([(3, 0, "inicio de crisis"), (9, 0, "fin de crisis"), (22, 0, "crisis"), (46, 0, "fin")], [(3, 6), (22, 24)]),
        ([(3, 0, "seizure"), (22, 24, "Seizure"), (46, 0, "Seizure end")], [(3, 0), (22, 24)]),
        ([(1, 0, "1"), (3, 4, "not a seizure"), (9, 1, "muscle"), (22, 24, "Seizure")], [(22, 24)]),
    ],
)
def test_a_recordings_notes_give_each_seizure_once(night, notes, spans):
    events = tuple(Event(onset_s, duration_s, "mark", text=text) for onset_s, duration_s, text in notes)
    reference = references_for([replace(night, events=events)], None)[0]
    assert [(label.onset_s, label.duration_s) for label in reference.labels if label.is_real] == spans
    assert reference.kinds == ("run",)
    assert own_seizures(night, events, []) == [Seizure(start, start + length) for start, length in spans if length]


# Each is written after the habits of one centre of OpenNeuro's ds003029. The seizure lasts from 60 to 200 s.
CLINICAL_NOTES = [
    "60 onset|200 offset",
    "60 AD1-3 onset|200 offset with attenuat",
    "60 ?onset ?TT1 then PST|64 definite onset|170 clinical onset|200 definite off",
    "50 1st change?|60 sz|72 clinical onset|150 left side|200 Offset|206 postictal",
    "60 SEIZURE #17 ONSET|90 sz spreads|130 GTC|150 ?|160 muscle artifact|200 sz end",
    "60 Seizure (onset)|70 seizure, lights off|80 jerking stops during seizure|90 sz still going on|200 Seizure: end",
    "60 eeg sz start|100 no clinical seizure|120 1|200 eeg sz end",
    "60 SZ EVENT # (PB SZ)|66 Z ELECTROGRAPHIC ONS|85 z clinical onset|89 MARK ON|110 MARK OFF|112 Z RHYTHMIC SPIKE"
    "|119 z ictal cry|200 Z SEIZURE OVER|201 Z 2 MINUTE SEIZURE",
    "60 * poss r onset|62 Z ELELCTROGRAPHIC ON|90 Z ICTAL BUILD|180 Z DEVOLUTION|200 Z ELECTROGRAPHIC END",
    "60 SZ EVENT #(EEG SZ)|95 Z ICTAL EVOLUTION LA|200 Z EVENT OVER|230 Z POST ICTAL DEPRESS|590 END",
]


def notes_of(text):
    rows = (row.split(" ", 1) for row in f"0 +0.000000|0 Segment: REC START REC EEG|0 A1+A2 OFF|{text}".split("|"))
    return [(float(onset_s), words) for onset_s, words in rows]


def inside(recording, text):
    events = tuple(Event(onset_s, 0, "mark", text=words) for onset_s, words in notes_of(text))
    return references_for([replace(recording, events=events)], None)[0]


def beside(recording, text, task="ictal"):
    stem = recording.path.with_name(f"sub-1_task-{task}_run-01")
    rows = (
        f"{onset_s}\t0.0\t{words}\t{at}\t{onset_s * 1000:.0f}\n" for at, (onset_s, words) in enumerate(notes_of(text))
    )
    Path(f"{stem}_events.tsv").write_text("onset\tduration\ttrial_type\tvalue\tsample\n" + "".join(rows))
    return references_for([replace(recording, path=Path(f"{stem}_ieeg.vhdr"))], None)[0]


@pytest.mark.parametrize("read", [inside, beside])
@pytest.mark.parametrize("text", CLINICAL_NOTES)
def test_a_clinicians_notes_are_one_seizure_and_all_the_others_are_counted(night, read, text):
    reference = read(night, text)
    assert (plain(reference), reference.kinds) == ([(60, 140, "run", True)], ("run",))
    left_out = re.findall(r"left out.*?: (\d+)\. They are", " ".join(reference.warnings))
    assert sum(map(int, left_out)) == len(notes_of(text)) - 2
    assert "'A1+A2 OFF'" in reference.warnings[-1]


@pytest.mark.parametrize(
    ("text", "spans"),
    [
        ("60 SZ EVENT # (PB SZ)|70 Z ICTAL BUILD|100 GTC|190 sz continues", [(60, 0)]),
        ("10 onset|20 offset|22 onset|30 offset|32 sz|40 offset", [(10, 10), (22, 8), (32, 8)]),
        ("10 onset|14 polyspikes", [(10, 0)]),
        ("10 onset|40 onset|50 offset", [(10, 0), (40, 10)]),
        ("10 left temporal seizure|40 right temporal seizure", [(10, 0), (40, 0)]),
        ("10 onset|30 HV end|40 photic off|50 sleep onset|70 offset", [(10, 60)]),
    ],
)
def test_notes_neither_hide_a_second_seizure_nor_make_one(night, text, spans):
    assert [(label.onset_s, label.duration_s) for label in inside(night, text).labels] == spans


@pytest.mark.parametrize(
    "text",
    [
        "5 start|99 end",
        "5 sleep onset|99 offset",
        "5 stimulus onset",
        "5 event onset|6 event offset",
        "5 onset of drowsiness",
        "5 no clear onset",
    ],
)
def test_the_onset_of_something_else_is_no_seizure(night, text):
    with pytest.raises(NoMarks):
        inside(night, text)
    with pytest.raises(NoMarks):
        beside(night, text, "rest")


def test_a_bids_task_may_say_whether_there_is_a_seizure(night):
    assert plain(beside(night, "22 start|46 end")) == [RUN]
    between = beside(night, "104 DEEPER SLEEP", "interictal")
    assert (between.labels, between.kinds) == ((), ("run",))


def test_a_spike_that_is_marked_as_such_within_a_seizure_is_kept(night):
    assert plain(inside(night, "22 onset|30 spike|46 offset")) == [RUN, (30, 0, "spike", True)]


def test_a_denied_seizure_is_kept_as_a_rejected_label(night):
    reference = references_for([replace(night, events=(Event(3, 4, "mark", text="not a seizure"),))], None)[0]
    assert plain(reference) == [(3, 4, "run", False)]
    assert "Read as no seizure: 'not a seizure'." in reference.warnings


def test_a_name_goes_to_the_recording_in_its_folder(night, tmp_path):
    first, second = (replace(night, path=tmp_path / folder / "eeg.edf") for folder in ("p1", "p2"))
    write_patient(first.path)
    table = tmp_path / "marks.csv"
    table.write_text("file,onset,duration,kind\np1/eeg.edf,22,24,seizure\n")
    assert [plain(each) for each in references_for([first, second], table)] == [[RUN], []]
    assert plain(references_for([second], table)[0]) == []
    table.write_text("file,onset,duration,kind\nD:\\old\\p1\\eeg.edf,5,5,seizure\nD:\\old\\p2\\eeg.edf,22,24,seizure\n")
    assert plain(references_for([second], table)[0]) == [RUN]
    table.write_text("file,onset,duration,kind\neeg.edf,22,24,seizure\n")
    with pytest.raises(EspigaError, match="Write each file with its folder"):
        references_for([first, second], table)


def test_espigas_own_findings_beside_a_recording_are_not_its_marks(night, tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\tdetected_at\n22\t24\tspike_wave\t23\n")
    with pytest.raises(NoMarks, match="own findings"):
        references_for([night], None)


def test_the_stimuli_beside_a_bids_recording_are_not_its_marks(night, tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\n22\t0\t1\n30\t2\tn/a\n40\t1\tblink\n")
    with pytest.raises(NoMarks):
        references_for([night], None)


@pytest.mark.parametrize("text", ["peak_s,polarity\n3.5,negative\n", "recording,start,end\na,5,9\n", "a,b\nc,d\n"])
def test_a_table_of_results_with_the_recordings_name_is_not_its_marks(night, tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert own_seizures(night, [], []) == []
    with pytest.raises(NoMarks):
        references_for([night], None)


def test_a_list_beside_a_recording_speaks_only_for_its_own_files(night, tmp_path):
    (tmp_path / "chb01-summary.txt").write_text(FORMS["chb01-summary.txt"])
    with pytest.raises(NoMarks):
        references_for([replace(night, path=tmp_path / "other.edf")], None)
    assert references_for([replace(night, path=tmp_path / "chb01_02.edf")], None)[0].kinds == ("run",)
