"""The alarms at one moment."""

from dataclasses import dataclass
from typing import Literal

# no_data: converter or reader dead. samples_lost: a gap. stalled: the analysis is behind the samples.
# electrode: a lead off, flat or saturated. disk: the recording suffers. disk_low: it soon will.
# files_gone: the recording's files were deleted or moved. page, lsl, webhook: that outlet does not work.
# blind_<cause>: too little EEG is left to find a seizure.
FaultName = Literal[
    "no_data",
    "samples_lost",
    "stalled",
    "electrode",
    "disk",
    "disk_low",
    "files_gone",
    "page",
    "lsl",
    "webhook",
    "blind_reference",
    "blind_cap_off",
    "blind_bridged",
    "blind_hum",
    "blind_muscle",
    "blind_noisy",
]


@dataclass(frozen=True)
class TechnicalFault:
    name: FaultName
    message: str  # the cause and the fix, in English
    channels: tuple[str, ...] = ()


@dataclass(frozen=True)
class AlarmState:
    """The alarms' state. The lamps are what the pins show, so a mute or an acknowledgement turns them off."""

    spike_lamp: bool = False
    clinical_lamp: bool = False
    technical_lamp: bool = False
    clinical: str = ""  # the event's kind, from its detection until acknowledged or timed out; also when muted
    clinical_onset_s: float | None = None
    faults: tuple[TechnicalFault, ...] = ()  # those present now, acknowledged or not
    mute_left_s: float = 0.0


Lamp = Literal["spike", "spike_wave", "technical"]


@dataclass(frozen=True)
class LampChange:
    """One row of `alarms.tsv`: an alarm pin went active or came back."""

    time_s: float
    lamp: Lamp
    lit: bool
    cause: str

    @property
    def state(self) -> str:
        return "on" if self.lit else "off"
