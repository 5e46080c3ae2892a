"""Delivers messages to one receiver from a thread of its own: in order, with retries, and never waited for."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable

from espiga_firmware.errors import EspigaError

MAX_WAITING = 256
GIVE_UP_AFTER_S = 600.0
FIRST_PAUSE_S = 1.0
ALARM_AFTER_S = 10.0  # of failing to deliver a message, and for as long after one is given up
_LONGEST_PAUSE_S = 30.0
_MOST_HUNG = 4  # attempts that outlived their time and have yet to end
_CLOSE_WAIT_S = 4.0
_log = logging.getLogger(__name__)


class Undelivered(Exception):
    """Its text is the cause, and holds no secret."""

    def __init__(self, cause: str, *, may_pass: bool = True) -> None:
        super().__init__(cause)
        self.may_pass = may_pass


class Courier:
    def __init__(self, receiver: str, timeout_s: float, max_waiting: int = MAX_WAITING) -> None:
        """`receiver` begins a sentence. The timeout covers a whole attempt, from looking up the name to the answer."""
        self._receiver, self._timeout_s = receiver, timeout_s
        self._waiting: deque[tuple[float, str, Callable[[], None]]] = deque(maxlen=max_waiting)
        self._attempts: list[threading.Thread] = []
        self._news = threading.Event()
        self._closed_by_s = math.inf
        self._n_dropped = 0
        self._trouble = "", 0.0  # why a message is late or lost, and until when that is an alarm
        self._thread = threading.Thread(target=self._deliver_all, name="courier", daemon=True)
        self._thread.start()

    def problem(self) -> str:
        cause, until_s = self._trouble
        if time.monotonic() >= until_s:
            return ""
        return f"{self._receiver} gets no notices ({cause}). Check the network and its address."

    def add(self, text: str, send: Callable[[], None]) -> None:
        """Queues a message. `send` makes one attempt, and raises if it fails; `text` is for the log."""
        self._n_dropped += len(self._waiting) == MAX_WAITING
        self._waiting.append((time.monotonic() + GIVE_UP_AFTER_S, text, send))
        self._news.set()

    def check_alive(self) -> None:
        if not self._thread.is_alive():
            raise EspigaError(f"{self._receiver} has lost its sender.")

    def finish(self) -> None:
        """Gives what is waiting one last attempt. Several couriers can do so at once before each is closed."""
        self._closed_by_s = min(self._closed_by_s, time.monotonic() + _CLOSE_WAIT_S)
        self._news.set()

    def close(self) -> None:
        self.finish()
        self._thread.join(max(self._closed_by_s - time.monotonic(), 0))
        if n_undelivered := self._n_dropped + len(self._waiting) + self._thread.is_alive():
            _log.warning("%s was too slow for %d notices.", self._receiver, n_undelivered)

    def _deliver_all(self) -> None:
        while self._closed_by_s == math.inf or self._waiting:
            if self._waiting:
                self._deliver(*self._waiting.popleft())
            else:
                self._await_news(None)

    def _deliver(self, deadline_s: float, text: str, send: Callable[[], None]) -> None:
        pause_s, alarm_at_s = FIRST_PAUSE_S, time.monotonic() + ALARM_AFTER_S
        while failure := self._attempt(send):
            if self._closed_by_s < math.inf or not failure.may_pass or time.monotonic() > deadline_s:
                self._trouble = str(failure), time.monotonic() + ALARM_AFTER_S
                _log.warning("%s failed (%s). Not delivered: %s", self._receiver, failure, text)
                return
            if time.monotonic() >= alarm_at_s or self.problem():
                self._trouble = str(failure), math.inf
            if pause_s == FIRST_PAUSE_S:
                _log.warning("%s failed (%s). Trying again.", self._receiver, failure)
            self._await_news(pause_s)  # a new alarm cuts the pause short
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
        self._trouble = "", 0.0

    def _attempt(self, send: Callable[[], None]) -> Undelivered | None:
        """Sends in yet another thread, since a socket's timeout starts again with every byte."""
        outcomes: list[Undelivered | None] = [Undelivered(f"no answer in {self._timeout_s:g} s")]

        def attempt() -> None:
            try:
                send()
                outcomes.append(None)
            except Undelivered as failure:
                outcomes.append(failure)
            except Exception as error:  # whose own words may quote the address
                outcomes.append(Undelivered(getattr(error, "strerror", None) or type(error).__name__))

        self._attempts = [thread for thread in self._attempts if thread.is_alive()]
        if len(self._attempts) < _MOST_HUNG:
            self._attempts.append(thread := threading.Thread(target=attempt, name="attempt", daemon=True))
            thread.start()
            thread.join(self._timeout_s)
        return outcomes[-1]

    def _await_news(self, timeout_s: float | None) -> None:
        self._news.wait(timeout_s)
        self._news.clear()
