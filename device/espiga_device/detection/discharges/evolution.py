"""Whether ten seconds or more of a rhythm are a seizure (after the ACNS's 2021 terms)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from statistics import median

import numpy as np

from espiga_device.detection.discharges.head import Head
from espiga_device.detection.discharges.rhythms import WINDOW_S, Rhythm
from espiga_device.eeg.recording import Samples

SHORTEST_SEIZURE_S = 10

_FILLED_SHARE = 0.75  # of a rhythm's seconds must show it
_LEAST_FILLED_SHARE = 0.5  # or so many, if it towers over the background: muscle and changes of pace hide the others
_FAST_HZ = 2.6  # rhythmic delta and chewing stay slower
_ABOVE_DELTA_HZ = 3.5  # delta swells and wavers without being a seizure, as in hyperventilation
_LEAST_PURITY, _PURE = 0.5, 0.55

# Evolution.
_DRIFT = 0.2  # of the slowest frequency
_DEFINITE_HZ = 0.7  # the ACNS's two steps of 0.5 Hz, less what smoothing takes from the two ends
_ONE_STEP_SHARE = 0.55  # of the whole change
_GLIDING = 0.65  # Kendall's tau; a resting rhythm's frequency wanders
_JUMP_HZ, _JUMP_SHARE = 0.6, 0.3  # one rhythm seldom changes by more than both of these in a second
_MOST_JUMPS = 0.2  # a share of the seconds
_GROWN = 2.0
_MOVED = 0.85  # the cosine between the first field and the last; spreading to as many traces again gives 0.71

# Size.
_LEAST_BASELINE_S = 3
_EMERGED, _TOWERING = 2.2, 3.0  # times the level before it
_EMERGED_AT_REST, _SLOWEST_RESTING_HZ = 5.0, 5.0  # closing the eyes alone can treble a resting rhythm
_RISEN_SHARE = 0.6  # of the upper quartile of its levels; a background that it has emerged from is smaller
_LARGE_UV = 25.0
_FOCAL_UV, _HUGE_UV = 35.0, 60.0  # more than the theta of drowsiness or of an encephalopathy, on one side or on both


@dataclass(frozen=True)
class Step:
    """One second in which a rhythm was seen."""

    end_s: float
    rhythm: Rhythm
    level_uv: float

    @property
    def onset_s(self) -> float:
        return self.end_s - WINDOW_S


def is_seizure(steps: Sequence[Step], levels_uv: Sequence[Samples], head: Head, strictness: float) -> bool:
    """`levels_uv` holds the traces' levels in each second up to that of the last step."""
    duration_s = steps[-1].end_s - steps[0].onset_s
    filled_share = len(steps) / (duration_s - WINDOW_S + 1)
    if duration_s < SHORTEST_SEIZURE_S or filled_share < _LEAST_FILLED_SHARE:
        return False
    purity = median(step.rhythm.purity for step in steps)
    if purity < _LEAST_PURITY:
        return False
    hz = [step.rhythm.frequency_hz for step in steps]
    smoothed_hz = _smoothed(hz)
    slowest_hz, typical_hz, fastest_hz = min(smoothed_hz), median(hz), max(smoothed_hz)
    sizes_uv = np.mean([step.rhythm.sizes_uv for step in steps], axis=0)
    level_uv = median(step.level_uv for step in steps)
    one_sided, in_front = bool(head.are_one_sided(sizes_uv)), bool(head.is_in_front[sizes_uv.argmax()])
    # An ill or young brain's resting rhythm is slower than alpha, but lies at the back and on both sides too.
    may_be_at_rest = typical_hz >= _SLOWEST_RESTING_HZ and not in_front and not one_sided
    in_alpha_band = median(step.rhythm.in_alpha_band for step in steps) > 0

    drifts = _drifts(smoothed_hz, strictness)
    glides = drifts and _is_gliding(hz)
    filled, large = filled_share >= _FILLED_SHARE, level_uv >= _LARGE_UV * strictness
    # These need no background, so they find a seizure that began before the recording did.
    if filled and purity >= _PURE:
        if glides and large and typical_hz >= _FAST_HZ:
            return True
        if _is_one_rhythm(hz) and not may_be_at_rest:
            definite = _is_definite(smoothed_hz, strictness) and (large or not in_alpha_band)
            if glides and (definite or level_uv >= _HUGE_UV * strictness):
                return True
            plain_uv = _FOCAL_UV if one_sided else _HUGE_UV if drifts else np.inf
            if typical_hz >= _ABOVE_DELTA_HZ and not in_alpha_band and level_uv >= plain_uv * strictness:
                return True

    risen = _risen(steps)
    changes_pace = _drifts(_smoothed([step.rhythm.frequency_hz for step in risen]), strictness)
    if fastest_hz < _FAST_HZ:
        evolves = (changes_pace and glides) or (filled and _moves(risen))
    else:
        grows = _growth(steps) >= _GROWN * strictness and slowest_hz >= _ABOVE_DELTA_HZ
        evolves = changes_pace or (not in_alpha_band and (grows or _moves(risen)))
    plain = filled and (level_uv >= _FOCAL_UV * strictness or _is_one_rhythm(hz)) and (in_front or not in_alpha_band)
    emerged = _EMERGED_AT_REST if may_be_at_rest else _EMERGED if plain else _TOWERING
    return evolves and _emergence(steps, levels_uv) >= emerged * strictness


