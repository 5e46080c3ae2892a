"""Sends notices through Apprise: to ntfy, Telegram, Pushover, MQTT and the other services that it knows."""

import logging
from functools import partial
from typing import get_args

from espiga_device.alarms.state import Priority
from espiga_device.live.updates import Status, Update
from espiga_device.outlets.courier import Courier, Undelivered
from espiga_device.outlets.news import News, in_words, news_in
from espiga_device.outlets.settings import NoticeTarget, OutletSettings
from espiga_firmware.errors import EspigaError

try:
    import apprise
except ImportError as error:
    raise EspigaError("Notices need Espiga's `notices` extra. In its folder: pip install '.[notices]'.") from error

_TIMEOUT_S = 15.0  # Apprise allows 4 s to connect and 4 s to read, and some services take two requests
_PRIORITIES: tuple[Priority, ...] = get_args(Priority)
# How loudly a phone rings, in each service's own words, from low to urgent.
_LEVELS = {
    "ntfy": ("low", "default", "high", "max"),
    "pover": ("moderate", "normal", "high", "emergency"),
    "gotify": ("low", "normal", "high", "emergency"),
}


class PhoneNotices:
    """Each receiver has its own courier, so that a dead one delays no other."""

    def __init__(self, settings: OutletSettings) -> None:
        logging.getLogger("apprise").setLevel(logging.CRITICAL)  # its warnings may quote an address, and so a password
        self._settings = settings
        self._status: Status | None = None
        self._couriers: list[tuple[NoticeTarget, Courier]] = []
        self._unusable = ""
        for number, target in enumerate(settings.targets, start=1):
            name = f"Receiver {number} of `outlets.notices` ({target.service})"
            if apprise.Apprise().add(target.url):
                self._couriers.append((target, Courier(name, _TIMEOUT_S)))
            else:
                self._unusable = f"{name} is not an address that Apprise can use. Correct it, and restart the monitor."

    def problem(self) -> str:
        return next(filter(None, (courier.problem() for _, courier in self._couriers)), self._unusable)

    def notify(self, update: Update) -> None:
        for _, courier in self._couriers:
            courier.check_alive()
        is_first, self._status = self._status is None, update.status
        for news in news_in(update, is_first, "notices"):
            self._tell(news, update.status)

    def close(self) -> None:
        if self._status:
            self._tell(News("stopped"), self._status)
        for _, courier in self._couriers:
            courier.finish()
        for _, courier in self._couriers:
            courier.close()

    def _tell(self, news: News, status: Status) -> None:
        text = f"{self._settings.name}: {in_words(news, status, self._settings.language)}"
        priority = news.alarm.priority if news.alarm else "high"  # so that a test rings as a seizure would
        loudness: Priority = "low" if news.fact in ("acknowledged", "ended") else priority
        for target, courier in self._couriers:
            if not news.alarm or _PRIORITIES.index(priority) >= _PRIORITIES.index(target.min_priority):
                courier.add(text, partial(_send, target, loudness, text))


def _send(target: NoticeTarget, loudness: Priority, text: str) -> None:
    url, level = target.url, _PRIORITIES.index(loudness)
    if (levels := _LEVELS.get(target.service.removesuffix("s"))) and "priority=" not in url:
        url += f"{'&' if '?' in url else '?'}priority={levels[level]}"
    kind = apprise.NotifyType(("info", "warning", "failure", "failure")[level])
    service = apprise.Apprise()  # a new one each time, so that no connection lies idle and dies between alarms
    if not (service.add(url) and service.notify(text, notify_type=kind, body_format=apprise.NotifyFormat.TEXT)):
        raise Undelivered("not reached, or it refused")
