import numpy as np
import pytest

from tests.device.detection.signals import patient, run

FULL_SCALE_UV = 187_500.0


def gap(samples_uv, row, span):
    samples_uv[:, span] = np.nan
    samples_uv[:, span.stop :] += np.linspace(-400, 400, 8)[:, None]


def lead_off(samples_uv, row, span):
    samples_uv[row, span] = np.nan
    samples_uv[row, span.stop :] += 3000


def saturation(samples_uv, row, span):
    samples_uv[row, span] = FULL_SCALE_UV


def dead_input(samples_uv, row, span):
    samples_uv[row, span] = samples_uv[row, span.start]


def zeros(samples_uv, row, span):
    samples_uv[:, span] = 0


@pytest.mark.parametrize("full_scale_uv", [FULL_SCALE_UV, None])
@pytest.mark.parametrize("fault", [gap, lead_off, saturation, dead_input, zeros])
def test_the_edges_of_a_fault_fire_nothing_and_detection_goes_on_after_it(fault, full_scale_uv):
    samples_uv = patient(45, ("spike", 42), hum_uv=100)
    for number, length in enumerate([1, 3, 10, 15, 25, 60, 250, 600]):
        start = 700 + 1107 * number
        fault(samples_uv, number, slice(start, start + length))
    outcome = run(samples_uv, full_scale_uv=full_scale_uv)
    assert outcome.peaks_s == [pytest.approx(42.035, abs=0.02)]
    assert not outcome.alarms


def test_gaps_three_times_a_second_are_no_run():
    samples_uv = patient(20, hum_uv=300)
    for start in range(1000, 4000, 83):
        gap(samples_uv, 0, slice(start, start + 12))
    outcome = run(samples_uv)
    assert not outcome.spikes
    assert not outcome.alarms


@pytest.mark.parametrize("hum_uv", [0, 500])
def test_samples_lost_at_random_hide_nothing_in_blocks_of_any_size(hum_uv):
    samples_uv = patient(20, ("spike", 6), ("spike_wave", 12), hum_uv=hum_uv)
    whole = run(samples_uv)
    samples_uv[:, np.random.default_rng(0).random(samples_uv.shape[1]) < 0.02] = np.nan
    outcome = run(samples_uv)
    assert outcome.peaks_s == pytest.approx(whole.peaks_s, abs=0.07)  # another phase of a complex may lead
    assert [alarm.trial_type for alarm in outcome.alarms] == ["spike_wave"]
    assert run(samples_uv, sizes=(1, 25, 7, 130)) == outcome


@pytest.mark.parametrize("row", [0, 2, 4, 6])
def test_a_run_is_reported_whole_across_a_gap_with_a_lead_off(row):
    samples_uv = patient(16, ("spike_wave", 8, 4))
    samples_uv[row] = samples_uv[:, 2437:2562] = np.nan
    (alarm,) = run(samples_uv).alarms
    assert (alarm.onset_s, alarm.end_s) == pytest.approx((8, 12), abs=0.3)


def test_no_hum_is_reported_while_a_discharge_could_still_go_unseen():
    (hum,) = run(patient(8, hum_uv=300)).of("artifact_hum")
    assert hum.onset_s == 2


def test_the_other_leads_are_still_watched_while_one_is_off():
    samples_uv = patient(18, ("spike", 6), ("spike_wave", 12))
    samples_uv[5, 500:] = np.nan
    outcome = run(samples_uv)
    assert outcome.peaks_s[0] == pytest.approx(6.035, abs=0.02)
    assert [alarm.trial_type for alarm in outcome.alarms] == ["spike_wave"]
    assert not any("T8" in name for event in outcome.of("spike", "spike_wave") for name in event.channels)


def test_an_electrode_that_is_the_reference_hides_nothing():
    samples_uv = patient(10, ("spike", 6))
    assert run(samples_uv - samples_uv[4]).peaks_s == pytest.approx(run(samples_uv).peaks_s, abs=0.001)


def test_a_second_with_an_artifact_or_a_gap_is_rejected_and_says_why():
    samples_uv = patient(20, ("blink", 6.3), ("muscle", 10.3, 1.4))
    samples_uv[:, 3900:3910] = np.nan
    outcome = run(samples_uv)
    assert outcome.rejected_seconds == [6, 10, 11, 15]
    assert [outcome.verdicts[second].classes for second in (6, 10, 15)] == [("blink",), ("muscle",), ("gap",)]
    (blink,) = outcome.of("artifact_blink")
    assert blink.onset_s <= 6.45 <= blink.end_s
    assert {"Fp1", "Fp2"} <= set(blink.channels)


@pytest.mark.parametrize(("kind", "duration_s"), [("spike", 0.07), ("spike_wave", 4), ("seizure", 20)])
def test_a_discharge_outranks_an_artifact(kind, duration_s):
    clench = ("muscle", 8, 5, "T8")
    assert {9, 10, 11} <= set(run(patient(35, clench)).rejected_seconds)

    outcome = run(patient(35, clench, (kind, 9.4, duration_s)))
    (discharge,) = outcome.of(kind)
    assert not [second for second in outcome.rejected_seconds if discharge.onset_s - 1 < second < discharge.end_s]
    for artifact in outcome.of("artifact_muscle"):
        assert artifact.end_s <= discharge.onset_s or artifact.onset_s >= discharge.end_s


def test_a_flat_channel_is_reported_through_a_run_but_rejects_none_of_it():
    samples_uv = patient(20, ("spike_wave", 10))
    samples_uv[7, 1000:] = 0
    outcome = run(samples_uv)
    (flat,) = outcome.of("artifact_flat")
    assert flat.onset_s < 6 and flat.end_s > 19
    assert {7, 17} <= set(outcome.rejected_seconds)
    assert not set(range(10, 14)) & set(outcome.rejected_seconds)
