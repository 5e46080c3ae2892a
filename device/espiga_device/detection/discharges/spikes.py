"""Spikes and sharp waves, judged by the IFCN's criteria (Kane et al. 2017) and by whether they recur."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from espiga_device.detection.block import RATE_HZ, TICK, Mask
from espiga_device.detection.discharges.head import Head
from espiga_device.detection.discharges.measured_wave import FoundSpike, MeasuredWave, measure_waves
from espiga_device.detection.discharges.recurrence import Recurrence, ramp
from espiga_device.detection.discharges.scene import Scene
from espiga_device.detection.discharges.transients import BOTH_SIDES, LOOK_AHEAD_TICKS, TransientFinder, Transients
from espiga_device.detection.quantifier.waves import LONGEST_SHARP_WAVE_MS, LONGEST_SPIKE_MS
from espiga_device.detection.settings import USUAL_SPIKE_SCORE, SpikeSettings
from espiga_device.eeg.events import WaveParameters
from espiga_device.eeg.recording import Samples

# The score is a wave's prominence, marked down if it is one of a rhythm or has no slow wave, and up if it recurs.
_ISOLATED = 4.5  # a wave of a rhythm such as alpha, mu or wickets is under 3 times its neighbours
_MOST_CREDIT = 1.6  # so that a quiet background is not counted twice
_DELTA_SLOW_SHARE = 2.25  # beyond this the wave is more and more a slow wave with a corner
_HOPELESS_SCORE = 1.9  # under this, not even full support brings a wave near the threshold
_WEAK_SCORE, _CONVINCING_SCORE = 2.5, 5.0  # between these, a wave's support for later ones grows from none to full
_SUPPORT_GAIN, _MOST_SUPPORT = 0.8, 2.0  # what each of two such waves adds, as a share of the score

# Mimics.
_BLINK_REACH = 0.25  # the eyes' field hardly varies behind the ears
_BLINK_BLUNTNESS = 1.1
_BLINK_SHAPE = 2.0  # bluntness times slow share, where the electrodes cannot place the eyes
_STEP_BALANCE = 0.3  # a step goes one way and stays
_LOPSIDED_BALANCE = 0.55  # a pop, or a glance sideways, comes back more slowly than it went
_GLANCE_SHIFT = 0.65  # the eyes stay where they went
_POP_SPREAD = 0.45  # a pop is on one electrode; where electrodes are close, no brain source is
_MUSCLE_FASTNESS = 2.4  # the briefest spike, of 30 ms, has 2.2
_RHYTHM_ISOLATION = 2.0  # a sine's is 1.4
_QRS_BLUNTNESS, _QRS_SLOW_SHARE = 0.9, 0.65  # a QRS complex is narrow, and no slow wave follows it closely
_QRS_SPREAD = 0.6  # the heart is far away, so its field has no focus

# Criteria that are reported.
_ASYMMETRY = 1.25
_SLOW_WAVE_SHARE = 0.25
_DISRUPTING_PROMINENCE = 5.0
_FIELD_SPREAD = 0.3


@dataclass(frozen=True)
class Candidate:
    """A wave that no mimic explains, whatever its score."""

    peak_s: float
    score: float
    found: FoundSpike | None  # if it is a spike


class _Scored(NamedTuple):
    row: int  # of the transients
    sample: int  # in the recording
    score: float
    support: float


class SpikeDetector:
    def __init__(self, head: Head, settings: SpikeSettings) -> None:
        self._head = head
        self._settings = settings
        self._finder = TransientFinder(head)
        self._recurrence = Recurrence()

    def push(self, scene: Scene, strictness: float) -> list[Candidate]:
        transients = self._finder.find(scene)
        if transients is None:
            return []
        scored = self._score(scene, transients)
        rows = [wave.row for wave in scored if wave.score >= self._settings.min_score * strictness]
        measured = measure_waves(scene, transients.trace[rows], transients.sample[rows], transients.sign[rows])
        waves = dict(zip(rows, measured, strict=True))
        candidates = []
        for row, sample, score, support in scored:
            found = None
            if (wave := waves.get(row)) and self._has_spike_form(wave):
                shown_on = tuple(np.flatnonzero(transients.shown_on[row]).tolist())
                criteria = _criteria(transients, row, wave.parameters, support)
                found = FoundSpike(sample // TICK + LOOK_AHEAD_TICKS, wave, shown_on, confidence(score), criteria)
            candidates.append(Candidate(sample / RATE_HZ, score, found))
        return candidates

    def _score(self, scene: Scene, transients: Transients) -> list[_Scored]:
        own_scores = _own_scores(transients)
        like_qrs = _is_like_qrs(transients)
        scored = []
        for row in np.flatnonzero(~_is_mimic(transients, self._head) & (own_scores >= _HOPELESS_SCORE)).tolist():
            sample, own_score = scene.first_tick * TICK + int(transients.sample[row]), float(own_scores[row])
            weight = ramp(own_score, _WEAK_SCORE, _CONVINCING_SCORE)
            support = self._recurrence.push(sample, transients.signature[row], weight, bool(like_qrs[row]))
            if support is not None:
                scored.append(
                    _Scored(row, sample, own_score * (1 + _SUPPORT_GAIN * min(support, _MOST_SUPPORT)), support)
                )
        return scored

    def _has_spike_form(self, wave: MeasuredWave) -> bool:
        return wave.parameters.duration_2_ms <= LONGEST_SHARP_WAVE_MS and wave.is_within(self._settings)


def confidence(score: float) -> float:
    """One half at the usual threshold, 0.8 at twice that. A rank, not a probability."""
    return round(score**2 / (score**2 + USUAL_SPIKE_SCORE**2), 3)


def shape_criteria(wave: WaveParameters) -> tuple[str, ...]:
    """The two criteria that the quantifier's parameters settle alone."""
    slopes = sorted((wave.rise_slope_uv_ms, -wave.fall_slope_uv_ms))
    met = {"pointed": wave.duration_2_ms <= LONGEST_SPIKE_MS, "asymmetric": slopes[1] >= _ASYMMETRY * slopes[0]}
    return tuple(name for name, is_met in met.items() if is_met)


