"""systemd's notify protocol: one datagram of `KEY=value` to the socket that `NOTIFY_SOCKET` names."""

import os
import socket
import time
from contextlib import suppress

_MAX_STATUS_CHARACTERS = 500  # systemd drops a message of more than 4096 bytes
_FEEDS_PER_TIMEOUT = 4  # systemd asks for two; the rest is margin for a busy machine


class Notifier:
    """Sends the messages, and does nothing outside systemd. It never blocks and never raises."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._watched = is_ours and timeout_us.isdecimal()
        self._feed_interval_s = int(timeout_us) / 1e6 / _FEEDS_PER_TIMEOUT if self._watched else 0.0
        self._next_feed_s = 0.0

    @property
    def is_service(self) -> bool:
        return bool(self._address)

    def ready(self) -> None:
        self._send("READY=1")

    def watchdog(self) -> None:
        """Call whenever samples have been analysed. It sends only as often as systemd needs."""
        if self._watched and time.monotonic() >= self._next_feed_s and self._send("WATCHDOG=1"):
            self._next_feed_s = time.monotonic() + self._feed_interval_s

    def status(self, text: str) -> None:
        """Sets the line that `systemctl status` shows. Line breaks are removed, since one would start a command."""
        self._send("STATUS=" + " ".join(text.replace("\0", " ").split())[:_MAX_STATUS_CHARACTERS])

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> bool:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
                return True
        return False
