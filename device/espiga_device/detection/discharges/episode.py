"""A discharge that lasts, and so raises the held alarm: a spike-wave run or a seizure."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from espiga_device.detection.block import TICKS_PER_SECOND
from espiga_device.eeg.events import Event
from espiga_device.eeg.recording import Samples


@dataclass
class Episode:
    """Its detector extends it until it ends. Ticks are those of the recording."""

    trial_type: Literal["spike_wave", "seizure"]
    onset_s: float
    end_s: float
    known_tick: int  # the last tick that was needed to find it
    sizes_uv: Samples  # (traces,), when it was found
    side: str
    confidence: float
    frequencies_hz: Counter[float] = field(default_factory=Counter)
    ended_tick: int | None = None  # the last tick that was needed to know that it had ended

    def extend(self, end_s: float, frequency_hz: float) -> None:
        self.end_s = end_s
        self.frequencies_hz[round(frequency_hz, 1)] += 1

    def is_open_at(self, tick: int) -> bool:
        return self.known_tick <= tick and (self.ended_tick is None or tick < self.ended_tick)

    def claimed_until_s(self, tick: int) -> float:
        """Its end as that could be known at this tick."""
        return tick / TICKS_PER_SECOND if self.is_open_at(tick) else self.end_s

    def event(self, names: Sequence[str], detected_at_s: float) -> Event:
        largest_first = np.argsort(-self.sizes_uv, kind="stable")
        return Event(
            round(self.onset_s, 3),
            round(self.end_s - self.onset_s, 3),
            self.trial_type,
            tuple(names[trace] for trace in largest_first if self.sizes_uv[trace] >= self.sizes_uv.max() / 2),
            detected_at_s,
            round(self.confidence, 3),
            frequency_hz=self._median_hz(),
            side=self.side,
        )

    def _median_hz(self) -> float:
        hz, counts = zip(*sorted(self.frequencies_hz.items()), strict=True)
        return float(hz[np.searchsorted(np.cumsum(counts), sum(counts) / 2)])
