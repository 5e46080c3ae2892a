"""Numbers, times and names as a report writes them."""

import math

from espiga_device.eeg.events import ARTIFACT_PREFIX
from espiga_device.words import catalogue

NOTHING = "–"


def name_of(key: str) -> str:
    """Returns the name of an event's kind, an artifact's class or a phase. One of a user's own keeps its spelling."""
    key, words = key.removeprefix(ARTIFACT_PREFIX), catalogue()
    entries = (f"report.name.{key}", f"event.{key}", f"event.{ARTIFACT_PREFIX}{key}", f"phase.{key}")
    return next((words[entry] for entry in entries if entry in words), key.replace("_", " ").capitalize())


def number(value: float, decimals: int = 0) -> str:
    return f"{value:,.{decimals}f}".replace("-", "−") if math.isfinite(value) else NOTHING


def measure(value: float) -> str:
    """To three significant digits, but whole from 100 up."""
    if not math.isfinite(value) or value == 0:
        return number(value)
    return number(value, min(max(2 - math.floor(math.log10(abs(value))), 0), 4))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(part: float, whole: float) -> str:
    """Something is never rounded to nothing."""
    if whole <= 0:
        return NOTHING
    return "<0.1%" if 0 < part < whole / 1000 else f"{100 * part / whole:.1f}%"


def per_minute(count: int, duration_s: float) -> str:
    if duration_s <= 0:
        return NOTHING
    rate = 60 * count / duration_s
    return "<0.01" if 0 < rate < 0.01 else number(rate, 2 if 0 < rate < 1 else 1)


def duration(duration_s: float) -> str:
    if round(duration_s, 1) < 120:
        return f"{round(duration_s, 1):g} s"
    minutes, seconds = divmod(round(duration_s), 60)
    hours, minutes = divmod(minutes, 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min"), (seconds, "s")) if count)


def clock(time_s: float, decimals: int = 1) -> str:
    """From the recording's start: 1:15.0, or 1:01:15.0."""
    minutes, seconds = divmod(round(time_s, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{seconds:0{3 + decimals if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"
