"""Says which spikes are part of a spike-wave run or a seizure, and so are no finding of their own."""

from collections.abc import Sequence

import numpy as np

from espiga_device.eeg.events import RUN_EDGE_S, EventKind
from espiga_host.analysis.reviewed_events import ReviewedEvent


def spikes_in_runs(reviewed: Sequence[ReviewedEvent]) -> dict[int, int]:
    """Returns the index of its run or seizure for the index of each spike that lies in one.

    A rejected run holds no spikes. Where runs overlap, a spike goes to the one that began last.
    """
    spikes = np.array([index for index, each in enumerate(reviewed) if each.event.kind is EventKind.SPIKE], dtype=int)
    times_s = np.array([reviewed[index].time_s for index in spikes])
    order = np.argsort(times_s, kind="stable")
    spikes, times_s = spikes[order], times_s[order]
    runs = [index for index, each in enumerate(reviewed) if each.event.kind.is_episode and each.status != "rejected"]
    held: dict[int, int] = {}
    for run in sorted(runs, key=lambda index: reviewed[index].event.onset_s):
        event = reviewed[run].event
        first, stop = np.searchsorted(times_s, (event.onset_s - RUN_EDGE_S, event.end_s + RUN_EDGE_S))
        held.update(dict.fromkeys(spikes[first:stop].tolist(), run))
    return held
