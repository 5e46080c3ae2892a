"""How sure a figure is that rests on few seizures or few patients. Each interval has 95% confidence."""

import math
from collections.abc import Sequence

import numpy as np

_Z = 1.96
_RESAMPLINGS = 4000


def share_interval(count: float, total: int) -> tuple[float, float]:
    """Returns Wilson's interval for `count` out of `total`.

    It also bounds a mean of `total` shares, with room to spare.
    """
    middle = (count + _Z**2 / 2) / (total + _Z**2)
    reach = _Z * math.sqrt(count * (total - count) / total + _Z**2 / 4) / (total + _Z**2)
    return round(max(middle - reach, 0.0), 4), round(min(middle + reach, 1.0), 4)


def mean_interval(values: Sequence[float]) -> tuple[float, float]:
    """Returns the bootstrap's interval for the mean of one value for each patient."""
    rng = np.random.default_rng(0)
    low, high = np.quantile([rng.choice(values, len(values)).mean() for _ in range(_RESAMPLINGS)], [0.025, 0.975])
    return round(float(low), 4), round(float(high), 4)
