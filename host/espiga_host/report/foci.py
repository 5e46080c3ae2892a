"""Sorts the spikes outside runs into groups, and says where each group is largest."""

import math
from dataclasses import dataclass, replace

import numpy as np

from espiga_device.eeg.electrodes import mirror_of
from espiga_device.eeg.events import EventKind, Spike
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.analysis.reviewed_events import ReviewedEvent
from espiga_host.analysis.spike_groups import SpikeGroup
from espiga_host.cartography.scalp_field import COARSE_BELOW
from espiga_host.cartography.scalp_maps import average_spike
from espiga_host.cartography.selection import MapSettings
from espiga_host.intake import pick_rows
from espiga_host.signals.bipolar_chains import electrodes_of

MAX_GROUPS_SHOWN = 3

_MAX_SPIKES = 2000  # each is read and filtered twice, which for a day of periodic discharges would take minutes
_SHOULDER_S = 0.048  # just beyond the foot of a spike
_POSITIVE_WEIGHT = 2 / 3  # a spike arises under its negative pole
_BILATERAL_SHARE = 0.75  # of the largest electrode's height, at its mirror image


@dataclass(frozen=True)
class Focus:
    group: SpikeGroup
    places: tuple[str, ...]  # an electrode, or it and its mirror image; with no map, the trace that shows it best

    @property
    def is_bilateral(self) -> bool:
        return len(self.places) == 2


@dataclass(frozen=True)
class Foci:
    sample: Analysis  # holds only measured spikes outside runs: all of them, or some taken evenly
    total: int  # of such spikes
    each: tuple[Focus, ...]  # the largest first, without the spikes that are like no other

    @property
    def is_sampled(self) -> bool:
        return len(self.sample.spikes) < self.total

    @property
    def focal_spikes(self) -> list[Spike]:
        """Those of no bilateral group. Counted where each is a little larger, these would show a focus that is none."""
        bilateral = {member for focus in self.each if focus.is_bilateral for member in focus.group.members}
        return [spike for index, spike in enumerate(self.sample.spikes) if index not in bilateral]

    def members(self, group: SpikeGroup) -> list[ReviewedEvent]:
        return [self.sample.reviewed[member] for member in group.members]


def find_foci(folded: Analysis) -> Foci:
    measured = [each for each in folded.kept(EventKind.SPIKE) if each.event.spike]
    sample = replace(folded, reviewed=tuple(measured[:: max(math.ceil(len(measured) / _MAX_SPIKES), 1)]))
    foci = (Focus(group, _places(sample, group)) for group in sample.groups if not group.leftover)
    return Foci(sample, len(measured), tuple(foci))


def map_settings(analysis: Analysis) -> MapSettings:
    """Selects every scalp electrode, unless the user picked some for the analysis."""
    recording = analysis.recording
    analysed = electrodes_of([recording.channels[row] for row in analysis.rows])
    is_picked = bool(analysed) and set(analysis.rows) != set(pick_rows(recording))
    return MapSettings(analysed if is_picked else None, average_reference=len(analysed) >= COARSE_BELOW)


def _places(sample: Analysis, group: SpikeGroup) -> tuple[str, ...]:
    try:
        selection, average_uv = average_spike(sample.recording, sample.spikes, group, map_settings(sample))
    except EspigaError:
        return (group.channel,)
    peak, shoulder = group.average.peak_index, round(_SHOULDER_S * group.average.rate_hz)
    field_uv = average_uv[:, peak] - average_uv[:, [peak - shoulder, peak + shoulder]].mean(axis=1)
    electrodes = selection.derivation.electrodes
    largest = electrodes[int(np.maximum(-field_uv, _POSITIVE_WEIGHT * field_uv).argmax())]
    heights_uv, mirror = dict(zip(electrodes, field_uv.tolist(), strict=True)), mirror_of(largest)
    height_uv = heights_uv[largest]
    if mirror != largest and heights_uv.get(mirror, 0.0) * height_uv > _BILATERAL_SHARE * height_uv**2:
        return tuple(sorted((largest, mirror)))
    return (largest,)
