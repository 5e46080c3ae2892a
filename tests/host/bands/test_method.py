import json

import mne
import numpy as np
import pytest
from scipy import signal

from espiga_device.eeg.events import Event
from espiga_host.bands.energy import ChannelEnergy
from espiga_host.bands.settings import BandSettings, parse_bands
from espiga_host.bands.statistics import holm
from espiga_host.signals.peak_suppression import peaks_suppressed
from tests.device.eeg.in_memory import noise, recording_of, sine
from tests.host.synthetic_files import read_table

BANDS = ("delta", "theta", "alpha", "beta")


def published_suppression(samples):
    """The method as its paper gives it, in scipy, at 64 Hz."""
    analytic = signal.hilbert(samples)
    smooth = signal.filtfilt(signal.firwin(601, 0.0667 / 12, window="hamming"), 1, np.abs(analytic))
    return np.minimum(np.abs(analytic), smooth + smooth.mean()) * np.cos(np.angle(analytic))


def published_shares(samples):
    power = np.abs(np.fft.rfft(samples - samples.mean())) ** 2
    hertz = np.fft.rfftfreq(len(samples), 1 / 64)
    energies = np.array(
        [power[(hertz > low) & (hertz <= high)].sum() for low, high in ((0, 4), (4, 8), (8, 15), (15, 30))]
    )
    return energies / energies.sum()


def with_peaks(samples):
    samples[500::1000] += 600
    return samples


@pytest.mark.parametrize("rate_hz", [64, 100, 250, 256])
def test_sines_give_the_shares_of_their_squared_amplitudes(rate_hz):
    tones = {2: 10, 6: 20, 10: 30, 29: 20, 50: 500 * (rate_hz > 100)}
    recording = recording_of({"Cz": 60_000 + sum(sine(hz, uv, 60, rate_hz) for hz, uv in tones.items())}, rate_hz)
    shares = ChannelEnergy(recording, BandSettings()).fragment(20, 20).shares
    np.testing.assert_allclose(shares, np.array([100, 400, 900, 400]) / 1800, atol=1e-3)


@pytest.mark.parametrize(("frequency_hz", "band"), [(4, 0), (8, 1), (15, 2), (30, 3)])
def test_a_bands_upper_edge_belongs_to_it(frequency_hz, band):
    recording = recording_of({"Cz": sine(frequency_hz, 20, 60, 64)}, 64)
    assert ChannelEnergy(recording, BandSettings()).fragment(20, 7).shares[band] == pytest.approx(1)


def test_other_bands_are_shares_of_the_same_whole():
    recording = recording_of({"Cz": sine(2, 10, 60) + sine(14, 10, 60)})
    settings = BandSettings(parse_bands("alpha=8-13, beta=13-30"), rate_hz=128)
    np.testing.assert_allclose(ChannelEnergy(recording, settings).fragment(20, 20).shares, [0, 0.5], atol=1e-4)


def test_suppression_equals_the_published_steps_and_can_be_switched_off():
    samples = with_peaks(noise(0, 120, 64))
    recording = recording_of({"Cz": samples}, 64)
    on, off = (ChannelEnergy(recording, BandSettings(suppression=each)).fragment(0, 30) for each in (True, False))
    np.testing.assert_allclose(on.shares, published_shares(published_suppression(samples)[: 30 * 64]), atol=1e-9)
    np.testing.assert_allclose(off.shares, published_shares(samples[: 30 * 64]), atol=1e-9)
    assert on.clipped_envelope_uv.max() < 150 < 500 < on.envelope_uv.max()


def test_a_file_of_several_blocks_gives_what_it_would_whole():
    samples = with_peaks(noise(0, 9000, 64))
    across_a_join = ChannelEnergy(recording_of({"Cz": samples}, 64), BandSettings()).fragment(3980, 40)
    expected = published_shares(published_suppression(samples)[3980 * 64 : 4020 * 64])
    np.testing.assert_allclose(across_a_join.shares, expected, atol=1e-4)


def test_as_a_filter_it_clips_peaks_on_an_offset_and_leaves_the_rest():
    rhythm = 60_000 + sine(10, 20, 130)
    peaky = rhythm.copy()
    peaky[15_000:15_010] += 400
    filtered = peaks_suppressed(recording_of({"Cz": peaky}, events=(Event(100, 5, "gap"),)))
    whole = filtered.read_uv(0, 32_500)[0]
    assert np.abs(whole[14_000:16_000] - 60_000).max() < 70
    np.testing.assert_allclose(whole[2500:12_500], rhythm[2500:12_500], atol=1e-6)
    np.testing.assert_array_equal(filtered.read_uv(14_990, 15_020)[0], whole[14_990:15_020])


def test_a_real_seizure_agrees_with_a_direct_calculation(espiga, recordings, tmp_path):
    path = recordings / "clinical" / "temporal-seizure.edf"
    (tmp_path / "list.csv").write_text(f"{path},360,400,\n")
    espiga("bands", tmp_path / "list.csv", "--offset", "90", "--out", tmp_path / "out.csv")
    (row,) = read_table(tmp_path / "out.csv")
    cz, pz = mne.io.read_raw_edf(path, verbose="error").get_data(["Cz", "Pz"]) * 1e6
    suppressed = published_suppression(signal.resample(cz - pz, 500 * 64))
    for phase, start_s in (("before", 270), ("during", 360), ("after", 450)):
        expected = published_shares(suppressed[start_s * 64 : (start_s + 40) * 64])
        np.testing.assert_allclose([float(row[f"{band}_{phase}"]) for band in BANDS], expected, atol=5e-4)


def test_the_published_rows_give_the_published_means_and_tests(espiga, real_data):
    found = json.loads(
        espiga("bands", "--stats", real_data / "tables" / "band-energy-28-seizures.csv", "--json").stdout
    )
    assert [[round(found[band][f"mean_{phase}"], 4) for phase in ("before", "during", "after")] for band in BANDS] == [
        [0.6847, 0.6453, 0.6650],
        [0.1830, 0.1872, 0.2015],
        [0.0962, 0.0990, 0.0933],
        [0.0361, 0.0685, 0.0400],
    ]
    assert [round(found[band]["p_before_during"], 2) for band in BANDS[:3]] == [0.49, 0.80, 0.94]
    assert round(found["beta"]["p_before_during"], 3) == 0.014


def test_six_seizures_that_all_rise_give_the_p_of_six_coin_tosses(espiga, tmp_path):
    rows = "".join(f"r{n};0,1;0,{2 + n};0,1\n" for n in range(6))
    (tmp_path / "shares.csv").write_text(f"recording;beta_before;beta_during;beta_after\n{rows}")
    beta = json.loads(espiga("bands", "--stats", tmp_path / "shares.csv", "--json").stdout)["beta"]
    assert (beta["p_before_during"], beta["p_before_during_holm"]) == pytest.approx((2 / 2**6, 3 * 2 / 2**6))
    assert (beta["effect_before_during"], beta["effect_during_after"], beta["p_before_after"]) == (1, -1, 1)


def test_holm_multiplies_by_the_tests_that_remain_and_keeps_their_order():
    np.testing.assert_allclose(holm(np.array([0.01, 0.04, 0.03, 0.005])), [0.03, 0.06, 0.06, 0.02])