def _criteria(waves: Transients, row: int, parameters: WaveParameters, support: float) -> tuple[str, ...]:
    met = {
        "distinct_duration": waves.isolation[row] >= _ISOLATED,
        "slow_wave": waves.slow_share[row] >= _SLOW_WAVE_SHARE,
        "disrupts_background": waves.prominence[row] >= _DISRUPTING_PROMINENCE,
        "field": waves.spread[row] >= _FIELD_SPREAD,
        "recurs": support >= 0.5,
    }
    return (*shape_criteria(parameters), *(name for name, is_met in met.items() if is_met))


def _own_scores(waves: Transients) -> Samples:
    slow_share = np.maximum(waves.slow_share, 1e-3)
    slow_wave = np.minimum(np.minimum(slow_share, _DELTA_SLOW_SHARE / slow_share), 1)
    scores: Samples = waves.prominence * np.sqrt(np.minimum(waves.isolation / _ISOLATED * slow_wave, _MOST_CREDIT))
    return scores


def _is_like_qrs(waves: Transients) -> Mask:
    return (waves.bluntness < _QRS_BLUNTNESS) & (waves.slow_share < _QRS_SLOW_SHARE) & ~(waves.spread < _QRS_SPREAD)


def _is_mimic(waves: Transients, head: Head) -> Mask:
    blink = (waves.reach_behind < _BLINK_REACH) & (waves.bluntness > _BLINK_BLUNTNESS)
    may_be_eyes = waves.blind_to_eyes & (np.abs(waves.balance) > BOTH_SIDES)
    blink |= may_be_eyes & (waves.bluntness * waves.slow_share > _BLINK_SHAPE)
    step = waves.limb_balance < _STEP_BALANCE
    glance = (waves.limb_balance < _LOPSIDED_BALANCE) & (waves.shift > _GLANCE_SHIFT)
    pop = (waves.limb_balance < _LOPSIDED_BALANCE) & (waves.spread < _POP_SPREAD)
    no_field = head.is_dense & (waves.spread < _POP_SPREAD)
    muscle = waves.fastness > _MUSCLE_FASTNESS
    rhythm = waves.isolation < _RHYTHM_ISOLATION
    return blink | step | glance | pop | no_field | muscle | rhythm
