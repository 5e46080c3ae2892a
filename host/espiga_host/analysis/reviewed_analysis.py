"""An analysis as it stands after review, held in memory: what maps, reports and notebooks work from."""

from dataclasses import dataclass, field
from functools import cached_property

from espiga_device.detection.settings import DetectionSettings
from espiga_device.eeg.events import Event, Spike, Verdict
from espiga_device.eeg.recording import Recording
from espiga_device.formats.summary import Summary
from espiga_host.analysis.results import Results
from espiga_host.analysis.reviewed_events import ReviewedEvent, reviewed_verdicts
from espiga_host.analysis.spike_groups import SpikeGroup, group_spikes
from espiga_host.analysis.spike_waves import SpikeWaves


@dataclass(frozen=True)
class Analysis:
    recording: Recording
    rows: tuple[int, ...] = field(repr=False)  # the channels that were analysed
    summary: Summary = field(repr=False)
    settings: DetectionSettings = field(repr=False)
    reviewed: tuple[ReviewedEvent, ...] = field(repr=False)  # every event with its status, the rejected ones too
    verdicts: tuple[Verdict, ...] = field(repr=False)

    @classmethod
    def of(cls, results: Results) -> "Analysis":
        """Reads the results and applies their judgements. A spike that the reviewer added is measured here."""
        waves = SpikeWaves(results.recording, results.rows, results.settings.montage)
        reviewed = tuple(
            waves.unmatched_event(each.judgement) if each.judgement and not each.detected else each
            for each in results.reviewed()
        )
        verdicts = tuple(reviewed_verdicts(results.verdicts, reviewed))
        return cls(results.recording, results.rows, results.summary, results.settings, reviewed, verdicts)

    def kept(self, trial_type: str) -> list[ReviewedEvent]:
        """Returns the events of one type that are not rejected."""
        return [each for each in self.reviewed if each.event.trial_type == trial_type and each.status != "rejected"]

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """Those that are not rejected, in order of onset."""
        return tuple(each.event for each in self.reviewed if each.status != "rejected")

    @cached_property
    def spikes(self) -> tuple[Spike, ...]:
        """The measured waves of the spikes that are not rejected."""
        return tuple(event.spike for event in self.events if event.spike)

    @cached_property
    def groups(self) -> tuple[SpikeGroup, ...]:
        """Of similar spikes, the largest first. Their members are indices of `spikes`."""
        return group_spikes(self.recording, self.spikes)
