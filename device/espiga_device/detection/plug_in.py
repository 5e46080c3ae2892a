"""What a user's own detector is given and returns, and how its file is loaded and called."""

import math
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal, Protocol

from espiga_device.detection.block import RATE_HZ, Mask
from espiga_device.eeg.events import DISCHARGE_TYPES
from espiga_device.eeg.recording import Samples
from espiga_firmware.errors import EspigaError
from espiga_firmware.users_file import load_users_file

_MOST_DETECTIONS = 100  # from one block


@dataclass(frozen=True)
class SampleBlock:
    """One second of every EEG channel, at 250 Hz, filtered to the EEG band."""

    start_s: float
    samples_uv: Samples  # (channels, 250)
    measured: Mask  # (channels,): False where the second has a gap or a lead off

    @property
    def end_s(self) -> float:
        return self.start_s + 1.0


@dataclass(frozen=True)
class Detection:
    """An event, or as much of it as has been seen. A run or a seizure goes on while each block extends it."""

    kind: Literal["spike", "spike_wave", "seizure"]
    onset_s: float
    duration_s: float
    channels: Sequence[str] = ()
    confidence: float | None = None


@dataclass(frozen=True)
class Answer:
    """What the detector made of one block."""

    second: int
    detections: tuple[Detection, ...]
    late_s: float = 0.0  # how long the monitor waited for it, if that was long enough to matter


class Runner(Protocol):
    """Runs a user's detector, in this process or in another."""

    def exchange(self, blocks: Sequence[SampleBlock], is_last: bool) -> list[Answer]:
        """Hands the blocks over, and returns the answers that have come since the last call."""

    def problem(self) -> str:
        """Returns why the detector is not keeping watch, or an empty string while it is."""


class UsersDetector:
    """Runs the detector in this process. Whatever goes wrong in it raises `EspigaError`."""

    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self._path, self._names = path, tuple(names)
        make = getattr(load_users_file(path, "detector", "detection.detector"), "DETECTOR", None)
        if not callable(make):
            raise EspigaError(f"{path} is not a detector. It must end with a line such as `DETECTOR = MyDetector`.")
        try:
            self._push = make(self._names, RATE_HZ).push
        except (Exception, SystemExit) as error:
            raise self._failure("does not start", error) from None

    def exchange(self, blocks: Sequence[SampleBlock], is_last: bool = False) -> list[Answer]:
        return [self.answer(block) for block in blocks]

    def problem(self) -> str:
        return ""

    def answer(self, block: SampleBlock) -> Answer:
        try:
            returned = list(islice(self._push(block) or (), _MOST_DETECTIONS + 1))
            if len(returned) > _MOST_DETECTIONS:
                raise ValueError(f"it returned more than {_MOST_DETECTIONS} detections for one second")
            return Answer(int(block.start_s), tuple(self._checked(each, block) for each in returned))
        except (Exception, SystemExit) as error:
            raise self._failure(f"failed at {block.start_s:g} s", error) from None

    def _checked(self, found: object, block: SampleBlock) -> Detection:
        if not isinstance(found, Detection):
            raise TypeError(f"`push` must return a list of Detection, and its list holds a {type(found).__name__}")
        if found.kind not in DISCHARGE_TYPES:
            raise ValueError(f"`kind` is {found.kind!r}, and must be one of {', '.join(DISCHARGE_TYPES)}")
        onset_s, duration_s = float(found.onset_s), float(found.duration_s)
        if not (0 <= onset_s <= block.end_s and 0 <= duration_s < math.inf):
            raise ValueError(
                f"an onset of {onset_s:g} s and a duration of {duration_s:g} s lie outside what it has seen"
            )
        channels = (found.channels,) if isinstance(found.channels, str) else tuple(map(str, found.channels))
        if unknown := [
            name for name in channels if name not in self._names and not {*name.split("-")} <= {*self._names}
        ]:
            raise ValueError(f"{unknown[0]!r} is neither one of its channels nor a pair of them")
        confidence = None if found.confidence is None else float(found.confidence)
        if confidence is not None and not 0 <= confidence <= 1:
            raise ValueError(f"`confidence` is {confidence:g}, and must lie from 0 to 1")
        return Detection(found.kind, onset_s, min(duration_s, block.end_s - onset_s), channels, confidence)

    def _failure(self, how: str, error: BaseException) -> EspigaError:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(self._path)
        ]
        where = f", in line {lines[-1]}" if lines else ""
        return EspigaError(
            f"The detector {self._path} {how}{where}: {type(error).__name__}: {str(error)[:300]}. "
            "Mend it, or take `detection.detector` out."
        )
