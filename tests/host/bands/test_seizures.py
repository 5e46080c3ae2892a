import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from espiga_firmware.errors import EspigaError
from espiga_host.bands.seizures import Seizure, read_seizure_list

HEADER = "file,start,end,channel\n"
ROWS = "a.edf,2996,3036.5,18\nquiet.edf,0,0,18\nward/night 2.edf,60,75,Cz-Pz\n"
CLEAN = HEADER + ROWS
FORMS = {
    "clean": CLEAN,
    "no header": ROWS,
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace("36.5", "36,5"),
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "spaces, no header": ROWS.replace(",", "  "),
    "spaces and quotes": CLEAN.replace(",", " ").replace("ward/night 2.edf", '"ward/night 2.edf"'),
    "spaces and a header of several words": "file name  start (s)  end (s)  channel\n" + ROWS.replace(",", "  "),
    "Excel": ("sep=,\r\n" + CLEAN.replace("\n", ",,\r\n") + ",,,,,\r\n").encode("utf-8-sig"),
    "titles, comments and a total": f"Crisis de 2024,,,\n\n{HEADER}# checked\n{ROWS}Total,3056,3111.5,\nSee notes\n",
    "remarks after the rows": HEADER + ROWS.replace("\n", "  # left, and long\n"),
    "title and no header": f"Seizures\n{ROWS}",
    "Spanish in Latin-1": f"Archivo,Inicio (s),Fin (s),Canal,Duración\n{ROWS}".encode("latin-1"),
    "unknown header": f"EEG,t0,t1,lead\n{ROWS}",
    "other order": "Channel,End,Start,File\n18,3036.5,2996,a.edf\nCz-Pz,75,60,ward/night 2.edf\n",
    "durations": "file,onset,duration,channel\na.edf,2996,40.5,18\nward/night 2.edf,60,15,Cz-Pz\n",
    "clock times and units": ROWS.replace("2996,3036.5", "0:49:56,50:36.5").replace("60,75", "1 min,75 s"),
    "thousands": CLEAN.replace("2996,3036.5,18", '"2,996","3,036.5",18.0'),
    "Windows paths, any case, no suffix": CLEAN.replace("ward/night 2.edf", ".\\ward\\NIGHT 2"),
    "an index and a margin": ",n," + HEADER + "".join(f",{n},{row}\n" for n, row in enumerate(ROWS.splitlines())),
}


@pytest.fixture
def listed(tmp_path):
    (tmp_path / "ward").mkdir()
    (tmp_path / "ward" / "night 2.edf").touch()

    def read(content):
        (tmp_path / "list.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_seizure_list(tmp_path / "list.csv", [])

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form_gives_the_same_seizures(listed, tmp_path, form):
    assert listed(FORMS[form]) == [
        (tmp_path / "a.edf", Seizure(2996, 3036.5, "18")),
        (tmp_path / "ward" / "night 2.edf", Seizure(60, 75, "Cz-Pz")),
    ]


def test_a_chb_mit_summary_gives_numbered_and_unnumbered_seizures(listed):
    text = (
        "File Name: a.edf\nFile Start Time: 17:20:05\nNumber of Seizures in File: 0\n\n"
        "File Name: b.edf\nNumber of Seizures in File: 1\n"
        "Seizure Start Time: 417 seconds\nSeizure End Time: 532 seconds\n"
        "File Name: c.edf\nNumber of Seizures in File: 2\n"
        "Seizure 1 Start Time:  5 seconds\nSeizure 1 End Time: 9 seconds\n"
        "Seizure 2 Start Time: 20 seconds\nSeizure 2 End Time: 30 seconds\n"
    )
    found = [(path.name, seizure.start_s, seizure.end_s) for path, seizure in listed(text)]
    assert found == [("b.edf", 417, 532), ("c.edf", 5, 9), ("c.edf", 20, 30)]


def test_the_published_summary_lists_its_five_seizures(recordings):
    found = read_seizure_list(recordings / "as-published" / "chb05-summary.txt", [])
    assert [seizure.start_s for _, seizure in found] == [417, 1086, 2317, 2451, 2348]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "a.edf,50,40,1\n", "line 2: a seizure cannot start at 50 s and end at 40 s"),
        (HEADER + "a.edf,soon,40,1\n", "line 2: column 2 holds 'soon'"),
        (HEADER + ",10,40,1\n", "line 2: it names no file"),
        ('a.edf,"2,996","3,036",1\n', "may be 2996 or 2.996"),
        ("a.edf,10,5,20,5,1\n", "decimal commas"),
        (HEADER + "a.edf,10,5,20,5,1\n", "decimal commas"),
        ("start,end\n10,20\n", "no column named `file`"),
        ("recording,beta_before,beta_during,beta_after\na,0.1,0.2,0.3\n", "--stats"),
        ("", "lists no seizure"),
    ],
)
def test_a_row_that_is_wrong_or_ambiguous_is_named(listed, text, cause):
    with pytest.raises(EspigaError, match=cause):
        listed(text)


@settings(max_examples=150)
@given(
    form=st.sampled_from([text for text in FORMS.values() if isinstance(text, str)]),
    edits=st.lists(st.tuples(st.integers(0, 100), st.integers(0, 20), st.text('\n,;\t "#-.:e019/~\\µ', max_size=4))),
)
def test_a_mutated_table_ends_in_seizures_or_a_message(listed, form, edits):
    for at, removed, scrap in edits:
        form = form[:at] + scrap + form[at + removed :]
    try:
        assert all(0 <= seizure.start_s < seizure.end_s for _, seizure in listed(form))
    except EspigaError as error:
        assert "list.csv" in str(error)
