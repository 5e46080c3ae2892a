"""The samples of one page, in a montage. The page itself applies the display filters."""

from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from espiga_device.eeg.derivation import in_montage
from espiga_device.eeg.montage import MONTAGE_NAMES, Montage, named_montage
from espiga_device.eeg.recording import Recording
from espiga_device.eeg.resampling import resampled
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.judgements import Seconds
from espiga_host.analysis.reviewed_events import reviewed_verdicts
from espiga_host.review.open_recording import OpenRecording
from espiga_host.signals.peak_suppression import peaks_suppressed

ALL_CHANNELS = "all"  # as recorded, whether analysed or not
MAX_SPAN_S = 60
MAX_RATE_HZ = 512.0  # a faster recording is shown at this rate, which is still more than a screen has pixels for
MAX_PAGE_SAMPLES = 5_000_000
_LEAD_IN_S = 6.0  # the slowest display filter, 0.1 Hz, has settled to 2% by then


class PageQuery(msgspec.Struct, frozen=True):
    from_s: Seconds
    span_s: Annotated[float, msgspec.Meta(gt=0, le=MAX_SPAN_S)] = 10.0
    montage: str = "longitudinal"
    view: Literal["raw", "clean", "suppressed"] = "raw"


@dataclass(frozen=True)
class Page:
    start_s: float
    rate_hz: float
    samples_uv: NDArray[np.float32]  # (traces, samples), NaN where nothing was measured
    rejected_seconds: list[int]  # only in the clean view


def montages_of(opened: OpenRecording) -> dict[str, tuple[tuple[int, ...], Montage]]:
    """Returns each distinct montage, with the recording's rows that it is made from."""
    channels = opened.recording.channels
    analysed = [channels[row] for row in opened.rows]
    montages: dict[str, tuple[tuple[int, ...], Montage]] = {}
    for name in ("referential", *MONTAGE_NAMES):
        choice = opened.rows, named_montage(analysed, name)
        if choice not in montages.values():
            montages[name] = choice
    if len(channels) > len(analysed):
        montages[ALL_CHANNELS] = tuple(range(len(channels))), named_montage(channels, "referential")
    return {name: montages[name] for name in (*MONTAGE_NAMES, ALL_CHANNELS) if name in montages}


def read_page(opened: OpenRecording, query: PageQuery) -> Page:
    montages = montages_of(opened)
    if query.montage not in montages:
        raise EspigaError(f"This recording's montages are {', '.join(montages)}.")
    rows, montage = montages[query.montage]
    recording = (
        opened.recording if opened.recording.rate_hz <= MAX_RATE_HZ else resampled(opened.recording, MAX_RATE_HZ)
    )
    to_s = query.from_s + query.span_s
    start = min(int(max(query.from_s - _LEAD_IN_S, 0) * recording.rate_hz), recording.n_samples - 1)
    stop = int(to_s * recording.rate_hz) + 2
    if (stop - start) * len(rows) > MAX_PAGE_SAMPLES:
        raise EspigaError(f"{len(rows)} channels are too many for so long a page. Choose fewer seconds.")

    if query.view == "suppressed":
        if query.montage not in opened.suppressed:
            opened.suppressed[query.montage] = peaks_suppressed(in_montage(recording, rows, montage))
        traces_uv = opened.suppressed[query.montage].read_uv(start, stop)
    else:
        traces_uv = montage.derive(recording.read_uv(start, stop, rows))
    traces_uv[_unmeasured(recording, rows, montage, start, traces_uv.shape[1])] = np.nan
    rejected = _rejected_seconds(opened, query.from_s, to_s) if query.view == "clean" else []
    return Page(start / recording.rate_hz, recording.rate_hz, traces_uv.astype(np.float32), rejected)


def _unmeasured(
    recording: Recording, rows: tuple[int, ...], montage: Montage, start: int, count: int
) -> NDArray[np.bool_]:
    """Returns a mask of (traces, samples). A lead off blanks its own traces, not a whole average reference."""
    names = [recording.channels[row].name for row in rows]
    missing = np.zeros((len(rows), count), dtype=bool)
    for event in recording.events:
        if event.kind.is_no_signal:
            first, last = (round(time_s * recording.rate_hz) - start for time_s in (event.onset_s, event.end_s))
            if first < count and last > 0:
                missing[[name in (event.channels or names) for name in names], max(first, 0) : last] = True
    return np.array([missing[row] | missing[row if other is None else other] for row, other in montage.pairs])


def _rejected_seconds(opened: OpenRecording, from_s: float, to_s: float) -> list[int]:
    first, last = int(from_s), int(to_s) + 1
    verdicts = [verdict for verdict in opened.results.verdicts if first <= verdict.second <= last]
    return [each.second for each in reviewed_verdicts(verdicts, opened.between(first, last + 1)) if each.rejected]
