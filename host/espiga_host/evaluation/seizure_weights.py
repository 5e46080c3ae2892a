"""Fits one patient's seizure weights: a logistic regression on the size of each band on each trace."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from espiga_device.detection.block import Mask
from espiga_device.detection.seizures.epochs import BANDS, N_BANDS, Epochs
from espiga_device.detection.settings import SeizureSettings, TraceWeights
from espiga_device.eeg.recording import Samples

Span = tuple[float, float]

SHORTEST_SEIZURE_S = 5
FEWEST_ORDINARY_S = 30

_SETTLED_S = 3  # from its onset, a seizure fills the two seconds that are measured
_LEADING_S = 20  # only a seizure's beginning is learnt, as that is when an alarm is wanted
_BEFORE_S, _AFTER_S = 2, 5  # around a seizure, seconds are neither ictal nor ordinary
_MOST_ORDINARY_S = 10_000  # of one recording, evenly spread
_SEIZURES_SHARE, _REJECTED_SHARE = 0.3, 0.5  # their weight beside that of all the ordinary seconds
_PENALTY = 0.003
_NEWTON_STEPS = 12


@dataclass(frozen=True)
class LabelledSeconds:
    """Each is (seconds, traces, bands), with NaN where a trace had a fault."""

    ictal: Samples
    rejected: Samples
    ordinary: Samples


def labelled_seconds(
    measured: Iterable[Epochs],
    duration_s: float,
    seizures: Sequence[Span],
    rejected: Sequence[Span],
    unjudged: Sequence[Span],
) -> LabelledSeconds:
    """An alarm that nobody judged may be a seizure, so its seconds are not taken as ordinary."""
    leading = [(from_s + _SETTLED_S, min(to_s, from_s + _LEADING_S)) for from_s, to_s in seizures]
    doubtful = [(from_s - _BEFORE_S, to_s + _AFTER_S) for from_s, to_s in (*seizures, *unjudged)]
    stride = int(duration_s // _MOST_ORDINARY_S) + 1
    parts = []
    for seconds in measured:
        ends_s = seconds.first + 1 + np.arange(len(seconds.usable))
        levels = np.where(seconds.usable[..., None], seconds.measures[..., BANDS], np.nan)
        seen = seconds.usable.any(axis=1)
        calm = seen & ~_within(ends_s, doubtful)
        chosen = seen & _within(ends_s, leading), calm & _within(ends_s, rejected), calm & (ends_s % stride == 0)
        parts.append([levels[each] for each in chosen])
    return LabelledSeconds(*(np.concatenate(each) for each in zip(*parts, strict=True)))


def _within(times_s: np.ndarray, spans: Sequence[Span]) -> Mask:
    from_s, to_s = np.reshape(spans, (-1, 2)).T
    within: Mask = ((times_s[:, None] > from_s) & (times_s[:, None] <= to_s)).any(axis=1)
    return within


def fit_weights(names: Sequence[str], parts: Sequence[LabelledSeconds], caution: float = 0.0) -> SeizureSettings:
    """`caution` is taken from the log odds of every second."""
    ictal, rejected, ordinary = (
        np.concatenate(each) for each in zip(*((p.ictal, p.rejected, p.ordinary) for p in parts), strict=True)
    )
    usual = np.nansum(ordinary, axis=0) / np.maximum(np.isfinite(ordinary).sum(axis=0), 1)
    known = np.isfinite(ordinary).any(axis=0)
    groups = ictal, rejected, ordinary
    inputs = np.nan_to_num((np.concatenate(groups) - usual) * known).reshape(-1, usual.size)
    inputs = np.column_stack((np.ones(len(inputs)), inputs))
    counts = [len(group) for group in groups]
    is_ictal = np.repeat([1.0, 0.0, 0.0], counts)
    shares = np.repeat(np.array([_SEIZURES_SHARE, _REJECTED_SHARE, 1.0]) / np.maximum(counts, 1), counts)

    penalty, fitted = np.r_[0, np.full(usual.size, 2 * _PENALTY)], np.zeros(inputs.shape[1])
    for _ in range(_NEWTON_STEPS):
        chances = (1 + np.tanh(inputs @ fitted / 2)) / 2
        slope = inputs.T @ (shares * (chances - is_ictal)) + penalty * fitted
        curvature = (inputs.T * (shares * chances * (1 - chances))) @ inputs + np.diag(penalty + 1e-9)
        fitted -= np.linalg.solve(curvature, slope)

    bands = fitted[1:].reshape(-1, N_BANDS).round(3)
    constants = (fitted[0] - caution) / len(names) - (bands * usual).sum(axis=1)
    rows = zip(names, constants.round(3).tolist(), bands.tolist(), strict=True)
    return SeizureSettings(tuple(TraceWeights(name, constant, tuple(weights)) for name, constant, weights in rows))
