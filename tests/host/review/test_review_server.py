import json
import signal
import subprocess
from contextlib import ExitStack
from dataclasses import replace
from urllib.parse import quote

import mne
import numpy as np
import pytest
from scipy.signal import welch

from espiga_device.eeg.electrodes import Channel
from espiga_device.eeg.events import Event
from espiga_device.eeg.recording import ArraySource, Recording
from espiga_host.analysis.judgements import load_judgements
from espiga_host.export.edf import write_edf
from espiga_host.review.flag_advice import without_flags
from espiga_host.review.spectrogram import FLOOR_DB, LEVELS_PER_DB, Spectrogram
from tests.host.review.review_server import ask, ask_json, review_server
from tests.host.synthetic_files import patient_recording, write_patient

OWN_EVENTS = (Event(1.0, 0.5, "gap"), Event(2.0, 0.5, "lead_off", ("T8",)))


class Opened:
    def __init__(self, url, path):
        self.path = path
        self.url = f"{url}api/recordings/{ask_json(f'{url}api/recordings')['only']}"
        self.facts = ask_json(self.url)

    def first(self, trial_type):
        return next(index for index, event in enumerate(self.facts["events"]) if event["trial_type"] == trial_type)

    def page(self, montage="longitudinal", view="raw", from_s=0, traces=""):
        with ask(f"{self.url}/page?from_s={from_s}&montage={montage}&view={view}&traces={quote(traces)}") as response:
            facts = json.loads(response.headers["Espiga-Page"])
            traces_uv = np.frombuffer(response.read(), "<f4").reshape(len(facts["names"]), -1)
            return facts, dict(zip(facts["names"], traces_uv, strict=True))

    def edit(self, action, **fields):
        return ask_json(f"{self.url}/marks", {"action": action, "edition": self.facts["edition"], **fields})


@pytest.fixture
def open_file():
    with ExitStack() as servers:
        yield lambda path: Opened(servers.enter_context(review_server(path)), path)


@pytest.fixture
def opened(open_file, tmp_path):
    return open_file(write_patient(tmp_path / "anna.bdf", events=OWN_EVENTS))


def test_a_page_holds_the_samples_that_mne_reads(opened):
    raw = mne.io.read_raw_bdf(opened.path, verbose="error")

    facts, traces_uv = opened.page(from_s=10)

    start = round(facts["start_s"] * facts["rate_hz"])
    fp1_uv, t7_uv = raw.get_data(["Fp1", "T7"], start, start + len(traces_uv["Fp1-T7"]), units="uV")
    assert start / 250 <= 10 and start + len(fp1_uv) >= 20 * 250
    np.testing.assert_allclose(traces_uv["Fp1-T7"], fp1_uv - t7_uv, atol=0.01)


def test_a_montage_of_ones_own_holds_what_mne_reads_and_invents_no_trace(opened):
    raw = mne.io.read_raw_bdf(opened.path, verbose="error")

    facts, traces_uv = opened.page(from_s=10, traces="fp1 - o2; T3-avg,\nC4, Fp1-A1, Pz, niño")

    assert facts["names"] == ["Fp1-O2", "T7-avg", "C4", *facts["missing"]]
    assert facts["missing"] == ["Fp1-A1", "Pz", "niño"] and np.isnan(traces_uv["Pz"]).all()
    start = round(facts["start_s"] * 250)
    read_uv = dict(zip(raw.ch_names, raw.get_data(None, start, start + len(traces_uv["C4"]), units="uV"), strict=True))
    wanted_uv = [read_uv["Fp1"] - read_uv["O2"], read_uv["T7"] - np.mean(list(read_uv.values()), axis=0), read_uv["C4"]]
    np.testing.assert_allclose(list(traces_uv.values())[:3], wanted_uv, atol=0.01)


@pytest.mark.parametrize(
    ("message", "on_the_page"),
    [
        ("Name them with --labels, as in --labels Fp1,Fp2.", "Name them with “Electrode names”, as in Fp1,Fp2."),
        ("Probably mV taken for µV (--unit mV).", "Probably mV taken for µV (“Unit” set to mV)."),
        ("It is a list. Give it with --marks. Or use --rate.", "It is a list. Or use “Sampling rate (Hz)”."),
        ("a--unit b --unit.edf is empty.", "a--unit b --unit.edf is empty."),
    ],
)
def test_advice_on_a_page_names_its_controls(message, on_the_page):
    assert without_flags(message) == on_the_page


