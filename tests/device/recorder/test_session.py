import pytest

from espiga_device.eeg.events import Findings, Verdict
from espiga_device.recorder.session import Span
from tests.device.formats.test_tables import MEASURED, RUN


def test_a_run_across_a_roll_over_is_in_both_sessions_and_a_spike_in_one():
    findings = Findings((MEASURED, RUN), (), (Verdict(9, False), Verdict(10, True)))
    before, after = Span(0, 10).cut(findings), Span(10, 20).cut(findings)
    assert [(event.trial_type, event.onset_s, event.duration_s) for event in before.events] == [("spike_wave", 8, 2)]
    assert [(event.onset_s, event.duration_s) for event in after.events] == [(0, 0.07), (0, 2.5)]
    assert (before.spikes, after.spikes[0].peak_s) == ((), pytest.approx(0.03))
    assert (before.verdicts, after.verdicts) == ((Verdict(9, False),), (Verdict(0, True),))
