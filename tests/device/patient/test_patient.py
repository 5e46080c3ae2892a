import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, TEN_TWENTY, Channel
from espiga_device.patient.script import ScriptedEvent
from espiga_device.patient.synthetic import SyntheticPatient
from espiga_firmware.errors import EspigaError

EIGHT = [Channel(name, name) for name in DEFAULT_ELECTRODES]
NINETEEN = [Channel(name, name) for name in TEN_TWENTY]
PATIENT = SyntheticPatient(EIGHT, seed=3)


def effect_uv(event):
    """By electrode: what the event adds to the first 10 s."""
    with_it, without = (SyntheticPatient(NINETEEN, 1, script).samples_uv(0, 2500) for script in ([event], []))
    return dict(zip(TEN_TWENTY, with_it - without, strict=True))


@given(first=st.integers(0, 10**10), count=st.integers(2, 4000), cut=st.floats(0, 1))
def test_the_same_samples_come_however_they_are_asked_for(first, count, cut):
    split = int(cut * count)
    later, earlier = PATIENT.samples_uv(first + split, count - split), PATIENT.samples_uv(first, split)
    assert np.array_equal(np.hstack([earlier, later]), PATIENT.samples_uv(first, count))


def test_the_seed_decides_the_signal_and_it_survives_pickling():
    frames = PATIENT.frames_uv(7000, 50)
    assert pickle.loads(pickle.dumps(PATIENT)).frames_uv(7000, 50) == frames
    assert SyntheticPatient(EIGHT, seed=3).frames_uv(7000, 50) == frames
    assert SyntheticPatient(EIGHT, seed=4).frames_uv(7000, 50) != frames


def test_it_opens_with_a_blink_a_spike_and_a_run_and_goes_on_to_every_artifact():
    assert {event.trial_type for event in PATIENT.truth(25)} == {"artifact_blink", "spike", "spike_wave"}
    later = {event.trial_type.removeprefix("artifact_") for event in PATIENT.truth(1800) if event.onset_s > 30}
    assert later == {"blink", "eye_movement", "muscle", "electrode", "spike", "spike_wave"}


def test_the_truth_tells_of_everything_that_is_in_the_signal():
    difference_uv = PATIENT.samples_uv(0, 150_000) - SyntheticPatient(EIGHT, 3, []).samples_uv(0, 150_000)
    unexplained_uv = np.abs(difference_uv).max(axis=0)
    for event in PATIENT.truth(600):
        assert np.abs(difference_uv[:, int(event.onset_s * 250) : int(event.end_s * 250)]).max() > 50
        unexplained_uv[int(event.onset_s * 250) : int((event.end_s + 0.4) * 250)] = 0
    assert unexplained_uv.max() < 1e-6


def test_the_background_has_occipital_alpha_offsets_and_the_hum_asked_for():
    samples_uv = SyntheticPatient(EIGHT, 1, [], hum_uv=40, mains_hz=60).samples_uv(0, 15_000)
    hz, power = welch(samples_uv, 250, nperseg=500)
    alpha = power[:, (hz >= 8) & (hz <= 12)].sum(axis=1)
    assert alpha[6:].min() > 3 * alpha[:2].max()
    assert set(hz[power.argmax(axis=1)]) == {60}
    assert np.ptp(samples_uv.mean(axis=1)) > 1000


def test_a_spike_is_negative_at_its_focus_and_its_field_falls_with_distance():
    effect = effect_uv(ScriptedEvent("spike", 2.0, 0.08, "t4"))
    assert effect["T8"].argmin() / 250 == pytest.approx(2.04, abs=0.004)
    assert effect["T8"].min() < effect["F8"].min() < effect["Fp2"].min() < -10
    assert np.abs(effect["T7"]).max() < 20


def test_eye_artifacts_and_pops_have_their_fields():
    blink, glance = effect_uv(ScriptedEvent("blink", 2.0)), effect_uv(ScriptedEvent("eye_movement", 2.0))
    assert blink["Fp1"].max() > 2 * blink["F3"].max() > 20 * blink["O1"].max()
    assert glance["F7"].max() == pytest.approx(-glance["F8"].min())
    pop = effect_uv(ScriptedEvent("pop", 2.0, electrode="C3"))
    assert [name for name, samples_uv in pop.items() if np.abs(samples_uv).max() > 1e-6] == ["C3"]


def test_a_bipolar_channel_is_the_difference_of_its_electrodes():
    pair = SyntheticPatient([Channel("Fp1-T7", "Fp1", "T7")], seed=3).samples_uv(0, 6000)[0]
    electrodes = PATIENT.samples_uv(0, 6000)
    assert pair == pytest.approx(electrodes[0] - electrodes[4])


def test_an_unknown_electrode_is_refused():
    with pytest.raises(EspigaError, match="no electrode SpO2"):
        SyntheticPatient([Channel("SpO2")])
    with pytest.raises(ValueError, match="'X9' is not an electrode"):
        ScriptedEvent("pop", 1.0, electrode="X9")
