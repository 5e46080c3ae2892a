"""Calls an outside service at regular times while EEG is being analysed, so that it can notice a dead monitor."""

import time
from urllib.parse import urlsplit

import numpy as np

from espiga_device.live.updates import Update
from espiga_device.outlets import web_request
from espiga_device.outlets.courier import Courier


class Ping:
    def __init__(self, url: str, every_s: float) -> None:
        self._url, self._every_s = urlsplit(url), every_s
        self._courier = Courier(f"The ping's service at {self._url.hostname}", web_request.TIMEOUT_S, max_waiting=1)
        self._due_s = self._alive_s = time.monotonic()

    def problem(self) -> str:
        return self._courier.problem()

    def notify(self, update: Update) -> None:
        self._courier.check_alive()
        if np.isfinite(update.samples_uv).any():
            self._alive_s = time.monotonic()
            if self._alive_s >= self._due_s:
                self._due_s = self._alive_s + self._every_s
                self._courier.add("a ping", self._ping)

    def close(self) -> None:
        self._courier.close()

    def _ping(self) -> None:
        if time.monotonic() - self._alive_s < self._every_s:  # a late retry must not speak for a stalled monitor
            web_request.request(self._url)
