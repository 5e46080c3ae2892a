"""Runs of spike-wave and polyspike-wave: complexes that repeat 2.5 to 6 times a second."""

from dataclasses import dataclass

import numpy as np

from espiga_device.detection.block import RATE_HZ, TICK, TICKS_PER_SECOND, ticks_in
from espiga_device.detection.episode import Episode, strongest
from espiga_device.detection.front_end.geometry import MontageGeometry
from espiga_device.detection.front_end.pick_up import PickUp
from espiga_device.detection.front_end.traces import BROAD, SHARP, TraceWindow
from espiga_device.detection.grid import all_of
from espiga_device.detection.spike_wave.periodicity import CYCLES, Beat, CycleShape, cycle_shape, find_beats
from espiga_device.detection.spikes.candidates import LOOK_AHEAD_TICKS
from espiga_device.detection.spikes.decision import shape_criteria
from espiga_device.detection.spikes.measured_wave import FoundSpike, measure_waves
from espiga_device.eeg.events import EventKind
from espiga_device.eeg.recording import Samples

_ONSET_HZ = 2.4, 6.3  # 2.5 to 6, and one step of the search to each side
_LASTING_HZ = 2.0, 7.0  # a run slows as it goes on

# Every complex has a slow wave, and a spike that rhythmic delta lacks. Shares are of its height.
_WAVE_SHARE = 0.3
_SPIKE_SHARE = 0.25  # a triangle wave has 0.2
_PLAIN_SPIKE_SHARE = 0.45  # more than a train of blinks or a notched delta wave has
_NOTCH_SHARE, _NOTCH_CREST = 0.3, 4.2  # or a smaller spike that stands alone in its cycle

# Mimics.
_EYES_POSTERIOR_RATIO = 0.35
_BLINK_BLUNTNESS = 1.2
_BLINK_REST_SHARE = 0.2  # a blink can be as brief as a sharp wave, but no slow wave fills the time until the next
_BRIEF_BLINK_REACH = 0.6  # for that shape: alpha that happens to be in step can double a small blink's reach
_CHEWING_FASTNESS = 0.8
# Less fast activity than that, and less still on a blunt wave, is muscle too unless it repeats as only a spike does.
_ROUGH_FASTNESS, _ROUGH_AND_BLUNT = 0.3, 0.2
_SPIKE_REPETITION = 0.85  # bursts of noise reach 0.8 by chance
_ONE_ELECTRODE_SPREAD = 0.3
_SAWTOOTH_BALANCE = 0.4  # an electrode that pops again and again has one steep limb, a spike two

# A run that breaks out of the background is known by its third spike.
_ABRUPT_LIKENESS = 0.75
_ABRUPT_PROMINENCE = 4.5
_EVEN = 0.4  # the least of the three spikes over the greatest
_BEFORE_TICKS = ticks_in(1.2)  # the background is read from before them
_LEAD_IN_TICKS = ticks_in(2.8)
_ABOVE_LEAD_IN = 2.0  # the background lags, and in the midst of a movement three waves can be alike by chance

# One that grows slowly, or was there from the start, must be tall and repeat closely for five cycles.
_STEADY_LIKENESS = 0.8
_STEADY_HEIGHT_UV = 80.0

_LASTING_LIKENESS = 0.55
_LASTING_HEIGHT = 0.35  # of the height at the onset
_PAUSE_TICKS = ticks_in(1.0)  # a shorter break does not end a run
_FADE_S = 0.1  # a rhythm is still seen for this long after its last wave
_FIRST_SPIKE_SHARE = 0.5  # an earlier cycle belongs to the run if its spike is this large beside the later ones
_SPIKE_RISE_S = 0.05
_SPIKE_CREST = 2.5  # a cycle of a run has a spike of its own if its sharp wave stands out this much


@dataclass(frozen=True)
class _Peak:
    trace: int
    sample: int  # in the window
    sign: float
    run: Episode


