"""What is found in a recording or noted about it. Times are seconds from its first sample."""

from dataclasses import dataclass, replace
from typing import Literal

ALARM_TYPES = ("spike_wave", "seizure")
DISCHARGE_TYPES = ("spike", *ALARM_TYPES)
ARTIFACT_PREFIX = "artifact_"

# Of the channel as recorded or derived, not of the screen: "negative" is a wave that points up on EEG paper.
Polarity = Literal["positive", "negative"]


@dataclass(frozen=True, slots=True)
class Event:
    """One row of `events.tsv`."""

    onset_s: float
    duration_s: float
    trial_type: str  # spike, spike_wave, seizure, artifact_<class>, gap, lead_off or mark
    channels: tuple[str, ...] = ()
    detected_at_s: float | None = None  # when the monitor could first know
    confidence: float | None = None  # 0 to 1
    criteria: tuple[str, ...] = ()  # those that a spike met
    frequency_hz: float | None = None  # of a run or a seizure
    side: str = ""  # leading side: left, right or both
    label: str = ""  # what a mark is: note, phase, acknowledge, ...
    text: str = ""  # a user's words, a phase's name, a new value or a gap's cause

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True, slots=True)
class WaveParameters:
    """The ten parameters of Gaona et al. A downward wave is given as its mirror image."""

    duration_1_ms: float
    duration_2_ms: float
    duration_a_ms: float
    duration_b_ms: float
    amplitude_uv: float
    amplitude_a_uv: float
    amplitude_b_uv: float
    rise_slope_uv_ms: float
    fall_slope_uv_ms: float
    sharpness_uv_ms2: float


@dataclass(frozen=True, slots=True)
class Spike:
    """One row of `spikes.csv`: a spike or sharp wave, measured on the channel that shows it best."""

    peak_s: float
    channel: str
    polarity: Polarity
    parameters: WaveParameters
    key_times_s: tuple[float, ...]  # start, first inflection, peak, second inflection, end
    key_values_uv: tuple[float, ...]  # the filtered channel at those times, not mirrored
    confidence: float
    criteria: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Verdict:
    """One row of `verdicts.tsv`: whether a second is rejected. One that holds a discharge never is."""

    second: int
    rejected: bool
    classes: tuple[str, ...] = ()  # the artifact classes seen in it, or gap


@dataclass(frozen=True)
class Findings:
    """What became known from one block of samples."""

    events: tuple[Event, ...] = ()  # ended; each is given once
    ongoing: tuple[Event, ...] = ()  # known but not yet ended, with their duration so far
    spikes: tuple[Spike, ...] = ()  # one for each event of type spike, in the same order
    verdicts: tuple[Verdict, ...] = ()  # every second once, in order

    def then(self, later: "Findings") -> "Findings":
        """These and the next block's, as if they had been one block."""
        return replace(self.beside(later), ongoing=later.ongoing)

    def beside(self, other: "Findings") -> "Findings":
        """These and what something else found in the same block."""
        return Findings(
            self.events + other.events,
            self.ongoing + other.ongoing,
            self.spikes + other.spikes,
            self.verdicts + other.verdicts,
        )


@dataclass(frozen=True, slots=True)
class ChannelQuality:
    """The last second of one recorded channel."""

    name: str
    state: Literal["good", "hum", "muscle", "ecg", "loose", "flat", "saturated", "off"]
    rms_uv: float
    hum_uv: float
