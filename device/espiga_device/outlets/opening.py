"""Opens the outlets that the configuration asks for, importing only those."""

from collections.abc import Sequence

from espiga_device.eeg.electrodes import Channel
from espiga_device.live.updates import Listener
from espiga_device.outlets.settings import OutletSettings


def open_outlets(settings: OutletSettings, channels: Sequence[Channel]) -> list[Listener]:
    outlets: list[Listener] = []
    if settings.lsl:
        from espiga_device.outlets.lsl import LslOutlets

        outlets.append(LslOutlets(settings.name, channels))
    if settings.webhook_url is not None:
        from espiga_device.outlets.webhook import Webhook

        outlets.append(Webhook(settings.name, settings.webhook_url))
    return outlets