def test_what_was_not_measured_is_blank_and_never_a_flat_line(opened):
    _, traces_uv = opened.page()

    def blank_s(name):
        return np.isnan(traces_uv[name]).sum() / 250

    assert (blank_s("Fp1-T7"), blank_s("Fp2-T8"), blank_s("T8-O2")) == (0.5, 1.0, 1.0)


def test_the_clean_view_rejects_a_blink_until_it_is_dismissed_and_never_the_run(opened):
    assert opened.page()[0]["rejected_seconds"] == []
    assert 5 in opened.page(view="clean")[0]["rejected_seconds"]

    opened.edit("judge", ids=[opened.first("artifact_blink")], status="rejected")
    opened.edit("add", trial_type="artifact_muscle", onset_s=14, duration_s=5)

    assert 5 not in opened.page(view="clean")[0]["rejected_seconds"]
    later = opened.page(view="clean", from_s=14)[0]["rejected_seconds"]
    assert 14 in later and not {17, 18} & set(later)


def test_a_spikes_key_points_lie_on_the_wave_that_is_shown(opened):
    details = ask_json(f"{opened.url}/events/{opened.first('spike')}")

    wave, spike = details["wave"], details["spike"]
    times_s = wave["start_s"] + np.arange(len(wave["samples_uv"])) / wave["rate_hz"]
    on_wave_uv = np.interp(spike["key_times_s"], times_s, wave["samples_uv"])
    np.testing.assert_allclose(on_wave_uv, spike["key_values_uv"], atol=0.03 * spike["parameters"]["amplitude_uv"])


def test_an_added_spike_is_measured_as_its_sine_demands(open_file, tmp_path):
    sine_uv = 50 * np.sin(2 * np.pi * 12.5 * np.arange(2500) / 250)
    write_edf(Recording(tmp_path, 250, 2500, (Channel("Cz", "Cz"),), ArraySource(sine_uv[None])), tmp_path / "a.bdf")
    opened = open_file(tmp_path / "a.bdf")

    (added,) = opened.edit("add", trial_type="spike", onset_s=4.03, channel="Cz")["touched"]

    spike = ask_json(f"{opened.url}/events/{added}")["spike"]
    assert spike["parameters"]["duration_1_ms"] == pytest.approx(80, abs=0.5)
    assert spike["parameters"]["amplitude_a_uv"] == pytest.approx(100, rel=0.03)
    assert spike["peak_s"] == pytest.approx(4.02 if spike["polarity"] == "positive" else 4.06, abs=0.002)


def test_adding_what_was_detected_accepts_it_rather_than_doubling_it(opened):
    peak = ask_json(f"{opened.url}/peaks")[0]
    spike, peak_s, channel = peak["id"], peak["peak_s"], peak["channel"]

    marks = opened.edit("add", trial_type="spike", onset_s=peak_s + 0.01, channel=channel)["marks"]

    assert (marks["statuses"], marks["unmatched"]) == ([{"id": spike, "status": "accepted"}], [])


@pytest.mark.parametrize(
    ("action", "fields", "cause"),
    [
        ("judge", {"ids": [0], "status": "accepted", "edition": "of another analysis"}, "Reload"),
        ("judge", {"ids": [-1], "status": "accepted"}, "no longer there"),
        ("judge", {"ids": [0], "status": "rejected"}, "facts of the recording"),
        ("add", {"trial_type": "seizure", "onset_s": 99, "duration_s": 1}, "ends at 24 s"),
        ("add", {"trial_type": "seizure", "onset_s": 1}, "needs a duration"),
        ("add", {"trial_type": "=cmd", "onset_s": 1, "duration_s": 1}, "not valid"),
        ("add", {"trial_type": "spike", "onset_s": 1, "channel": "Pz"}, "has no Pz"),
        ("move", {"id": 0, "onset_s": 1, "duration_s": 1}, "facts of the recording"),
        ("undo", {}, "nothing to undo"),
        ("redo", {}, "nothing to redo"),
    ],
)
def test_a_bad_edit_is_refused_with_its_cause_and_saves_nothing(opened, action, fields, cause):
    assert cause in opened.edit(action, **fields)["error"]
    assert list(opened.path.parent.iterdir()) == [opened.path]


