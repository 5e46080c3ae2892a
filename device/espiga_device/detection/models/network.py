"""The small neural networks that judge spikes and seizures, in numpy.

A network takes a set of traces, in any order and of any number. Weights and activations are whole multiples of a small
step, so every sum is exact and the answer does not depend on how many cases are judged at once.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from espiga_device.detection.block import Mask
from espiga_device.eeg.recording import Samples

MODELS_FOLDER = Path(__file__).parent
FORMAT_VERSION = 1
WEIGHT_STEPS = 2**12  # weights are stored as 16-bit multiples of one over this
LARGEST_INPUT = 8.0
MOST_TRACES = 8  # of a larger montage, a network is shown those that stand out most
LAYERS = ("trace", "own", "others", "pooled", "out")

_ACTIVATION_STEPS = 2**10


class Network:
    """Several members with the same layers, whose answers are averaged. They are the first axis of each weight."""

    def __init__(self, path: Path) -> None:
        with np.load(path) as stored:
            if stored["format_version"] != FORMAT_VERSION:
                raise ValueError(f"{path} is of another version of the model format.")
            self._weights = {layer: stored[f"{layer}_weights"] / WEIGHT_STEPS for layer in LAYERS}
            self._biases = {layer: stored[f"{layer}_biases"][:, None] / WEIGHT_STEPS for layer in LAYERS}

    def logits(self, inputs: Samples, present: Mask) -> Samples:
        """Returns the log odds of each case. `inputs` is (cases, traces, features), `present` (cases, traces)."""
        n_cases, n_traces, _ = inputs.shape
        shape, mask = (-1, n_cases, n_traces), present[..., None]
        each = _rectified(self._layer("trace", network_inputs(inputs).reshape(n_cases * n_traces, -1)))
        others = self._layer("others", (each.reshape(*shape, each.shape[2]) * mask).max(axis=2))
        each = _rectified(self._layer("own", each).reshape(*shape, others.shape[2]) + others[:, :, None]) * mask
        mean = _rectified(each.sum(axis=2) / np.maximum(mask.sum(axis=1), 1))
        pooled = _rectified(self._layer("pooled", np.concatenate((each.max(axis=2), mean), axis=2)))
        logits: Samples = self._layer("out", pooled)[..., 0].sum(axis=0) / len(pooled)
        return logits

    def _layer(self, name: str, values: Samples) -> Samples:
        result: Samples = values @ self._weights[name]
        result += self._biases[name]
        return result


@dataclass(frozen=True)
class Models:
    spikes: Network
    seizures: Network


@cache
def load_models(folder: Path = MODELS_FOLDER) -> Models:
    return Models(Network(folder / "spikes.npz"), Network(folder / "seizures.npz"))


def network_inputs(features: Samples) -> Samples:
    """Limits and rounds features as a network takes them."""
    return rounded(np.clip(features, -LARGEST_INPUT, LARGEST_INPUT))


def rounded(values: Samples) -> Samples:
    """Rounds in place, to steps whose sums are exact."""
    values *= _ACTIVATION_STEPS
    np.rint(values, out=values)
    values *= 1 / _ACTIVATION_STEPS
    return values


def _rectified(values: Samples) -> Samples:
    return rounded(np.maximum(values, 0, out=values))
