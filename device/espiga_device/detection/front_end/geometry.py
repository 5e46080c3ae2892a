"""What a wave's field over the scalp says of its source."""

from collections.abc import Sequence

import numpy as np

from espiga_device.detection.block import Mask
from espiga_device.eeg.electrodes import Channel, position, side
from espiga_device.eeg.recording import Samples

_FRONTAL_Y = 0.5  # F7, F3 and all before them: the eyes show plainly here
_FOREHEAD_DEPTH = 0.15  # the forehead is the frontal electrodes that lie within this of the foremost
_BEHIND_Y = 0.1  # the row through the ears and all behind it
_ONE_SIDED_RATIO = 1.7  # a generalised discharge is often half again as large on one side
_REFERENCE = "reference"


class MontageGeometry:
    """A field is (waves, traces): one wave's size on each trace, with its sign."""

    def __init__(self, traces: Sequence[Channel]) -> None:
        self.names = tuple(trace.name for trace in traces)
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
        self._sides = np.array([_side(trace) for trace in traces])

        unplaced = np.array([trace.electrode is None for trace in traces])
        far_from_eyes = ~unplaced & ~(self._wiring[:, forward >= _BEHIND_Y] != 0).any(axis=1)
        self._tells_eyes = len(self._forehead) > 0 and len(self._behind) > 1 and bool(far_from_eyes.any())
        exposed = (self._wiring[:, ~(forward <= _FRONTAL_Y)] != 0).any(axis=1)
        self._always_blind = unplaced if self._tells_eyes else exposed

        # What the networks are told of where a trace lies. Left and right are alike to them.
        ends_xyz = np.array([[_place(trace.electrode), _place(trace.reference)] for trace in traces])
        is_placed: Mask = np.linalg.norm(ends_xyz, axis=2) > 0
        folded = np.concatenate((np.abs(ends_xyz[..., :1]), ends_xyz[..., 1:]), axis=2).reshape(len(traces), -1)
        length = np.linalg.norm(ends_xyz[:, 0] - ends_xyz[:, 1], axis=1) * is_placed.all(axis=1)
        self.places: Samples = np.column_stack((folded, is_placed, length))
        same = np.eye(len(traces), dtype=bool)
        shared = (self._wiring[:, self._electrodes] @ self._wiring[:, self._electrodes].T) * ~same
        flipped = np.abs(ends_xyz[:, None] - ends_xyz[None] * (-1, 1, 1)).max(axis=(2, 3)) < 1e-6
        # These three are (traces, traces).
        self.mirrors: Mask = flipped & ~same & is_placed[:, :1]
        self.neighbours: Mask = shared != 0
        self.distant_traces: Mask = ~(self.mirrors | self.neighbours | same)
        across = np.sign(ends_xyz[..., 0].sum(axis=1).round(6))
        self.relations: Samples = np.stack((same, shared, self.mirrors, np.outer(across, across)), axis=2)

    def blind_to_eyes(self, usable: Mask) -> Mask:
        """The traces on which only its shape tells a blink from a discharge. Traces are the last axis of both."""
        blind: Mask = self._always_blind | self._on_forehead & (self._on_forehead & ~usable).any(axis=-1, keepdims=True)
        return blind

    def posterior_ratio(self, fields: Samples) -> Samples:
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

    def side(self, sizes: Samples) -> str:
        """Names a side only where it is plainly the larger. Takes one size for each trace, NaN where it is not known.

        Returns an empty string unless there are traces on both sides.
        """
        left, right = (np.sort(sizes[(self._sides == each) & ~np.isnan(sizes)]) for each in ("left", "right"))
        count = min(len(left), len(right), 2)
        if count == 0:
            return ""
        left_size, right_size = left[-count:].sum(), right[-count:].sum()
        if left_size > _ONE_SIDED_RATIO * right_size:
            return "left"
        return "right" if right_size > _ONE_SIDED_RATIO * left_size else "both"

    def _potentials(self, fields: Samples) -> Samples:
        # Not a matrix product, whose rounding would depend on the number of waves.
        potentials: Samples = np.multiply(fields[:, None, :], self._to_points, order="C").sum(axis=2)
        return potentials


def _place(electrode: str | None) -> Samples:
    try:
        return position(electrode or "")
    except KeyError:  # an ear, another reference off the cap, or no name
        return np.zeros(3)


def _forward(electrode: str) -> float:
    place = _place(electrode)
    return float(place[1]) if place.any() else np.nan


def _side(trace: Channel) -> str:
    names = (name for name in (trace.electrode, trace.reference) if name and not np.isnan(_forward(name)))
    sides = {side(name) for name in names} - {"midline"}
    return sides.pop() if len(sides) == 1 else ""
