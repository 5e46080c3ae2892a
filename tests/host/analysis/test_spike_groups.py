import numpy as np
import pytest

from espiga_device.eeg.electrodes import TEN_TWENTY
from espiga_device.eeg.events import Event
from espiga_host.analysis.spike_groups import group_spikes
from tests.host.cartography.scalps import as_pairs, field_under, noise_uv, pulse, recording_of, spike_at

DURATION_S = 42
FOCI = ["T7", "T8", "T7", "Fp1", "T7", "T8"] * 6 + ["O2"]
T7 = TEN_TWENTY.index("T7")
LEFT, RIGHT, FRONT = ({i for i, focus in enumerate(FOCI) if focus == name} for name in ("T7", "T8", "Fp1"))


@pytest.fixture
def samples_uv():
    """A spike each second, of any size from 70 to 130 µV, on a background with offsets."""
    sizes_uv = np.resize((70, 100, 130, 100, 100), len(FOCI))
    spikes_uv = (
        size * np.outer(field_under(focus), pulse(DURATION_S, i + 1))
        for i, (focus, size) in enumerate(zip(FOCI, sizes_uv, strict=True))
    )
    return noise_uv(19, DURATION_S, 6) + 1000 * np.arange(19)[:, None] - sum(spikes_uv)


def spikes(jitters_s=(0,)):
    return [spike_at(index + 1 + jitters_s[index % len(jitters_s)]) for index in range(len(FOCI))]


def members_of(groups):
    return [set(group.members) for group in groups]


def test_each_focus_is_a_group_and_a_lone_spike_is_left_over(samples_uv):
    groups = group_spikes(recording_of(samples_uv), spikes())
    assert members_of(groups) == [LEFT, RIGHT, FRONT, {36}]
    assert [(group.number, group.leftover) for group in groups] == [(1, False), (2, False), (3, False), (4, True)]


def test_the_average_keeps_its_peak_when_spikes_were_measured_at_other_phases(samples_uv):
    average = group_spikes(recording_of(samples_uv), spikes((0, 0, 0.04, 0, -0.032)))[0].average
    assert average.count == len(LEFT)
    assert average.samples_uv[:, average.peak_index] == pytest.approx(-95 * field_under("T7"), abs=10)
    assert average.times_s[average.samples_uv[T7].argmin()] == pytest.approx(0, abs=0.005)


def test_a_noisy_electrode_or_a_lead_off_spoils_neither_groups_nor_averages(samples_uv):
    samples_uv[TEN_TWENTY.index("Pz")] += np.random.default_rng(0).normal(0, 800, samples_uv.shape[1])
    samples_uv[TEN_TWENTY.index("C4"), :2500] = 187_500
    groups = group_spikes(recording_of(samples_uv, events=(Event(0, 10, "lead_off", ("C4",)),)), spikes())
    assert members_of(groups)[:3] == [LEFT, RIGHT, FRONT]
    assert np.abs(groups[0].average.samples_uv[TEN_TWENTY.index("C4")]).max() < 15


def test_bipolar_chains_need_not_connect(samples_uv):
    recording = as_pairs(samples_uv, ("Fp1-T7", "T7-O1", "Fp1-C3", "Fp2-T8", "T8-O2"))
    assert members_of(group_spikes(recording, spikes()))[:2] == [LEFT, RIGHT]


@pytest.mark.parametrize("peaks_s", [(), (0.0,), (DURATION_S,), (0.01, 1, DURATION_S - 0.01)])
@pytest.mark.parametrize("gain", [0, 1])
def test_every_spike_is_in_one_group_even_at_the_ends_or_on_a_flat_line(samples_uv, peaks_s, gain):
    groups = group_spikes(recording_of(gain * samples_uv), [spike_at(peak_s) for peak_s in peaks_s])
    assert sorted(member for group in groups for member in group.members) == list(range(len(peaks_s)))