def _smoothed(hz: Sequence[float]) -> list[float]:
    return [sorted(three)[1] for three in zip(hz, hz[1:], hz[2:], strict=False)]


def _drifts(hz: Sequence[float], strictness: float) -> bool:
    return bool(hz) and max(hz) / min(hz) - 1 >= _DRIFT * strictness


def _risen(steps: Sequence[Step]) -> list[Step]:
    """Without the seconds of the background's own rhythm, from which any new one would seem to have evolved."""
    high_uv = sorted(step.level_uv for step in steps)[len(steps) * 3 // 4]
    return [step for step in steps if step.level_uv >= _RISEN_SHARE * high_uv]


def _is_gliding(hz: Sequence[float]) -> bool:
    """Whether the frequency goes one way."""
    rises = [(later > earlier) - (later < earlier) for earlier, later in combinations(hz, 2)]
    return abs(sum(rises)) >= _GLIDING * len(rises)


def _is_one_rhythm(hz: Sequence[float]) -> bool:
    """And not several that take turns at being the largest."""
    jumps = sum(_is_jump(*pair) for pair in pairwise(hz))
    return jumps <= _MOST_JUMPS * (len(hz) - 1)


def _is_definite(hz: Sequence[float], strictness: float) -> bool:
    """By steps, as a jump may be to a harmonic or to another rhythm."""
    change_hz = max(hz) - min(hz)
    return change_hz >= _DEFINITE_HZ * strictness and all(
        abs(later - earlier) <= _ONE_STEP_SHARE * change_hz and not _is_jump(earlier, later)
        for earlier, later in pairwise(hz)
    )


def _is_jump(earlier_hz: float, later_hz: float) -> bool:
    return abs(later_hz - earlier_hz) > max(_JUMP_HZ, _JUMP_SHARE * min(earlier_hz, later_hz))


def _growth(steps: Sequence[Step]) -> float:
    return median(step.level_uv for step in steps[-3:]) / median(step.level_uv for step in steps[:3])


def _moves(steps: Sequence[Step]) -> bool:
    """Whether the field changes, by way of one that lies between the first and the last."""
    if len(steps) < _FILLED_SHARE * SHORTEST_SEIZURE_S:
        return False
    sizes_uv = np.array([step.rhythm.sizes_uv for step in steps])
    first, middle, last = (
        field / np.linalg.norm(field) for field in (third.mean(axis=0) for third in np.array_split(sizes_uv, 3))
    )
    return bool(first @ last < min(_MOVED, first @ middle, middle @ last))


def _emergence(steps: Sequence[Step], levels_uv: Sequence[Samples]) -> float:
    """How many times larger the rhythm's later half is than its traces were before it; 0 if that is unknown."""
    before_uv = np.array(levels_uv)[: -round(steps[-1].end_s - steps[0].onset_s)]
    rises = []
    for step in steps[len(steps) // 2 :]:
        known_uv = before_uv[:, step.rhythm.trace]
        known_uv = known_uv[known_uv > 0].tolist()
        rises.append(step.level_uv / median(known_uv) if len(known_uv) >= _LEAST_BASELINE_S else 0.0)
    return median(rises)
