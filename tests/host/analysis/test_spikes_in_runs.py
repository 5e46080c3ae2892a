"""Which spikes fold under a run."""

from espiga_device.eeg.events import Event
from espiga_host.analysis.judgements import judgement_on
from espiga_host.analysis.reviewed_events import ReviewedEvent
from espiga_host.analysis.spikes_in_runs import spikes_in_runs


def test_a_spike_belongs_to_the_run_around_it_unless_that_was_rejected():
    dismissed = Event(30, 5, "spike_wave")
    runs = [ReviewedEvent(Event(10, 5, "spike_wave")), ReviewedEvent(Event(20, 5, "seizure"))]
    runs.append(ReviewedEvent(dismissed, judgement_on(dismissed, "rejected")))
    spikes = [ReviewedEvent(Event(onset_s, 0.06, "spike")) for onset_s in (22, 8, 9.8, 12, 15.1, 16, 32)]
    assert spikes_in_runs([*runs, *spikes]) == {3: 1, 5: 0, 6: 0, 7: 0}
    assert spikes_in_runs(spikes) == spikes_in_runs(runs) == {}
