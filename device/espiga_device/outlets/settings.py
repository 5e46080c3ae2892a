"""The `outlets` section of the configuration."""

from typing import Annotated
from urllib.parse import urlsplit

import msgspec

from espiga_firmware.settings import Section


class OutletSettings(Section, frozen=True):
    name: Annotated[str, msgspec.Meta(min_length=1, max_length=64)] = (
        "Espiga"  # of this monitor, in streams and notices
    )
    lsl: bool = False
    webhook_url: str | None = None

    def __post_init__(self) -> None:
        if self.webhook_url is not None and not _is_web_address(self.webhook_url):
            raise ValueError("`webhook_url` must be an address such as https://example.org/alarms, without spaces.")

    @property
    def has_notices(self) -> bool:
        return self.webhook_url is not None

    def without_secrets(self) -> "OutletSettings":
        """Returns a copy fit for a log or a summary, without the webhook's path and query, which may be a password."""
        if self.webhook_url is None:
            return self
        parts = urlsplit(self.webhook_url)
        return msgspec.structs.replace(self, webhook_url=f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}")


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_host = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return has_host and parts.scheme in ("http", "https") and url.isascii() and url.isprintable() and " " not in url
