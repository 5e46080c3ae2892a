"""MERGED:
A thread beside the loop, for what cannot wait for it: the button, and the loop itself stalling.
Notices when the wall clock is set, as it is when a Pi without a battery first reaches the network.
"""

import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime

from espiga_device.alarms.panel import Panel
from espiga_device.alarms.state import TechnicalFault
from espiga_device.live.actions import Acknowledge, Controls

_LOOK_EVERY_S = 0.05  # shorter than any press of a button
_STALLED_S = 1.5
_STALL = TechnicalFault("stalled", "The analysis stalled, so alarms may have come late. Close other programs.")


class Watchdog:
    def __init__(self, panel: Panel, controls: Controls) -> None:
        self._panel, self._controls = panel, controls
        self._turned_s = time.monotonic()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="watchdog", daemon=True)

    def start(self) -> None:
        self._turned_s = time.monotonic()
        self._thread.start()

    def turn(self) -> list[TechnicalFault]:
        """The loop is alive. Gives the fault if its last turn took too long."""
        before_s, self._turned_s = self._turned_s, time.monotonic()
        return [_STALL] if self._turned_s - before_s > _STALLED_S else []

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()

    def _watch(self) -> None:
        while not self._closing.wait(_LOOK_EVERY_S):
            self._panel.show_stall(time.monotonic() - self._turned_s > _STALLED_S)
            if self._panel.button_went_down():
                self._controls.submit(Acknowledge())


_JUMP_S = 2.0  # more than a time service corrects between two turns of the loop


class WallClock:
    def __init__(self, now_s: Callable[[], float]) -> None:
        self._now_s = now_s
        self._offset_s = now_s() - time.monotonic()

    def jump(self) -> str:
        """Its size and the new time, if the clock has jumped since the last call."""
        now_s, before_s = self._now_s(), self._offset_s
        self._offset_s = now_s - time.monotonic()
        if abs(self._offset_s - before_s) < _JUMP_S:
            return ""
        now = datetime.fromtimestamp(now_s, UTC).astimezone()
        return f"by {self._offset_s - before_s:+.0f} s to {now.isoformat(timespec='seconds')}"
