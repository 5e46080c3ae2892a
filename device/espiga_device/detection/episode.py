"""A discharge that lasts, and so raises the held alarm: a spike-wave run or a seizure."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from espiga_device.detection.block import TICKS_PER_SECOND, Mask
from espiga_device.detection.front_end.geometry import MontageGeometry
from espiga_device.eeg.events import Event, EventKind
from espiga_device.eeg.recording import Samples


@dataclass
class Episode:
    """Its detector extends it until it ends. Ticks are those of the recording."""

    kind: EventKind
    onset_s: float
    end_s: float
    known_tick: int  # the last tick that was needed to find it
    traces: tuple[int, ...]  # those that raised the alarm, the strongest first
    confidence: float
    ended_tick: int | None = None  # the last tick that was needed to know that it had ended
    _frequencies_hz: Counter[float] = field(default_factory=Counter)
    _sums_uv: Samples = field(default_factory=lambda: np.zeros(1))
    _counts: Samples = field(default_factory=lambda: np.zeros(1))

    def extend(self, end_s: float, frequency_hz: float) -> None:
        self.end_s = end_s
        self._frequencies_hz[round(frequency_hz, 1)] += 1

    def weigh(self, sizes_uv: Samples, usable: Mask) -> None:
        """Adds each trace's size at one moment to the evidence for a side."""
        self._sums_uv = self._sums_uv + sizes_uv * usable
        self._counts = self._counts + usable

    def is_open_at(self, tick: int) -> bool:
        return self.known_tick <= tick and (self.ended_tick is None or tick < self.ended_tick)

    def claimed_until_s(self, tick: int) -> float:
        """Its end as that could be known at this tick."""
        return tick / TICKS_PER_SECOND if self.is_open_at(tick) else self.end_s

    def event(self, geometry: MontageGeometry, detected_at_s: float) -> Event:
        return Event(
            round(self.onset_s, 3),
            round(self.end_s - self.onset_s, 3),
            self.kind,
            tuple(geometry.names[trace] for trace in self.traces),
            detected_at_s,
            round(self.confidence, 3),
            frequency_hz=self._median_hz(),
            side=geometry.side(self._sums_uv / np.where(self._counts, self._counts, np.nan)),
        )

    def _median_hz(self) -> float:
        hz, counts = zip(*sorted(self._frequencies_hz.items()), strict=True)
        return float(hz[np.searchsorted(np.cumsum(counts), sum(counts) / 2)])


def strongest(strengths: Samples, least: float) -> tuple[int, ...]:
    """Returns the traces that reach `least`, the strongest first."""
    return tuple(trace for trace in np.argsort(-strengths, kind="stable").tolist() if strengths[trace] >= least)