@pytest.mark.parametrize(
    "query", ["from_s=nan", "from_s=-1", "from_s=0&span_s=1e6", "from_s=0&montage=x", "from_s=0&view=suppressed", ""]
)
def test_a_bad_page_is_refused(opened, query):
    assert ask(f"{opened.url}/page?{query}").status == 400


def test_another_site_can_neither_read_nor_mark(opened):
    edit = {"action": "judge", "edition": opened.facts["edition"], "ids": [opened.first("spike")], "status": "rejected"}

    assert ask(opened.url, Host="example.org").status == 403
    assert ask(f"{opened.url}/marks", edit, Origin="http://example.org").status == 403
    assert load_judgements(opened.path) == ()


def test_the_list_holds_recordings_at_any_depth_and_results_and_nothing_outside(espiga, tmp_path):
    for name in ("ward/night-10.edf", "ward/night-2.edf", "../outside.edf"):
        write_patient(tmp_path / "data" / name, duration_s=3)
    espiga("analyze", tmp_path / "data/ward/night-2.edf", "--out", tmp_path / "data/Results")

    with review_server(tmp_path / "data") as url:
        listed = ask_json(f"{url}api/recordings")["recordings"]
        facts = [ask_json(f"{url}api/recordings/{entry['id']}/facts") for entry in listed]
        assert ask(f"{url}api/recordings/..%2Foutside.edf").status == 404

    assert [entry["name"] for entry in listed] == ["Results/night-2", "ward/night-2.edf", "ward/night-10.edf"]
    assert [(each["duration_s"], each["counts"] is not None) for each in facts] == [(3, True), (3, False), (3, False)]


def test_the_spectrogram_agrees_with_welch_and_keeps_left_on_the_left():
    recording = patient_recording()
    samples_uv = np.random.default_rng(0).normal(0, 10, (8, 250 * 3000))
    samples_uv[4] += 40 * np.sin(2 * np.pi * 6 * np.arange(samples_uv.shape[1]) / 250)  # T7
    recording = replace(recording, n_samples=samples_uv.shape[1], source=ArraySource(samples_uv))
    spectrogram = Spectrogram(recording, range(8))

    left_db, right_db = 10 * np.log10((10 ** (spectrogram.piece(0) / LEVELS_PER_DB / 10)).mean(axis=0)) + FLOOR_DB

    left_uv = samples_uv[[0, 2, 0, 4]] - samples_uv[[2, 6, 4, 6]]
    hz, power = welch(left_uv, 250, nperseg=500)
    assert spectrogram.plan.sides == ("left", "right")
    np.testing.assert_allclose(left_db, 10 * np.log10(power.mean(axis=0))[(hz > 0) & (hz <= 30)], atol=1)
    assert left_db[11] > right_db[11] + 20


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("absent.edf", (), "absent.edf"),
        ("anna.edf", ("--electrodes", "Pz"), "has no Pz"),
        ("anna.edf", ("--host", "0.0.0.0"), "token and TLS"),
    ],
)
def test_the_command_refuses_before_it_listens(espiga, tmp_path, name, options, cause):
    write_patient(tmp_path / "anna.edf")

    refused = espiga("review", tmp_path / name, "--port", 0, *options)

    assert (refused.returncode, refused.stdout) == (2, "")
    assert cause in refused.stderr


def test_the_command_prints_its_address_serves_an_empty_folder_and_ends_on_ctrl_c(espiga_command, tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*espiga_command, "review", tmp_path, "--port", "0"], **pipes) as server:
        try:
            url = server.stdout.readline().strip()
            assert ask_json(f"{url}api/recordings")["recordings"] == []
        finally:
            server.send_signal(signal.SIGINT)
        assert "Traceback" not in server.stderr.read()

    assert url.startswith("http://127.0.0.1:")
    assert server.returncode == 0
