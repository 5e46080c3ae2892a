import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from espiga_device.detection.quantifier.waves import PARAMETER_NAMES, is_published_spike, measure_peaks, measure_stream

TIMES_S = np.arange(500) / 250
NOISE_UV = np.convolve(np.random.default_rng(0).normal(0, 10, 3000), np.hanning(7), "valid")


def measured(samples_uv, rate_hz=250, block=10**6):
    """Signs, key times and parameters of every wave."""
    blocks = (samples_uv[first : first + block] for first in range(0, len(samples_uv), block))
    parts = [(waves.sign, waves.key_times_s, waves.parameters) for waves in measure_stream(blocks, rate_hz)]
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


@given(
    hz=st.floats(12.5, 35),
    phase=st.floats(0, 6.3),
    amplitude_uv=st.sampled_from([0.01, 50.0, 5000.0]),
    rate_hz=st.sampled_from([250, 256, 500, 2000]),
)
def test_a_sines_calculus_gives_the_same_ten_parameters(hz, phase, amplitude_uv, rate_hz):
    _, _, parameters = measured(amplitude_uv * np.sin(2 * np.pi * hz * np.arange(rate_hz) / rate_hz + phase), rate_hz)
    period_ms, omega = 1000 / hz, 2 * np.pi * hz / 1000
    assert len(parameters) >= 2 * hz - 6
    assert np.abs(parameters[:, :4] - period_ms * np.array([1, 0.5, 0.5, 0.5])).max() < 0.001
    assert np.abs(parameters[:, 4:] / (amplitude_uv * np.array([1, 2, 2, omega, -omega, -(omega**2)])) - 1).max() < 2e-4


def test_a_band_limited_triangle_has_its_period_and_its_height():
    harmonics = np.array([1, 3])
    triangle_uv = (100 * np.cos(2 * np.pi * 15 * np.outer(TIMES_S, harmonics)) / harmonics**2).sum(axis=1)
    _, _, parameters = measured(triangle_uv)
    assert parameters[:, 0] == pytest.approx(1000 / 15, abs=0.01)
    assert parameters[:, 4] == pytest.approx(100 + 100 / 9, rel=1e-3)


def test_a_limb_with_several_inflections_uses_the_steepest():
    def wave_uv(time_s, derivative=0):
        tones = ((100, 5, 0.0), (9, 20, 0.7), (8, 10, 0.0))
        return sum(
            size * (2 * np.pi * hz) ** derivative * np.sin(2 * np.pi * hz * time_s + phase + derivative * np.pi / 2)
            for size, hz, phase in tones
        )

    signs, key_times_s, parameters = measured(wave_uv(TIMES_S))
    start_s, _, peak_s, inflection_s, end_s = key_times_s[signs > 0][2]
    falling_s = np.linspace(peak_s, end_s, 2000)
    assert np.count_nonzero(np.diff(np.sign(wave_uv(falling_s, 2)))) >= 3
    near_s = falling_s[wave_uv(falling_s, 1).argmin()]
    assert inflection_s == pytest.approx(brentq(wave_uv, near_s - 0.001, near_s + 0.001, args=(2,)), abs=1e-5)
    assert parameters[signs > 0][2, 8] == pytest.approx(wave_uv(inflection_s, 1) / 1000, rel=1e-3)
    assert parameters[signs > 0][2, 5] == pytest.approx(wave_uv(peak_s) - wave_uv(start_s), rel=1e-3)


def test_a_downward_wave_is_given_as_its_mirror_image():
    signs, _, parameters = measured(NOISE_UV)
    mirrored_signs, _, mirrored = measured(-NOISE_UV)
    assert np.array_equal(signs, -mirrored_signs)
    assert np.array_equal(parameters, mirrored)
    assert parameters[:, 0] == pytest.approx(parameters[:, 2] + parameters[:, 3])


@given(block=st.integers(20, 1500))
def test_block_size_changes_no_wave(block):
    for whole, in_blocks in zip(measured(NOISE_UV), measured(NOISE_UV, block=block), strict=True):
        np.testing.assert_allclose(in_blocks, whole, rtol=1e-6, atol=1e-9)


def test_no_wave_reaches_into_samples_that_were_not_measured():
    with_gap_uv = NOISE_UV.copy()
    with_gap_uv[1000:1100] = np.nan
    _, key_times_s, parameters = measured(with_gap_uv)
    assert np.isfinite(parameters).all()
    assert ((key_times_s[:, 4] < 4.0) | (key_times_s[:, 0] > 4.4)).all()
    assert len(parameters) > 0.9 * len(measured(NOISE_UV)[0])


@pytest.mark.parametrize("samples_uv", [np.zeros(0), np.ones(5), np.full(500, 1234.5), np.arange(500.0)])
def test_a_signal_that_never_turns_has_no_waves(samples_uv):
    assert list(measure_stream([samples_uv], 250)) == []


def test_a_snippet_gives_the_same_bits_alone_as_among_others():
    snippets_uv = np.lib.stride_tricks.sliding_window_view(NOISE_UV, 100)[::29].copy()
    snippets_uv[3] = 0
    together = measure_peaks(snippets_uv, 250, 50)
    alone = [measure_peaks(snippet_uv[None], 250, 50).parameters[0] for snippet_uv in snippets_uv]
    assert np.array_equal(together.parameters, alone, equal_nan=True)
    assert np.flatnonzero(~together.found).tolist() == [3]
    start_s, *_, end_s = together.key_times_s[together.found].T
    assert ((start_s <= 0.2) & (end_s >= 0.2)).all()


def test_the_published_rule_sorts_the_published_waves_as_their_authors_did(real_data):
    with (real_data / "tables" / "quantified-waves.csv").open() as file:
        rows = list(csv.DictReader(file))
    parameters = np.array([[float(row[name]) for name in PARAMETER_NAMES] for row in rows])
    assert len(rows) == 15
    assert is_published_spike(parameters).tolist() == [row["kind"] == "spike" for row in rows]


@pytest.mark.parametrize(
    ("hz", "amplitude_uv", "spike"), [(20, 9, True), (20, 7, False), (12, 99, False), (36, 99, False)]
)
def test_the_published_rule_asks_for_both_duration_and_sharpness(hz, amplitude_uv, spike):
    _, _, parameters = measured(amplitude_uv * np.sin(2 * np.pi * hz * TIMES_S))
    assert set(is_published_spike(parameters)) == {spike}
