"""Python's sets of whole seconds, and searches through every interval, are the judges."""

from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from espiga_device.eeg.events import Event
from espiga_device.eeg.intervals import IntervalIndex, Intervals, clusters

times = st.integers(-5, 30)
any_pairs = st.lists(st.tuples(times, times), max_size=6)
forward = st.tuples(times, times).map(lambda pair: tuple(sorted(pair)))


def seconds(intervals):
    return {second for onset, end in intervals for second in range(onset, end)}


@given(any_pairs, any_pairs)
def test_intervals_combine_as_sets_of_seconds(one, other):
    first, second = Intervals(one), Intervals(other)
    for result, expected in (
        (first, seconds(one)),
        (first & second, seconds(one) & seconds(other)),
        (first - second, seconds(one) - seconds(other)),
        (Intervals.union((first, second)), seconds(one) | seconds(other)),
    ):
        assert (seconds(result), result.total_s) == (expected, len(expected))
        assert len(result) == sum(second - 1 not in expected for second in expected)
        assert all(earlier < later for earlier, later in pairwise(edge for each in result for edge in each))


@given(any_pairs, times, times)
def test_a_set_says_what_it_has_of_an_interval(pairs, from_s, to_s):
    intervals, shared = Intervals(pairs), seconds(pairs) & set(range(from_s, to_s))
    assert seconds(intervals.between(from_s, to_s)) == shared
    assert (intervals.covered_s(from_s, to_s), intervals.overlaps(from_s, to_s)) == (len(shared), bool(shared))
    assert intervals.holds(from_s) == intervals.holds(from_s + 0.5) == (from_s in seconds(pairs))


@given(st.lists(forward, max_size=8), st.integers(0, 4))
def test_a_cluster_ends_at_the_first_gap_that_is_too_wide(pairs, within_s):
    groups = clusters(pairs, lambda pair: pair, within_s)
    ordered = sorted(pairs, key=lambda pair: pair[0])
    assert [pair for group in groups for pair in group] == ordered
    after_a_gap = [pair for at, pair in enumerate(ordered) if all(pair[0] - end > within_s for _, end in ordered[:at])]
    assert [group[0] for group in groups] == after_a_gap


@given(st.lists(forward, max_size=8), forward)
def test_the_index_finds_the_earliest_interval_that_meets_another(pairs, asked):
    meeting = [at for at, (onset, end) in enumerate(pairs) if onset <= asked[1] and end >= asked[0]]
    index = IntervalIndex(pairs)
    assert index.first_meeting(*asked) == min(meeting, key=lambda at: pairs[at][0], default=None)
    assert index.meets(*asked) == bool(meeting)


def test_events_give_their_times_and_near_intervals_can_be_joined():
    assert list(Intervals.of([Event(4.0, 1.5, "gap"), Event(1.0, 3.0, "gap"), Event(9.0, 0.0, "note")])) == [(1, 5.5)]
    assert list(Intervals([(0, 1), (3, 4), (6.5, 7)], within_s=2)) == [(0, 4), (6.5, 7)]
