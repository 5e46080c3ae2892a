"""What a wave's field over the scalp says of its source."""

from collections.abc import Sequence

import numpy as np

from espiga_device.detection.block import Mask
from espiga_device.eeg.electrodes import Channel, position, side
from espiga_device.eeg.recording import Samples

_FRONTAL_Y = 0.5  # F7, F3 and all before them: the eyes show plainly here
_FOREHEAD_DEPTH = 0.15  # the forehead is the frontal electrodes that lie within this of the foremost
_BEHIND_Y = 0.1  # the row through the ears and all behind it
_BACK_Y = -0.4  # the parietal row and all behind it, where alpha is at home
_LEADING_RATIO = 1.3  # one side leads if it is this much larger than the other
_ONE_SIDED_RATIO = 2.0
_DENSE_ELECTRODES = 16  # from here on every electrode has a neighbour within the field of any brain source
_REFERENCE = "reference"


class Head:
    """A field is (waves, traces): one wave's size on each trace, with its sign."""

    def __init__(self, traces: Sequence[Channel]) -> None:
        ends = [(trace.electrode or f"#{row}", trace.reference or _REFERENCE) for row, trace in enumerate(traces)]
        points = list(dict.fromkeys(point for pair in ends for point in pair))
        self._wiring = np.array([[(point == one) - (point == other) for point in points] for one, other in ends], float)
        self._to_points = np.linalg.pinv(self._wiring)

        on_scalp = {name for trace in traces for name in (trace.electrode, trace.reference) if name}
        forward = np.array([_forward(point) if point in on_scalp else np.nan for point in points])
        foremost = np.nan_to_num(forward).max()
        self._forehead = np.flatnonzero(forward > max(_FRONTAL_Y, foremost - _FOREHEAD_DEPTH))
        self._on_forehead = (self._wiring[:, self._forehead] != 0).any(axis=1)
        self._behind = np.flatnonzero(forward < _BEHIND_Y)
        self._electrodes = np.flatnonzero([point != _REFERENCE for point in points])
        # One electrode shows on two traces of a chain, so two must agree, where there are enough.
        self.least_traces = 2 if len(traces) >= 4 else 1
        self.is_dense = np.count_nonzero(~np.isnan(forward)) >= _DENSE_ELECTRODES
        self._sides = np.array([_side(trace) for trace in traces])

        unplaced = np.array([trace.electrode is None for trace in traces])
        self.far_from_eyes = ~unplaced & ~(self._wiring[:, forward >= _BEHIND_Y] != 0).any(axis=1)
        self.is_in_front = ~unplaced & ~(self._wiring[:, forward < _BACK_Y] != 0).any(axis=1)
        self._tells_eyes = len(self._forehead) > 0 and len(self._behind) > 1 and bool(self.far_from_eyes.any())
        exposed = (self._wiring[:, ~(forward <= _FRONTAL_Y)] != 0).any(axis=1)
        self._always_blind = unplaced if self._tells_eyes else exposed

    def blind_to_eyes(self, usable: Mask) -> Mask:
        """The traces on which only its shape tells a blink from a discharge. Traces are the last axis of both."""
        blind: Mask = self._always_blind | self._on_forehead & (self._on_forehead & ~usable).any(axis=-1, keepdims=True)
        return blind

    def reach_behind(self, fields: Samples) -> Samples:
        """How much a field varies behind the ears, as a share of its size on the forehead. The eyes' is small.

        Infinite if the electrodes cannot tell.
        """
        if not self._tells_eyes:
            return np.full(len(fields), np.inf)
        potentials = self._potentials(fields)
        behind = potentials[:, self._behind]
        middle = (behind.max(axis=1) + behind.min(axis=1)) / 2
        forehead = np.abs(potentials[:, self._forehead] - middle[:, None]).max(axis=1)
        share: Samples = np.ptp(behind, axis=1) / np.maximum(forehead, 1e-9)
        return share

    def balance(self, fields: Samples, usable: Mask) -> Samples:
        """The forehead's least potential as a share of its greatest: near 1 in a blink, -1 in a glance sideways.

        1 if the usable traces cannot tell, so that a blink is not taken for a one-sided wave when a lead is off.
        """
        if len(self._forehead) < 2 or len(self._behind) == 0:
            return np.ones(len(fields))
        potentials = self._potentials(fields)
        forehead = potentials[:, self._forehead] - np.median(potentials[:, self._behind], axis=1)[:, None]
        low, high = forehead.min(axis=1), forehead.max(axis=1)
        share = low * high / np.maximum(np.maximum(low**2, high**2), 1e-18)
        return np.where(usable[:, self._on_forehead].all(axis=1), share, 1.0)

    def spread(self, fields: Samples) -> Samples:
        """What is left of a field without its strongest electrode, as a share of the whole. NaN with under three."""
        if len(self._electrodes) < 3:
            return np.full(len(fields), np.nan)
        ranked = np.sort(self._potentials(fields)[:, self._electrodes], axis=1)
        left = np.minimum(ranked[:, -2] - ranked[:, 0], ranked[:, -1] - ranked[:, 1])
        share: Samples = left / np.maximum(ranked[:, -1] - ranked[:, 0], 1e-9)
        return share

    def leading_side(self, sizes: Samples) -> str:
        """From one size for each trace. Empty unless there are traces on both sides."""
        left, right = self._by_side(sizes)
        if left.size == 0 or right.size == 0:
            return ""
        if left.max() > _LEADING_RATIO * right.max():
            return "left"
        return "right" if right.max() > _LEADING_RATIO * left.max() else "both"

    def are_one_sided(self, sizes: Samples) -> Mask:
        """More so than any normal rhythm is. Traces are the last axis."""
        left, right = (half.max(axis=-1, initial=0) for half in self._by_side(sizes))
        smaller = np.minimum(left, right)
        return np.asarray((np.maximum(left, right) > _ONE_SIDED_RATIO * smaller) & (smaller > 0))

    def _by_side(self, sizes: Samples) -> tuple[Samples, Samples]:
        return sizes[..., self._sides == "left"], sizes[..., self._sides == "right"]

    def _potentials(self, fields: Samples) -> Samples:
        # Not a matrix product, whose rounding would depend on the number of waves.
        potentials: Samples = np.multiply(fields[:, None, :], self._to_points, order="C").sum(axis=2)
        return potentials


def _forward(electrode: str) -> float:
    try:
        return float(position(electrode)[1])
    except KeyError:  # an ear, or another reference off the cap
        return np.nan


def _side(trace: Channel) -> str:
    names = (name for name in (trace.electrode, trace.reference) if name and not np.isnan(_forward(name)))
    sides = {side(name) for name in names} - {"midline"}
    return sides.pop() if len(sides) == 1 else ""
