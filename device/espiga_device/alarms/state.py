"""The alarms at one moment."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

# no_data: converter or reader dead. samples_lost: a gap. stalled: the analysis is behind the samples.
# electrode: a lead off, flat or saturated. disk: the recording suffers. disk_low: it soon will.
# files_gone: the recording's files were deleted or moved. page, lsl, webhook, notices, ping: that outlet fails.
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
    "notices",
    "ping",
    "blind_reference",
    "blind_cap_off",
    "blind_bridged",
    "blind_hum",
    "blind_muscle",
    "blind_noisy",
]


AlarmKind = Literal["clinical", "technical"]
# low: a fault that costs no alarm and no sample. medium: any other fault. high: a run or a seizure.
Priority = Literal["low", "medium", "high", "urgent"]
Urgency = Literal["", "long", "cluster"]
Change = Literal["raised", "acknowledged", "going_on", "ended"]  # going_on: a reminder, or it became urgent


@dataclass(frozen=True)
class TechnicalFault:
    name: FaultName
    message: str  # the cause and the fix, in English
    channels: tuple[str, ...] = ()
    priority: Priority = "medium"


@dataclass(frozen=True)
class Answer:
    """An acknowledgement."""

    by: str  # button, page, or whatever a client calls itself
    time_s: float
    at: datetime | None = None


@dataclass(frozen=True)
class Alarm:
    kind: AlarmKind
    name: str  # an event's kind, or a fault's name
    priority: Priority
    onset_s: float
    duration_s: float  # so far
    began_at: datetime | None = None  # None while the board has given no sample
    channels: tuple[str, ...] = ()  # of a fault
    going_on: bool = True
    urgency: Urgency = ""  # why its priority is urgent
    answer: Answer | None = None  # None again when it sounds again


@dataclass(frozen=True)
class MissedAlarm:
    """The alarms of one name that ended with no acknowledgement. The times are those of the longest."""

    kind: AlarmKind
    name: str
    count: int
    onset_s: float | None  # None if it was before a restart
    duration_s: float
    began_at: datetime | None = None
    channels: tuple[str, ...] = ()


@dataclass(frozen=True)
class AlarmChange:
    time_s: float
    change: Change
    alarm: Alarm


@dataclass(frozen=True)
class AlarmState:
    """The alarms' state. The lamps are what the pins show, so a mute or an acknowledgement turns them off."""

    spike_lamp: bool = False
    clinical_lamp: bool = False
    technical_lamp: bool = False
    clinical: str = ""  # the event's kind, from its detection until acknowledged or timed out; also when muted
    clinical_onset_s: float | None = None
    faults: tuple[TechnicalFault, ...] = ()  # those present now and past their grace, acknowledged or not
    mute_left_s: float = 0.0
    active: tuple[Alarm, ...] = ()  # going on or still held, acknowledged or not; the highest priority first
    missed: tuple[MissedAlarm, ...] = ()  # until someone acknowledges them; clinical ones first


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
