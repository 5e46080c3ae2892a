"""The report's numbers, on a study small enough to count by eye."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from espiga_device.detection.settings import DetectionSettings
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES
from espiga_device.eeg.events import Event, Verdict
from espiga_device.formats.summary import Summary
from espiga_host.analysis.judgements import judgement_on
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.analysis.reviewed_events import ReviewedEvent
from espiga_host.report import discharges, overview
from espiga_host.report.document import Facts, Table, Text
from espiga_host.report.quality import signal_quality
from espiga_host.report.tallies import Spans, Tallies
from espiga_host.report.wording import clock, duration, percent
from tests.host.cartography.scalps import RATE_HZ, recording_of, spike_at


def reviewed(event, status=None):
    return ReviewedEvent(event, status and judgement_on(event, status), detected=status != "added")


def spike(peak_s, status=None, duration_ms=60):
    return reviewed(Event(peak_s - 0.03, 0.06, "spike", spike=spike_at(peak_s, duration_ms=duration_ms)), status)


@pytest.fixture(scope="module")
def tallies():
    """Two minutes of rest, of which 30 s are rejected, around one of hyperventilation."""
    own = (Event(100, 20, "lead_off", ("T8",)), Event(170, 2, "gap"))
    events = [
        reviewed(Event(0, 30, "mark", label="phase", text="eyes_closed")),
        reviewed(Event(60, 60, "mark", label="phase", text="hyperventilation")),
        reviewed(Event(30, 28, "artifact_muscle")),
        reviewed(Event(50, 1, "artifact_blink")),
        *(spike(10, "accepted", 40), spike(11, "rejected", 999), spike(130, None, 50)),
        *(spike(60.01), spike(70, "added", 80), spike(80), spike(90)),
        reviewed(Event(89, 2, "spike_wave", frequency_hz=3.0), "accepted"),
        reviewed(Event(116, 10, "spike_wave", frequency_hz=3.5)),
        reviewed(Event(140, 20, "spike_wave"), "rejected"),
        *map(reviewed, own),
    ]
    classes = dict.fromkeys(range(30, 58), ("muscle",)) | {50: ("blink", "muscle"), 170: ("gap",), 171: ("gap",)}
    verdicts = tuple(Verdict(second, second in classes, classes.get(second, ())) for second in range(180))
    times_s = np.arange(180 * RATE_HZ) / RATE_HZ
    samples_uv = np.sqrt(2) * (20 * np.sin(2 * np.pi * 10 * times_s) + 5 * np.sin(2 * np.pi * 60 * times_s))
    recording = recording_of(np.tile(samples_uv, (8, 1)), DEFAULT_ELECTRODES, own)
    summary = Summary(duration_s=180, samples_lost=500, counts={})
    return Tallies(Analysis(recording, tuple(range(8)), summary, DetectionSettings(), tuple(events), verdicts))


def rows_of(section, kind=Table, index=0):
    return {row[0]: list(row[1:]) for row in [block for block in section.blocks if isinstance(block, kind)][index].rows}


def test_the_summary_leaves_out_rejected_events_and_says_what_is_unreviewed_or_lost(tallies):
    tiles, *others = overview.summary(tallies).blocks
    assert [tile[1] for tile in tiles.tiles] == ["6", "2", "8.0%", "0", "83.3%"]
    words = " ".join(block.words for block in others if isinstance(block, Text))
    assert "5 of 10 discharges have not been reviewed" in words
    assert "500 samples on each channel, in 1 gap" in words
    assert "A lead was off for 20 s (T8)" in words


def test_reviewed_events_are_told_from_unreviewed_ones(tallies):
    rows = rows_of(overview.review_state(tallies.analysis))
    assert rows["Spikes and sharp waves"] == ["1", "1", "4", "6", "1"]
    assert rows["Spike-wave runs"] == ["1", "0", "1", "2", "1"]


def test_hyperventilation_is_compared_with_rest_over_usable_time(tallies):
    section = discharges.by_phase(tallies)
    assert rows_of(section) == {
        "Rest": ["2 min", "90 s", "2", "1.3", "0", "0.0", "6.7%", "0"],
        "– eyes closed": ["30 s", "30 s", "1", "2.0", "0", "0.0", "0.0%", "0"],
        "Hyperventilation": ["60 s", "60 s", "4", "4.0", "2", "2.0", "10.0%", "0"],
    }
    assert "4.0 against 1.3 spikes a minute" in section.blocks[0].words


def test_runs_are_listed_with_their_phase_and_status(tallies):
    section = discharges.spike_wave(tallies)
    assert rows_of(section, Facts)["Duration"] == ["median 6.0 s, from 2.0 to 10.0 s"]
    assert rows_of(section) == {
        "1:29.0": ["2.0", "3.0", "–", "hyperventilation", "accepted"],
        "1:56.0": ["10.0", "3.5", "–", "hyperventilation", "unreviewed"],
    }


def test_a_second_with_two_classes_is_rejected_once(tallies):
    section = signal_quality(tallies)
    assert rows_of(section) == {
        "Muscle": ["1", "28 s", "28 s", "15.6%"],
        "Samples lost": ["1", "2 s", "2 s", "1.1%"],
        "Blink": ["1", "1 s", "1 s", "0.6%"],
        "Any class": ["3", "30 s", "30 s", "16.7%"],
    }
    assert rows_of(section, index=1)["Fp2"] == ["20.0", "5.0", "0.0%", "T8", "20.0", "5.0", "11.1%"]


def test_the_ten_parameters_are_those_of_the_spikes_that_stand(tallies):
    rows = rows_of(discharges.parameters(tallies.analysis))
    assert len(rows) == 10
    assert rows["Duration 1, ms"] == ["58.3", "13.3", "42.5", "60.0", "75.0", "60.0", "60.0"]


def test_a_recovered_session_says_so(tallies):
    analysis = replace(tallies.analysis, summary=Summary(state="recovered", duration_s=180, samples_lost=0, counts={}))
    assert any("without closing" in getattr(block, "words", "") for block in overview.summary(Tallies(analysis)).blocks)


spans = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)


@given(spans, spans)
def test_spans_behave_as_sets_of_seconds(one, other):
    first, second = ({each for onset, end in given for each in range(onset, end)} for given in (one, other))
    assert (Spans(one) & Spans(other)).total_s == len(first & second)
    assert (Spans(one) - Spans(other)).total_s == len(first - second)
    assert Spans(one).total_until(np.array([12.0])) == len(first & set(range(12)))


def test_rounding_never_gives_sixty_seconds_or_hides_a_small_share():
    assert (clock(59.96), clock(3599.99), duration(3599.7)) == ("1:00.0", "1:00:00.0", "1 h")
    assert percent(3, 86_400) == "<0.1%"


def test_the_time_in_which_it_could_not_see_is_given_with_its_cause_and_is_not_usable(tallies):
    events = (Event(120, 45, "blind", ("C3", "C4"), label="hum"), Event(5, 9, "bad_electrode", ("O1",), label="noisy"))
    summary = Summary(duration_s=180, samples_lost=0, counts={}, blind_s=45)
    blinded = Tallies(replace(tallies.analysis, summary=summary, reviewed=tuple(map(reviewed, events))))
    section = signal_quality(blinded)
    assert "could not see for 45 s (25.0%)" in section.blocks[0].words
    assert rows_of(section) == {"Could not see: hum": ["C3, C4", "45 s"], "Noisy, left out": ["O1", "9 s"]}
    assert blinded.whole.usable_s == 180 - 30 - 45
    assert "did not check" in signal_quality(tallies).blocks[0].words
