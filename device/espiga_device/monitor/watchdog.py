"""A thread that reads the buttons, and lights the technical lamp if the loop stalls."""

import threading
import time

from espiga_device.alarms.panel import Panel
from espiga_device.alarms.state import TechnicalFault
from espiga_device.live.actions import Acknowledge, Controls, MarkEvent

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
        """Records a turn of the loop, and returns a fault if the previous one took too long."""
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
                self._controls.submit(Acknowledge("button"))
            if self._panel.button_went_down("event_button"):
                self._controls.submit(MarkEvent("button"))
