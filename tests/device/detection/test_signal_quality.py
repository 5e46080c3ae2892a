"""Signals in which a seizure cannot be seen are known as such, and the EEG that can be seen is still searched."""

import numpy as np
import pytest

from espiga_device.detection.detector import Detector
from espiga_device.detection.settings import DetectionSettings
from espiga_device.eeg.electrodes import TEN_TWENTY
from espiga_firmware.errors import EspigaError
from tests.device.detection.signals import EIGHT, LEFT_TEMPORAL_FIELD, channels_named, patient, run, times_s
from tests.device.detection.troubles import TROUBLES, bridged, during, noise, noisy, rows

LEFT = rows("Fp1", "C3", "T7", "O1")


def pushed(samples_uv, channels=EIGHT):
    detector = Detector(channels, 250, DetectionSettings())
    return detector, detector.push(samples_uv)


def bad_states(detector):
    return {one.name: one.state for one in detector.quality() if one.state in ("noisy", "bridged")}


@pytest.mark.parametrize("cause", TROUBLES)
def test_each_cause_is_named_within_30_s_and_counted_until_it_is_mended(cause):
    eeg_uv = patient(70)
    outcome = run(during(10, 50, TROUBLES[cause](eeg_uv), eeg_uv))
    [blind] = outcome.of("blind")
    assert blind.label == cause
    assert blind.detected_at_s <= 40
    assert (blind.onset_s, blind.end_s) == pytest.approx((10, 50), abs=4)
    assert set(range(40, 50)) <= set(outcome.rejected_seconds)
    assert not [second for second in outcome.rejected_seconds if second > 58]
    assert not outcome.alarms


@pytest.mark.parametrize("names", [TEN_TWENTY, ("C3", "O1")], ids=len)
@pytest.mark.parametrize("cause", TROUBLES)
def test_trouble_from_the_first_sample_is_known_with_few_electrodes_or_many(cause, names):
    channels = channels_named(names)
    [blind] = run(TROUBLES[cause](patient(30, channels=channels)), channels).of("blind")
    assert blind.label == cause or (cause, len(names)) == ("hum", 2)  # on two, so much hum is like a cap that is off
    assert blind.onset_s <= 4
    assert blind.end_s == 30


@pytest.mark.parametrize("cause", TROUBLES)
def test_one_electrode_is_enough_to_know_it(cause):
    channels = channels_named(["C3"])
    eeg_uv = patient(30, channels=channels) * (cause != "bridged")  # shorted to the reference
    assert run(TROUBLES[cause](eeg_uv), channels).of("blind")


@pytest.mark.parametrize("cause", TROUBLES)
def test_a_trouble_of_a_quarter_of_a_minute_is_not_blindness(cause):
    eeg_uv = patient(40)
    assert not run(during(5, 20, TROUBLES[cause](eeg_uv), eeg_uv)).of("blind")


@pytest.mark.parametrize("montage", ["longitudinal", "referential", "average"])
def test_a_run_is_found_beside_noisy_electrodes_which_are_taken_back_when_they_recover(montage):
    eeg_uv = patient(60, ("spike_wave", 25, 6))
    samples_uv = during(10, 45, noisy(eeg_uv, rows("T7", "O2")), eeg_uv)
    outcome = run(samples_uv, montage=montage)
    [found] = outcome.of("spike_wave")
    assert found.onset_s == pytest.approx(25, abs=1)
    assert not [name for name in found.channels if "T7" in name or "O2" in name]
    assert sorted((event.channels, event.label) for event in outcome.of("bad_electrode", "blind")) == [
        (("O2",), "noisy"),
        (("T7",), "noisy"),
    ]
    assert all((bad.onset_s, bad.end_s) == pytest.approx((10, 45), abs=2) for bad in outcome.of("bad_electrode"))
    assert bad_states(pushed(samples_uv[:, :5000])[0]) == {"T7": "noisy", "O2": "noisy"}
    assert bad_states(pushed(samples_uv)[0]) == {}


