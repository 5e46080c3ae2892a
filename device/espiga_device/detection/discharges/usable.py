"""Where a trace shows the patient and not a fault, so that no edge of a fault is taken for a discharge."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from espiga_device.detection.block import TICK, Block, Mask, all_along
from espiga_device.eeg.montage import Montage

_SATURATED_SHARE = 0.99  # of full scale
_STUCK_SAMPLES = 20  # equal values in a row within a tick: a dead input, or clipping at a level that we were not told
_BRIEFLY_STUCK_SAMPLES, _JUMP_UV = 5, 30.0  # quiet EEG in coarse steps has as many, but not beside such a jump


class UsableTicks:
    def __init__(self, n_channels: int, montage: Montage, full_scale_uv: float | None) -> None:
        self._limit_uv = np.inf if full_scale_uv is None else _SATURATED_SHARE * full_scale_uv
        self._sources = montage.derive(np.eye(n_channels)) != 0
        self._has_moved = np.zeros((n_channels, 1), dtype=bool)

    def push(self, block: Block) -> Mask:
        """(traces, ticks)."""
        raw_uv = block.raw_uv.reshape(len(block.raw_uv), -1, TICK)
        faulty = ~all_along(block.measured.reshape(raw_uv.shape))
        if max(block.raw_uv.max(), -block.raw_uv.min()) >= self._limit_uv:
            faulty |= np.abs(raw_uv).max(axis=2) >= self._limit_uv

        still = raw_uv[..., 1:] == raw_uv[..., :-1]
        n_still = np.count_nonzero(still, axis=2)
        if (suspect := n_still >= _BRIEFLY_STUCK_SAMPLES - 1).any():
            in_a_row = sliding_window_view(still[suspect], _BRIEFLY_STUCK_SAMPLES - 1, axis=1).all(axis=2)
            faulty[suspect] |= np.any(in_a_row, axis=1) & (np.abs(np.diff(raw_uv[suspect])).max(axis=1) >= _JUMP_UV)

        moving = n_still < _STUCK_SAMPLES - 1
        has_moved = np.logical_or.accumulate(np.concatenate((self._has_moved, moving), axis=1), axis=1)
        self._has_moved = has_moved[:, -1:]
        # A channel that has been still from the start may be the reference itself, and does no harm.
        faulty |= moving != has_moved[:, :-1]
        usable: Mask = ~(self._sources @ faulty)
        return usable if block.left_out is None else usable & ~block.left_out
