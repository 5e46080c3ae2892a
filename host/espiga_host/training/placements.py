"""The electrodes that a user might put on, and a stretch of their signal as the detectors see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from espiga_device.detection.block import RATE_HZ
from espiga_device.detection.front_end.front_end import FrontEnd
from espiga_device.detection.front_end.geometry import MontageGeometry
from espiga_device.detection.front_end.traces import TraceWindow
from espiga_device.detection.settings import DetectionSettings
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, Channel, mirror_of, side
from espiga_device.eeg.montage import MONTAGE_NAMES, Montage, MontageName, named_montage
from espiga_device.eeg.recording import Samples
from espiga_host.training.corpus import nearest_electrodes, places_of

_MONTAGE_SHARES = {"longitudinal": 0.82, "transverse": 0.06, "referential": 0.06, "average": 0.06}


@dataclass(frozen=True)
class Placement:
    electrodes: tuple[str, ...]
    montage_name: MontageName = "longitudinal"
    is_named: bool = True  # whether the detector is told where the electrodes are

    @classmethod
    def drawn(cls, rng: Generator, available: Sequence[str]) -> "Placement":
        """Draws mostly the default eight, but also all the electrodes, any few, and every montage."""
        draw = rng.random()
        left = [name for name in available if side(name) == "left" and mirror_of(name) in available]
        if draw < 0.45:
            electrodes = nearest_electrodes(places_of(DEFAULT_ELECTRODES), available)
        elif draw < 0.58:
            electrodes = tuple(available)
        elif draw < 0.92 and left:
            chosen = rng.permutation(left)[: rng.choice([2, 3, 4, 4, 4, 5, 6])].tolist()
            electrodes = tuple(name for each in chosen for name in (each, mirror_of(each)))
        else:
            electrodes = tuple(rng.permutation(available)[: rng.choice([1, 1, 2, 3, 5, 9])].tolist())
        montage = MONTAGE_NAMES[rng.choice(len(MONTAGE_NAMES), p=[_MONTAGE_SHARES[name] for name in MONTAGE_NAMES])]
        return cls(electrodes, montage, rng.random() > 0.04)

    @cached_property
    def channels(self) -> list[Channel]:
        return [
            Channel(name, name) if self.is_named else Channel(f"input {row}")
            for row, name in enumerate(self.electrodes)
        ]

    @cached_property
    def places(self) -> Samples:
        return places_of(self.electrodes)

    @cached_property
    def montage(self) -> Montage:
        return named_montage(self.channels, self.montage_name)

    def seen(self, rng: Generator, samples_uv: Samples) -> tuple[TraceWindow, MontageGeometry]:
        """Puts the samples through the front end, after what a recorder may do: invert, filter, or lose a lead."""
        samples_uv = samples_uv * rng.choice([-1, 1])
        if rng.random() < 0.2:
            samples_uv = sosfilt(butter(2, rng.uniform(15, 35), fs=RATE_HZ, output="sos"), samples_uv)
        if rng.random() < 0.3:
            samples_uv = sosfilt(butter(1, rng.uniform(0.3, 1.2), "high", fs=RATE_HZ, output="sos"), samples_uv)
        if len(samples_uv) > 2 and rng.random() < 0.1:
            samples_uv[rng.integers(len(samples_uv)), rng.integers(samples_uv.shape[1]) :] = np.nan
        front_end = FrontEnd(self.channels, RATE_HZ, DetectionSettings(montage=self.montage_name), None)
        front_end.best_block_s = samples_uv.shape[1]
        [conditioned] = front_end.push(samples_uv)
        return conditioned.window, front_end.geometry
