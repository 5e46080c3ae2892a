from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

from espiga_device.detection.detector import Detector
from espiga_device.detection.settings import DetectionSettings, SpikeSettings
from espiga_device.eeg.electrodes import TEN_TWENTY, Channel
from espiga_device.eeg.montage import default_montage
from tests.device.detection.signals import EIGHT, channels_named, patient, run

SHORT_SCRIPT = ("spike", 6), ("spike_wave", 12)
THIRTY_TWO = (*TEN_TWENTY, "FC1", "FC2", "FC5", "FC6", "CP1", "CP2", "CP5", "CP6", "FT9", "FT10", "TP9", "TP10", "Oz")


def at_rate(samples_uv, rate_hz):
    return resample_poly(samples_uv - samples_uv[:, :1], rate_hz, 250, axis=1)


@cache
def eventful(rate_hz):
    script = (
        ("blink", 3),
        ("spike", 5),
        ("spike", 6.2),
        ("spike_wave", 9),
        ("muscle", 15),
        ("seizure", 19, 14),
        ("pop", 35),
    )
    samples_uv = at_rate(patient(37.3, *script), rate_hz)
    samples_uv[:, 14 * rate_hz : 14 * rate_hz + 7] = np.nan
    samples_uv[1, 17 * rate_hz : 18 * rate_hz] = np.nan
    return samples_uv, run(samples_uv, rate_hz=rate_hz)


@pytest.mark.parametrize("rate_hz", [250, 256])
@settings(max_examples=6)
@example([25])
@example([0, 1, 199])
@given(st.lists(st.integers(10, 3000), min_size=1, max_size=6))
def test_block_size_changes_nothing(rate_hz, sizes):
    samples_uv, whole = eventful(rate_hz)
    assert {"spike", "spike_wave", "seizure", "artifact_blink"} <= {event.trial_type for event in whole.events}
    assert run(samples_uv, rate_hz=rate_hz, sizes=sizes) == whole


@pytest.mark.parametrize("choice", [{"spikes": SpikeSettings(rule="published")}, {"montage": "average"}])
def test_block_size_changes_nothing_under_other_settings(choice):
    samples_uv = patient(17, *SHORT_SCRIPT)
    whole = run(samples_uv, **choice)
    assert whole.spikes
    assert run(samples_uv, sizes=[25], **choice) == whole


def test_each_event_is_first_given_at_the_time_that_it_says_it_was_detected():
    samples_uv, whole = eventful(250)
    detector = Detector(EIGHT, 250, DetectionSettings())
    first_given_s = {}
    for start in range(0, samples_uv.shape[1], 25):
        findings = detector.push(samples_uv[:, start : start + 25])
        for event in (*findings.events, *findings.ongoing):
            first_given_s.setdefault((event.trial_type, event.onset_s), (start + 25) / 250)
    early = [event for event in whole.events if event.detected_at_s < 37]
    assert len(early) > 10
    assert [first_given_s[event.trial_type, event.onset_s] for event in early] == [e.detected_at_s for e in early]


@pytest.mark.parametrize("duration_s", [0, 0.004, 0.9, 1, 7.5])
def test_every_second_gets_one_verdict_however_short_the_recording(duration_s):
    verdicts = run(patient(8)[:, : round(250 * duration_s)]).verdicts
    assert [verdict.second for verdict in verdicts] == list(range(int(np.ceil(duration_s))))


def test_a_run_that_outlasts_the_recording_ends_with_it():
    (alarm,) = run(patient(10, ("spike_wave", 6, 20))).alarms
    assert 9.7 <= alarm.end_s <= 10


def assert_finds_the_short_script(outcome):
    assert [peak_s for peak_s in outcome.peaks_s if peak_s < 11] == [pytest.approx(6.04, abs=0.05)]
    (alarm,) = outcome.alarms
    assert (alarm.onset_s, alarm.end_s) == pytest.approx((12, 16), abs=0.4)


@pytest.mark.parametrize("rate_hz", [100, 160, 512, 2000])
def test_the_rate_does_not_matter(rate_hz):
    outcome = run(at_rate(patient(18, *SHORT_SCRIPT), rate_hz), rate_hz=rate_hz)
    assert_finds_the_short_script(outcome)
    assert all(e.detected_at_s - s.peak_s <= 0.6 for e, s in zip(outcome.of("spike"), outcome.spikes, strict=True))


@pytest.mark.parametrize("names", [["F7"], ["F7", "O2"], ["Fp1", "Fp2", "T7", "T8"], TEN_TWENTY, THIRTY_TWO], ids=len)
def test_any_number_of_electrodes_serves(names):
    channels = channels_named(names)
    assert_finds_the_short_script(run(patient(18, *SHORT_SCRIPT, channels=channels), channels))


def test_a_bipolar_recording_gives_the_discharges_of_the_electrodes_that_it_was_made_from():
    samples_uv, montage = patient(18, *SHORT_SCRIPT), default_montage(EIGHT)
    bipolar = run(montage.derive(samples_uv), montage.channels)
    assert_finds_the_short_script(bipolar)
    assert bipolar.peaks_s == pytest.approx(run(samples_uv).peaks_s, abs=0.001)


def test_channels_without_names_serve():
    outcome = run(patient(18, *SHORT_SCRIPT), [Channel(f"input {row}") for row in range(8)])
    assert_finds_the_short_script(outcome)
    assert outcome.spikes[0].channel == "input 4"
    assert outcome.alarms[0].side == ""
