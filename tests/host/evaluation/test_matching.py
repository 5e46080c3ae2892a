from itertools import product
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from espiga_device.eeg.events import Event
from espiga_host.evaluation.matching import Scope, compare, pair_by_time
from espiga_host.evaluation.reference import ReferenceLabel

WHOLE = Scope()


def spike(peak_s):
    return Event(peak_s - 0.03, 0.06, "spike", detected_at_s=peak_s + 0.4)


def marked(*times_s):
    return [ReferenceLabel(time_s, 0, "spike") for time_s in times_s]


def errors(marks, events, scope=WHOLE):
    cases = compare(marks, events, scope)
    return [(case.outcome, round(case.time_s, 2)) for case in cases if case.outcome in ("missed", "false")]


def test_a_detection_finds_one_mark_and_the_nearest():
    assert errors(marked(5.0, 5.2), [spike(5.12)]) == [("missed", 5.0)]
    assert errors(marked(5.0), [spike(4.9), spike(5.05)]) == [("false", 4.9)]


@settings(max_examples=200)
@given(st.integers(0, 10**6).map(Random), st.integers(0, 12), st.integers(0, 12))
def test_pairs_are_those_of_a_search_through_every_pair(random, n_labels, n_times):
    labels = [ReferenceLabel(random.uniform(0, 2), random.choice((0, 0, 0.8)), "spike") for _ in range(n_labels)]
    times_s = [random.uniform(0, 2) for _ in range(n_times)]
    every = product(range(n_labels), range(n_times))
    expected = {}
    for distance_s, one, other in sorted((abs(times_s[b] - labels[a].middle_s), a, b) for a, b in every):
        is_free = one not in expected and other not in expected.values()
        if is_free and distance_s <= max(0.15, labels[one].duration_s / 2):
            expected[one] = other
    assert pair_by_time(labels, times_s, 0.15) == expected


def test_the_tolerance_decides_what_is_near():
    assert errors(marked(5.0), [spike(5.2)]) == [("missed", 5.0), ("false", 5.2)]
    assert errors(marked(5.0), [spike(5.2)], Scope(spike_tolerance_s=0.25)) == []


def test_a_wave_marked_as_no_spike_is_false_if_detected_and_no_miss_if_not():
    assert errors([ReferenceLabel(at_s, 0, "spike", is_real=False) for at_s in (5, 9)], [spike(5)]) == [("false", 5)]


def test_either_alarm_finds_a_run_and_the_first_gives_the_delay():
    alarms = [Event(21, 4, "spike_wave", detected_at_s=22), Event(30, 9, "seizure", detected_at_s=39)]
    marks = [ReferenceLabel(20.5, 20, "run"), ReferenceLabel(100, 5, "run")]
    assert [case.delay_s for case in compare(marks, alarms, WHOLE) if case.outcome == "found"] == [pytest.approx(1.5)]
    assert errors(marks, [*alarms, Event(60, 3, "seizure")]) == [("false", 60), ("missed", 100)]


def test_the_spikes_of_a_run_are_false_only_if_the_reader_marked_its_spikes():
    run, events = ReferenceLabel(20, 5, "run"), [Event(20, 5, "spike_wave"), spike(21), spike(22)]
    assert errors([run], events) == []
    assert errors([run, *marked(21)], events) == [("false", 22)]


def test_only_the_scope_is_scored_and_its_edge_splits_no_pair():
    assert errors(marked(1, 9.95, 15), [spike(3), spike(10.02), spike(30)], Scope(10, 20)) == [("missed", 15)]