def test_two_bridged_electrodes_are_shown_and_raise_no_alarm():
    detector, findings = pushed(bridged(patient(30), rows("C3", "T7")))
    assert bad_states(detector) == {"C3": "bridged", "T7": "bridged"}
    assert "blind" not in {event.trial_type for event in findings.ongoing}


@pytest.mark.parametrize("spoil", [noisy, bridged])
def test_a_lost_hemisphere_is_blindness_and_the_other_is_still_searched(spoil):
    outcome = run(spoil(patient(40, ("spike_wave", 30, 6)), LEFT))
    [blind] = outcome.of("blind")
    assert set(blind.channels) == {"Fp1", "C3", "T7", "O1"}
    assert outcome.of("spike_wave")


def test_a_run_is_found_under_a_drifting_reference_that_the_montage_cancels():
    eeg_uv = patient(40, ("spike_wave", 30, 6))
    assert run(eeg_uv + noise((1, eeg_uv.shape[1]), 0.1, 3, 1000)).of("spike_wave")


def test_a_long_lack_of_any_signal_counts_as_blindness():
    samples_uv = patient(50)
    samples_uv[:, 2500:10_000] = np.nan
    [blind] = run(samples_uv).of("blind")
    assert (blind.label, blind.onset_s, blind.end_s) == ("no_signal", 10, 40)


def test_a_new_cause_is_a_new_event_that_begins_where_the_first_ends():
    eeg_uv = patient(70)
    first, second = run(during(0, 35, bridged(eeg_uv), TROUBLES["cap_off"](eeg_uv))).of("blind")
    assert (first.label, second.label) == ("bridged", "cap_off")
    assert (first.end_s, second.end_s) == (second.onset_s, 70)


@pytest.mark.parametrize("field", [LEFT_TEMPORAL_FIELD, rows("T7")[:, None], np.ones((8, 1))], ids=np.count_nonzero)
def test_a_huge_rhythm_is_not_noise_whatever_its_field(field):
    eeg_uv = patient(40)
    phases = 2 * np.pi * (7 - times_s(eeg_uv) / 20) * times_s(eeg_uv)
    assert not run(during(5, 40, eeg_uv + 500 * field * np.sin(phases), eeg_uv)).of("blind", "bad_electrode")


def test_flat_eeg_and_hum_that_the_filter_removes_are_not_blindness():
    eeg_uv = patient(35)
    assert not run(0.15 * eeg_uv + noise(eeg_uv.shape, 0, 125, 0.4)).of("blind")
    assert not run(eeg_uv + 800 * np.sin(2 * np.pi * 60 * times_s(eeg_uv))).of("blind")


@pytest.mark.parametrize(("rate_hz", "montage"), [(250, "average"), (256, "longitudinal")])
def test_the_size_of_the_blocks_changes_nothing(rate_hz, montage):
    eeg_uv = patient(55, ("spike_wave", 12, 4))
    samples_uv = during(3, 18, noisy(eeg_uv, rows("T7")), during(20, 46, TROUBLES["reference"](eeg_uv), eeg_uv))
    whole = run(samples_uv, rate_hz=rate_hz, montage=montage)
    assert whole.of("blind") and whole.of("bad_electrode")
    assert run(samples_uv, rate_hz=rate_hz, montage=montage, sizes=[25, 3, 700, 25, 61]) == whole


def test_a_clean_window_is_refused_during_a_discharge_and_just_after_it():
    samples_uv = patient(30, ("spike_wave", 10, 8))
    for until_s in (13, 19):
        with pytest.raises(EspigaError, match="A discharge is not clean EEG"):
            pushed(samples_uv[:, : until_s * 250])[0].confirm_window()
    pushed(samples_uv)[0].confirm_window()


def test_a_clean_window_is_refused_while_blind():
    with pytest.raises(EspigaError, match="cannot see"):
        pushed(bridged(patient(30)))[0].confirm_window()
