"""Inputs that are not scalp EEG. All signals are synthetic."""

import numpy as np
import pytest

from espiga_device.detection.detector import Detector
from espiga_device.detection.settings import DetectionSettings, SpikeSettings
from tests.device.detection.signals import EIGHT, channels_named, patient, run, times_s

WITH_ECG = [*EIGHT, *channels_named(["EKG"])]
PICK_UP_FIELD = np.array([-0.2, -0.4, 0.3, -0.1, 1, -0.3, 0.6, 0.1])[:, None]
PUBLISHED = {"spikes": SpikeSettings(rule="published")}  # which takes any sharp wave, so every beat tempts it


def beats_s(duration_s, rate_bpm=72, unevenness=0.25):
    intervals_s = 60 / rate_bpm * (1 + unevenness * np.random.default_rng(1).uniform(-1, 1, 1000))
    return (all_s := np.cumsum(intervals_s))[all_s < duration_s - 0.5]


def complexes(like_uv, at_s):
    """R, S and T waves, the R wave about 1 high. Breathing changes their size."""
    since_s = times_s(like_uv) - at_s[:, None]
    waves = ((1.0, 0.0, 0.012), (-0.3, 0.035, 0.012), (0.25, 0.24, 0.045))
    shapes = sum(height * np.exp(-0.5 * ((since_s - peak_s) / width_s) ** 2) for height, peak_s, width_s in waves)
    return (shapes * (1 + 0.15 * np.sin(1.6 * at_s[:, None]))).sum(axis=0)


def with_heart(eeg_uv, at_s, pick_up_uv=150, lag_s=0.0):
    ecg_uv = -1000 * complexes(eeg_uv, at_s) + np.random.default_rng(2).normal(0, 10, eeg_uv.shape[1])
    return np.vstack((eeg_uv - pick_up_uv * PICK_UP_FIELD * complexes(eeg_uv, at_s + lag_s), ecg_uv))


@pytest.mark.parametrize("lag_s", [0.0, 0.03])
def test_pick_up_is_no_spike_from_the_first_beat(lag_s):
    samples_uv = with_heart(patient(20, ecg_uv=0) / 10, beats_s(20), lag_s=lag_s)
    assert len(run(samples_uv[:8], **PUBLISHED).spikes) > 15
    assert run(samples_uv, WITH_ECG, **PUBLISHED).spikes == []
    assert run(samples_uv, WITH_ECG).spikes == []


@pytest.mark.parametrize("pick_up_uv", [0, 80])
@pytest.mark.parametrize("electrode", ["T7", "C4"])
def test_a_spike_that_falls_on_a_beat_is_still_found(electrode, pick_up_uv):
    at_s = beats_s(30)
    peaks_s = at_s[[9, 18, 27]]
    eeg_uv = patient(30, *(("spike", peak_s - 0.035, 0.07, electrode) for peak_s in peaks_s), ecg_uv=0)
    assert run(with_heart(eeg_uv, at_s, pick_up_uv), WITH_ECG).peaks_s == pytest.approx(peaks_s, abs=0.05)


def test_a_fast_hearts_pick_up_is_no_run_and_hides_none():
    samples_uv = with_heart(patient(22, ("spike_wave", 14), ecg_uv=0), beats_s(22, 165, 0.02))
    assert [event.onset_s for event in run(samples_uv, WITH_ECG).of("spike_wave")] == pytest.approx([14], abs=0.7)


def test_an_ecg_input_that_shows_only_the_scalps_spikes_hides_none():
    eeg_uv = patient(20, *(("spike", 5 + 1.1 * n) for n in range(12)))
    alone = run(eeg_uv)
    assert alone.spikes and run(np.vstack((eeg_uv, eeg_uv[4])), WITH_ECG) == alone


def test_the_size_of_the_blocks_changes_nothing():
    at_s = beats_s(20)
    samples_uv = with_heart(patient(20, ("spike", at_s[12] - 0.035, 0.07, "C4")), at_s, 100)
    samples_uv[8, 3500:3900] = np.nan
    whole = run(samples_uv, WITH_ECG, **PUBLISHED)
    assert whole.spikes and run(samples_uv, WITH_ECG, sizes=(1, 25, 7, 333), **PUBLISHED) == whole


@pytest.mark.parametrize("montage", ["longitudinal", "average"])
def test_whatever_they_show_the_eeg_is_judged_as_without_them(montage):
    eeg_uv = patient(35, ("spike", 6), ("blink", 9), ("spike_wave", 12))
    wild_uv = np.random.default_rng(0).normal(0, 900, (4, eeg_uv.shape[1]))
    wild_uv[1], wild_uv[2] = 5 * patient(35, ("spike", 20), ("spike_wave", 25))[4], np.nan
    channels = [*channels_named(["EMG", "A1", "EOG-L", "ECG"]), *EIGHT]
    assert run(np.vstack((wild_uv, eeg_uv)), channels, montage=montage) == run(eeg_uv, montage=montage)


def test_their_contact_is_judged_and_not_their_size():
    detector = Detector(channels_named(["EMG", "Cz", "A1", "EOG", "ECG"]), 250, DetectionSettings(), 5000)
    samples_uv = np.random.default_rng(0).normal(0, [[900], [5], [0], [1], [1]], (5, 2500))
    samples_uv[1], samples_uv[3], samples_uv[4] = patient(10)[2] - patient(10)[2, 0], np.nan, 5000
    detector.push(samples_uv)
    states = [(each.name, each.state) for each in detector.quality()]
    assert states == [("EMG", "good"), ("Cz", "good"), ("A1", "flat"), ("EOG", "off"), ("ECG", "saturated")]


@pytest.mark.parametrize("rate_bpm", [35, 72, 140, 200])
def test_the_heart_rate_is_given_while_there_are_beats(rate_bpm):
    detector = Detector(WITH_ECG, 250, DetectionSettings())
    samples_uv = with_heart(patient(12), beats_s(12, rate_bpm, 0.02), 0)
    samples_uv[8] += 500 * np.sin(2 * np.pi * 50 * times_s(samples_uv)) + 800 * np.sin(2 * times_s(samples_uv))
    assert detector.heart_rate_bpm() is None
    detector.push(samples_uv)
    assert detector.heart_rate_bpm() == pytest.approx(rate_bpm, rel=0.02)
    detector.push(np.random.default_rng(0).normal(0, 300, (9, 1250)))
    assert detector.heart_rate_bpm() is None
