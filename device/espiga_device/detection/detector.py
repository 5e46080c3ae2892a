"""The one detector that the monitor and offline analysis share."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from espiga_device.detection.arbiter import Arbiter
from espiga_device.detection.artifacts.counter import ArtifactCounter
from espiga_device.detection.auxiliary.inputs import AuxiliaryInputs
from espiga_device.detection.block import RATE_HZ, TICKS_PER_SECOND, Block, WholeSeconds
from espiga_device.detection.conditioner import Conditioner
from espiga_device.detection.discharges.network import Models, load_models
from espiga_device.detection.discharges.search import DischargeSearch
from espiga_device.detection.discharges.seizures import SEIZURE_BREAK_S
from espiga_device.detection.settings import STRICTNESS, DetectionSettings, Sensitivity
from espiga_device.detection.sight.sight import Sight
from espiga_device.eeg.electrodes import Channel
from espiga_device.eeg.events import ChannelQuality, Event, Findings, Verdict
from espiga_device.eeg.montage import named_montage
from espiga_device.eeg.recording import Samples
from espiga_firmware.errors import EspigaError

_VALUES_AT_ONCE = 240_000  # two minutes of eight channels: fewer cost time, more cost memory
_FLUSH_S = SEIZURE_BREAK_S + 3  # of silence, after which everything has ended and been judged
_CLEAN_AFTER_S = 4.0  # the artifact window reaches 3 s back, and a discharge's slow wave outlasts it


class Detector:
    """Finds events in a stream of samples. The result does not depend on the size of the blocks."""

    def __init__(
        self,
        channels: Sequence[Channel],
        rate_hz: float,
        settings: DetectionSettings,
        full_scale_uv: float | None = None,
        models: Models | None = None,
    ) -> None:
        self._auxiliary = AuxiliaryInputs(channels, rate_hz, settings.montage, full_scale_uv)
        channels = self._auxiliary.eeg_channels
        self._conditioner = Conditioner(len(channels), rate_hz)
        montage = named_montage(channels, settings.montage)
        self._search = DischargeSearch(len(channels), montage, settings, full_scale_uv, models or load_models())
        self._seconds = WholeSeconds()
        self._counter = ArtifactCounter(channels, montage, settings.artifacts, full_scale_uv)
        self._arbiter = Arbiter(self._counter.classes, self._counter.rejecting)
        self._sight = Sight(channels, montage, self._time_s)

        self.best_block_s = max(1, _VALUES_AT_ONCE // round(len(channels) * max(rate_hz, RATE_HZ)))
        self._rate_hz = rate_hz
        self._channel_names = tuple(channel.name for channel in channels)
        self._strictness = STRICTNESS[settings.sensitivity]
        self._n_samples = 0
        self._episodes: tuple[Event, ...] = ()
        self._last_discharge_s = -math.inf

    def push(self, samples_uv: Samples) -> Findings:
        """(channels, n), NaN where nothing was measured."""
        in_gap = np.flatnonzero(np.isnan(self._auxiliary.eeg_of(samples_uv)).all(axis=0))
        if in_gap.size:
            self._arbiter.note_gap(np.unique((self._n_samples + in_gap) // self._rate_hz).astype(int).tolist())
        self._n_samples += samples_uv.shape[1]
        return self._take(samples_uv)

    def finish(self) -> Findings:
        """Ends the open events at the last sample and returns them. Push nothing after this."""
        end_s = self._n_samples / self._rate_hz
        unusable = self._sight.finish(end_s)
        rest = self._take(np.full((self._auxiliary.n_channels, math.ceil(_FLUSH_S * self._rate_hz)), np.nan))
        return Findings(
            events=tuple(_cut_at(end_s, event) for event in (*unusable, *rest.events) if event.onset_s < end_s),
            verdicts=tuple(verdict for verdict in rest.verdicts if verdict.second < end_s),
        )

    def quality(self) -> tuple[ChannelQuality, ...]:
        return self._auxiliary.quality(self._sight.quality(self._counter.quality()))

    def heart_rate_bpm(self) -> int | None:
        return self._auxiliary.heart_rate_bpm()

    def set_sensitivity(self, level: Sensitivity) -> None:
        self._strictness = STRICTNESS[level]

    def set_repeat_count(self, count: int) -> None:
        self._counter.set_repeat_count(count)

    def confirm_window(self) -> None:
        """Make the last 512 samples the artifact window. Raises `EspigaError` if they cannot be."""
        if self._episodes or self._n_samples / self._rate_hz < self._last_discharge_s + _CLEAN_AFTER_S:
            raise EspigaError("A discharge is not clean EEG. Wait until it has been over for 4 s, and confirm again.")
        if self._sight.is_blind:
            raise EspigaError("The monitor cannot see the EEG. Mend what its alarm names, and confirm again.")
        self._counter.confirm_window()

    def forget_window(self) -> None:
        """Goes back to the automatic artifact window."""
        self._counter.forget_window()

    def _take(self, samples_uv: Samples) -> Findings:
        events: list[Event] = []
        verdicts: list[Verdict] = []
        longest = math.ceil(self.best_block_s * self._rate_hz)
        for start in range(0, samples_uv.shape[1], longest):
            part_uv = samples_uv[:, start : start + longest]
            block = self._conditioner.push(self._auxiliary.eeg_of(part_uv))
            self._auxiliary.push(part_uv, block)
            if block:
                found = self._examine(block)
                events += found.events
                verdicts += found.verdicts
        artifacts = (
            each.event(self._channel_names, self._time_s(each.known_tick)) for each in self._arbiter.going_on()
        )
        return Findings(tuple(events), (*self._episodes, *self._sight.going_on(), *artifacts), tuple(verdicts))

    def _examine(self, block: Block) -> Findings:
        if seconds := self._seconds.push(block):
            # The counter looks one second ahead, so its flags are for the second before.
            self._arbiter.note_flags(seconds.first // RATE_HZ - 1, flags := self._counter.push(seconds))
            self._arbiter.note_blind(self._sight.push(seconds, self._counter.signs(seconds, flags)))
        discharges = self._search.push(self._sight.searchable(block), self._strictness, self._auxiliary.pick_up)
        self._arbiter.note_discharges(discharges)

        head = self._search.head
        ended = [
            (spike.known_tick, spike.event(head.names, self._time_s(spike.known_tick))) for spike in discharges.spikes
        ]
        episodes = [(each.ended_tick, each.event(head, self._time_s(each.known_tick))) for each in discharges.episodes]
        ended += [(tick, event) for tick, event in episodes if tick is not None]
        self._episodes = tuple(event for tick, event in episodes if tick is None)
        self._last_discharge_s = max([self._last_discharge_s, *(event.end_s for _, event in ended)])
        ended += self._sight.take_ended()
        verdicts = []
        for second in discharges.seconds:
            tick = second.tick
            judged, artifacts = self._arbiter.judge(tick, second.open_from_s)
            verdicts += judged
            ended += [(tick, each.event(self._channel_names, self._time_s(each.known_tick))) for each in artifacts]
        return Findings(
            events=tuple(event for _, event in sorted(ended, key=lambda timed: timed[0])),
            verdicts=tuple(verdicts),
        )

    def _time_s(self, tick: int) -> float:
        """When the last sample arrived that this tick's filtered samples depend on."""
        return round((tick + 1) / TICKS_PER_SECOND + self._conditioner.delay_s, 3)


def _cut_at(end_s: float, event: Event) -> Event:
    duration_s = min(event.duration_s, round(end_s - event.onset_s, 6))
    return replace(event, duration_s=duration_s, detected_at_s=min(event.detected_at_s or end_s, end_s))
