"""Keeps the page and the outlets going. One that fails is a technical alarm, and is opened again until it works."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress

from espiga_device.alarms.state import FaultName, TechnicalFault
from espiga_device.live.updates import Outlet, Update
from espiga_firmware.errors import EspigaError

FIRST_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 15.0
_CLOSE_WAIT_S = 5.0
_CARRY_NO_ALARM = ("lsl", "ping")
_log = logging.getLogger(__name__)


class OptionalOutlet:
    """The loop owns the outlet while it works. After a failure it is this thread's, until it works again."""

    def __init__(
        self, name: FaultName, opener: Callable[[], Outlet], refusals: tuple[type[Exception], ...] = ()
    ) -> None:
        """Tries once before it returns. Only `refusals` are raised, and only then."""
        self._name, self._opener = name, opener
        self._outlet: Outlet | None = None
        self._problem = ""
        self._failed, self._closing = threading.Event(), threading.Event()
        try:
            self._outlet = opener()
        except refusals:
            raise
        except Exception as error:
            self._fail(error)
        self._thread = threading.Thread(target=self._keep_open, name=f"reopen {name}", daemon=True)
        self._thread.start()

    @property
    def outlet(self) -> Outlet | None:
        return None if self._problem else self._outlet

    def faults(self) -> Iterator[TechnicalFault]:
        if problem := outlet.problem() if (outlet := self.outlet) else self._problem:
            yield TechnicalFault(self._name, problem, priority="low" if self._name in _CARRY_NO_ALARM else "medium")

    def notify(self, update: Update) -> None:
        try:
            if outlet := self.outlet:
                outlet.notify(update)
        except Exception as error:
            self._fail(error)

    def close(self) -> None:
        self._closing.set()
        self._failed.set()
        self._thread.join(_CLOSE_WAIT_S)
        self._close_outlet()

    def _keep_open(self) -> None:
        pause_s = FIRST_PAUSE_S
        while self._failed.wait() and not self._closing.wait(pause_s):
            self._failed.clear()
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            self._close_outlet()
            try:
                self._outlet, self._problem = self._opener(), ""
                _log.warning("The %s outlet works again.", self._name)
            except Exception as error:
                self._fail(error)
            if self._closing.is_set():
                return

    def _fail(self, error: Exception) -> None:
        cause = str(error) if isinstance(error, EspigaError) else f"The {self._name} outlet failed: {error!r}."
        self._problem = f"{cause} Monitoring goes on, and it is tried again."
        self._failed.set()

    def _close_outlet(self) -> None:
        outlet, self._outlet = self._outlet, None
        with suppress(Exception):  # it may have failed half way
            if outlet:
                outlet.close()