class SpikeWaveDetector:
    def __init__(self, geometry: MontageGeometry) -> None:
        self._geometry = geometry
        self._run: Episode | None = None
        self._height_uv = 0.0
        self._last_end_s = 0.0
        self._last_tick = 0  # in the recording: the last in which the run's rhythm was seen

    def push(self, window: TraceWindow, strictness: float, pick_up: PickUp) -> tuple[list[Episode], list[FoundSpike]]:
        """The runs that went on in the new ticks, and the spike of each of their cycles."""
        runs = [self._run] if self._run else []
        peaks = []
        for beat in find_beats(window, _LASTING_HZ, _LASTING_LIKENESS, self._geometry.least_traces):
            tick = window.first_tick + beat.tick
            self._end_if_paused(tick - 1)
            if self._run is None:
                self._run = self._onset(window, beat, strictness, pick_up)
                if self._run is None:
                    continue
                runs.append(self._run)
            elif beat.height_uv(window) < _LASTING_HEIGHT * self._height_uv:
                continue
            self._last_tick = tick
            self._run.extend((tick + 1) / TICKS_PER_SECOND - _FADE_S, beat.frequency_hz)
            cycle = slice(beat.tick - beat.period // TICK, beat.tick + 1)
            self._run.weigh(window.peaks_uv[BROAD, :, cycle].max(axis=1), all_of(window.usable[:, cycle]))
            if peak := _cycle_peak(window, beat, self._run):
                peaks.append(peak)
        self._end_if_paused(window.first_tick + window.n_ticks - 2)
        return runs, _spikes(window, peaks)

    def _end_if_paused(self, tick: int) -> None:
        if self._run and tick - self._last_tick >= _PAUSE_TICKS:
            self._run.ended_tick = self._last_tick + _PAUSE_TICKS + 1
            self._last_end_s = self._run.end_s
            self._run = None

    def _onset(self, window: TraceWindow, beat: Beat, strictness: float, pick_up: PickUp) -> Episode | None:
        if beat.likeness < _ABRUPT_LIKENESS or not _ONSET_HZ[0] <= beat.frequency_hz <= _ONSET_HZ[1]:
            return None
        clear = all_of(window.usable[:, (beat.stop - 3 * beat.period) // TICK : beat.tick + 2])
        if not clear[beat.traces].all():
            return None
        shape = cycle_shape(window, beat)
        if shape.wave_share < _WAVE_SHARE or shape.spike_share < _SPIKE_SHARE:
            return None
        if not (_is_abrupt(window, beat, shape, strictness) or _is_steady(beat, shape, strictness)):
            return None
        if _is_a_fast_heart(window, beat, pick_up):
            return None
        shapes_uv = window.waves_uv[..., beat.stop - 3 * beat.period : beat.stop].sum(axis=0) * clear[:, None]
        field = (shapes_uv * shapes_uv[beat.traces[-1]]).sum(axis=1)
        if self._is_mimic(shape, field[None], self._geometry.blind_to_eyes(clear)[beat.traces[-1]]):
            return None

        self._height_uv = shape.height_uv
        onset_s = (window.first_tick * TICK + _first_spike(window, beat, shape)) / RATE_HZ - _SPIKE_RISE_S
        sizes_uv = np.sqrt(np.square(shapes_uv).mean(axis=1))
        known_tick = window.first_tick + beat.tick + 1
        traces = strongest(sizes_uv, sizes_uv.max() / 2)
        return Episode(EventKind.SPIKE_WAVE, max(onset_s, self._last_end_s), onset_s, known_tick, traces, beat.likeness)

    def _is_mimic(self, shape: CycleShape, field: Samples, blind_to_eyes: bool) -> bool:
        reach = 0.0 if blind_to_eyes else self._geometry.posterior_ratio(field)[0]
        may_be_eyes = reach < _EYES_POSTERIOR_RATIO
        blinking = may_be_eyes and (shape.spike_share < _PLAIN_SPIKE_SHARE or shape.bluntness > _BLINK_BLUNTNESS)
        blinking |= reach < _BRIEF_BLINK_REACH and shape.rest_share < _BLINK_REST_SHARE
        rough = shape.fastness > _ROUGH_FASTNESS or shape.fastness * shape.bluntness > _ROUGH_AND_BLUNT
        chewing = shape.fastness > _CHEWING_FASTNESS
        chewing |= rough and shape.repetition < _SPIKE_REPETITION
        popping = self._geometry.spread(field)[0] < _ONE_ELECTRODE_SPREAD or shape.limb_balance < _SAWTOOTH_BALANCE
        return bool(blinking or chewing or popping)


def _is_abrupt(window: TraceWindow, beat: Beat, shape: CycleShape, strictness: float) -> bool:
    if window.first_tick + beat.tick < 2 * _BEFORE_TICKS:
        return False
    background_uv = window.backgrounds_uv[SHARP, beat.traces, beat.tick - _BEFORE_TICKS].mean()
    lead_in_uv = window.peaks_uv[SHARP, beat.traces, beat.tick - _LEAD_IN_TICKS : beat.tick - _BEFORE_TICKS].mean()
    needed_uv = strictness * max(_ABRUPT_PROMINENCE * background_uv, _ABOVE_LEAD_IN * lead_in_uv)
    return bool(shape.spikes_uv[-3:].min() >= max(needed_uv, _EVEN * shape.spikes_uv[-3:].max()))


def _is_steady(beat: Beat, shape: CycleShape, strictness: float) -> bool:
    return (
        min(beat.likeness, shape.steadiness) >= _STEADY_LIKENESS
        and shape.height_uv >= _STEADY_HEIGHT_UV * strictness
        and (
            shape.spike_share >= _PLAIN_SPIKE_SHARE
            or (shape.spike_share >= _NOTCH_SHARE and shape.crest >= _NOTCH_CREST)
        )
    )


def _is_a_fast_heart(window: TraceWindow, beat: Beat, pick_up: PickUp) -> bool:
    """Whether a cycle's spike is only the ECG's pick-up. The last cycle is too new to tell."""
    places = np.abs(beat.cycles(window.waves_uv[SHARP], 3)[-1, :2]).argmax(axis=1)
    peaks = window.first_tick * TICK + beat.stop - np.array([3, 2]) * beat.period + places
    known_tick = window.first_tick + beat.tick + 1
    return any(pick_up.explains(int(beat.traces[-1]), peak, known_tick) for peak in peaks.tolist())


def _first_spike(window: TraceWindow, beat: Beat, shape: CycleShape) -> int:
    belongs = shape.spikes_uv >= _FIRST_SPIKE_SHARE * np.median(shape.spikes_uv[-3:])
    cycle = CYCLES - 2
    while cycle > 0 and belongs[cycle - 1]:
        cycle -= 1
    sharp_uv = np.abs(beat.cycles(window.waves_uv[SHARP], CYCLES)[:, cycle]).sum(axis=0)
    return beat.stop - (CYCLES - cycle) * beat.period + int(sharp_uv.argmax())


def _cycle_peak(window: TraceWindow, beat: Beat, run: Episode) -> _Peak | None:
    """The spike of a cycle, if it lies in the tick that the spike detector is judging now.

    That detector loses sight of a long run's spikes as they become the background.
    """
    tick = beat.tick + 1 - LOOK_AHEAD_TICKS
    reach = beat.period * 2 // 3
    first = tick * TICK - reach
    sharp_uv = window.waves_uv[SHARP, beat.traces, first : beat.stop]
    sizes_uv = np.abs(sharp_uv).sum(axis=0)
    place = reach + int(sizes_uv[reach : reach + TICK].argmax())
    rivals_uv = sizes_uv[place - reach : place + reach + 1]
    if rivals_uv.argmax() != reach or sizes_uv[place] < _SPIKE_CREST * np.median(rivals_uv):
        return None
    if not window.usable[beat.traces, tick - 2 : tick + 3].all():
        return None
    row = int(np.abs(sharp_uv[:, place]).argmax())
    return _Peak(int(beat.traces[row]), first + place, float(np.sign(sharp_uv[row, place])), run)


def _spikes(window: TraceWindow, peaks: list[_Peak]) -> list[FoundSpike]:
    if not peaks:
        return []
    traces, samples = np.array([(peak.trace, peak.sample) for peak in peaks]).T
    waves = measure_waves(window, traces, samples, np.array([peak.sign for peak in peaks]))
    return [
        FoundSpike(
            window.first_tick + peak.sample // TICK + LOOK_AHEAD_TICKS,
            wave,
            tuple(sorted(peak.run.traces)),
            round(peak.run.confidence, 3),
            (*shape_criteria(wave.parameters), "slow_wave", "disrupts_background", "recurs"),
        )
        for peak, wave in zip(peaks, waves, strict=True)
        if wave
    ]
