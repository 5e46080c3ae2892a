"""What a network is fitted to, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from espiga_device.detection.block import Mask
from espiga_device.detection.models.network import MOST_TRACES, network_inputs
from espiga_device.eeg.recording import Samples


@dataclass(frozen=True)
class Examples:
    inputs: NDArray[np.float16]  # (examples, MOST_TRACES, features)
    present: Mask  # (examples, MOST_TRACES)
    labels: Mask
    weights: NDArray[np.float32]
    people: NDArray[np.str_]  # (examples, 2): each is made from the EEG of at most two people

    @classmethod
    def of(
        cls, features: Samples, present: Mask, labels: Mask, weights: Samples, people: tuple[str, str]
    ) -> "Examples":
        """Leaves out those of no weight, and pads the traces."""
        kept = (weights > 0) & present.any(axis=1)
        padding = ((0, 0), (0, MOST_TRACES - present.shape[1]))
        inputs = np.pad(network_inputs(features[kept]).astype(np.float16), (*padding, (0, 0)))
        named = np.tile(np.array(people, dtype="U24"), (len(inputs), 1))
        return cls(inputs, np.pad(present[kept], padding), labels[kept], weights[kept].astype(np.float32), named)

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class Recipe:
    widths: tuple[int, int, int]
    members: int
    steps: int
    learning_rate: float
    weight_decay: float
    input_noise: float
    doubt: float  # the share of positive examples that may show nothing
    threshold: float  # the log odds that are stored as 0
