"""Leaves noisy electrodes out of the search, and reports the time in which too little is left to find a seizure."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from espiga_device.detection.artifacts.counter import ChannelSigns
from espiga_device.detection.block import TICK, TICKS_PER_SECOND, Block, Mask, on_steps
from espiga_device.detection.sight.coverage import Coverage
from espiga_device.detection.sight.troubles import CAP_OFF, NOISY, REFERENCE, SETTLING_S, Second, Troubles
from espiga_device.eeg.electrodes import Channel
from espiga_device.eeg.events import BLIND_CAUSES, BlindCause, ChannelQuality, ChannelState, Event, EventKind
from espiga_device.eeg.montage import Montage

_BLIND_S, _BLIND_OF_S = 20, 25  # longer than a movement, and with the settling still within 30 s
_RECOVERED_S = 5
_LATE_S = SETTLING_S - 1  # a trouble is known so long after its first second, and so is its end
_STATES: dict[BlindCause, ChannelState] = {
    "reference": "loose",
    "cap_off": "off",
    "bridged": "bridged",
    "hum": "hum",
    "muscle": "muscle",
    "noisy": "noisy",
}


class Sight:
    def __init__(self, channels: Sequence[Channel], montage: Montage, time_s: Callable[[int], float]) -> None:
        """`time_s` gives the time at which a tick is known."""
        self._names = [channel.name for channel in channels]
        self._averaged = list(montage.averaged)
        self._time_s = time_s
        self._troubles = Troubles(channels)
        self._coverage = Coverage(channels, montage)
        self._causes: dict[int, BlindCause] = {}  # by channel, in the latest second
        self._left_out: dict[int, tuple[Mask, Mask]] = {}  # by second: traces, and noisy channels
        self._unseen: deque[tuple[int, BlindCause]] = deque()  # the latest seconds with too little left
        self._blind: Event | None = None
        self._seen_from_s = 0.0
        self._bad: dict[tuple[int, BlindCause], Event] = {}
        self._ended: list[tuple[int, Event]] = []
        self._next_second = 0
        self._is_finished = False

    @property
    def is_blind(self) -> bool:
        return self._blind is not None

    def push(self, seconds: Block, signs: ChannelSigns) -> list[int]:
        """Takes whole seconds. Returns those of them in which it is known to be blind."""
        blind_seconds = []
        for second in () if self._is_finished else self._troubles.push(seconds, signs):
            self._next_second = second.number + 1
            if (second.troubles is not None or self._causes or self._unseen) and self._judge(second):
                blind_seconds.append(second.number)
        return blind_seconds

    def searchable(self, block: Block) -> Block:
        """Marks the traces to leave out. What one second shows holds for the next, so that nothing waits."""
        if not self._left_out:
            return block
        first_tick = block.first // TICK
        left_out = np.zeros((self._coverage.n_traces, block.size // TICK), dtype=bool)
        filtered_uv = block.filtered_uv.copy() if self._averaged else block.filtered_uv
        for second, (traces, noisy) in tuple(self._left_out.items()):
            start, stop = (max(each * TICKS_PER_SECOND - first_tick, 0) for each in (second, second + 1))
            left_out[:, start:stop] = traces[:, None]
            if sound := [row for row in self._averaged if not noisy[row]]:
                # A noisy electrode stands at the mean of the others, so that it adds nothing to the average.
                part_uv = filtered_uv[:, start * TICK : stop * TICK]
                part_uv[noisy] = on_steps(part_uv[sound].mean(axis=0))
            if stop <= left_out.shape[1]:
                del self._left_out[second]
        return replace(block, filtered_uv=filtered_uv, left_out=left_out)

    def take_ended(self) -> list[tuple[int, Event]]:
        """Returns the events that have ended, each with the tick at which that was known."""
        ended, self._ended = self._ended, []
        return ended

    def going_on(self) -> list[Event]:
        return [*filter(None, [self._blind]), *self._bad.values()]

    def finish(self, end_s: float) -> list[Event]:
        """Ends the open events. Those whose trouble is still there last to `end_s`."""
        events = [
            replace(event, duration_s=end_s - event.onset_s) if event.end_s + _LATE_S >= self._next_second else event
            for event in self.going_on()
        ]
        self._blind, self._bad, self._is_finished = None, {}, True
        return events

    def quality(self, counted: tuple[ChannelQuality, ...]) -> tuple[ChannelQuality, ...]:
        """Returns the artifact counter's states, with these troubles in place of the milder ones."""
        if not self._causes:
            return counted
        states = {row: _STATES[cause] for row, cause in self._causes.items() if cause in _STATES}
        return tuple(
            replace(one, state=states[row]) if row in states and one.state not in ("off", "saturated", "flat") else one
            for row, one in enumerate(counted)
        )

    def _judge(self, second: Second) -> bool:
        """Returns whether the second is known to be blind."""
        cause, self._causes = None, {}
        if (troubles := second.troubles) is not None:
            first = troubles.argmax(axis=0).tolist()
            self._causes = {row: BLIND_CAUSES[first[row]] for row in np.flatnonzero(troubles.any(axis=0)).tolist()}
            if troubles[[NOISY, CAP_OFF, REFERENCE]].any():
                traces = self._coverage.spoilt(troubles, second.samples_uv)
                self._left_out[second.number + 1] = traces, troubles[NOISY]
            if self._coverage.is_too_little(troubles):
                cause = Counter(self._causes.values()).most_common(1)[0][0]
        self._follow_electrodes(second.number)
        self._follow_blindness(second.number, cause)
        return self.is_blind and cause is not None

    def _follow_electrodes(self, second: int) -> None:
        bad = [(row, cause) for row, cause in self._causes.items() if cause in ("noisy", "bridged")]
        for key in [key for key in self._bad if key not in bad]:
            self._end(self._bad.pop(key), second)
        for row, cause in bad:
            event = self._bad.get((row, cause))
            event = event or self._begin(EventKind.BAD_ELECTRODE, second - _LATE_S, second, cause, [row])
            self._bad[row, cause] = _extended(event, second)

    def _follow_blindness(self, second: int, cause: BlindCause | None) -> None:
        unseen = self._unseen
        if cause:
            unseen.append((second, cause))
        while unseen and unseen[0][0] <= second - _BLIND_OF_S:
            unseen.popleft()
        if not cause:
            if self._blind and second - unseen[-1][0] >= _RECOVERED_S:
                self._end_blindness(self._blind, second)
            return
        usual, count = Counter(each for _, each in unseen).most_common(1)[0]
        is_another_cause = self._blind and usual != self._blind.label and count >= _BLIND_S * 3 // 4
        if self._blind and is_another_cause:
            self._end_blindness(self._blind, second)
        if is_another_cause or (not self._blind and len(unseen) >= _BLIND_S):
            onset_s = max(unseen[0][0] - _LATE_S, self._seen_from_s)
            self._blind = self._begin(EventKind.BLIND, onset_s, second, usual, list(self._causes))
        if self._blind:
            self._blind = _extended(self._blind, second)

    def _begin(self, kind: EventKind, onset_s: float, second: int, cause: BlindCause, rows: list[int]) -> Event:
        names = tuple(self._names[row] for row in rows)
        return Event(float(max(onset_s, 0)), 0.0, kind, names, self._time_s(_last_tick(second)), label=cause)

    def _end_blindness(self, blind: Event, second: int) -> None:
        self._end(blind, second)
        self._blind, self._seen_from_s = None, blind.end_s

    def _end(self, event: Event, second: int) -> None:
        self._ended.append((_last_tick(second), event))


def _extended(event: Event, second: int) -> Event:
    return replace(event, duration_s=second + 1 - _LATE_S - event.onset_s)


def _last_tick(second: int) -> int:
    return (second + 1) * TICKS_PER_SECOND - 1
