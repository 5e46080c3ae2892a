import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from espiga_device.eeg.resampling import resampled
from tests.device.eeg.in_memory import noise, recording_of, sine


@pytest.mark.parametrize(("from_hz", "to_hz"), [(100, 250), (256, 250), (173.61, 250), (5000, 250), (256, 64)])
def test_a_sine_on_an_offset_keeps_its_amplitude_and_its_time(from_hz, to_hz):
    result = resampled(recording_of({"Cz": 60_000 + sine(29, 100, 6, from_hz)}, from_hz), to_hz)
    assert result.duration_s == pytest.approx(6, abs=0.01)
    inner = result.read_uv(to_hz, 5 * to_hz)[0]
    np.testing.assert_allclose(inner, 60_000 + sine(29, 100, 6, to_hz)[to_hz : 5 * to_hz], atol=0.1)


def test_an_offset_makes_no_step_at_the_ends():
    result = resampled(recording_of({"Cz": np.full(400, 60_000)}, 200), 250)
    np.testing.assert_allclose(result.read_uv(0, 500), 60_000, atol=1e-6)


def test_hum_does_not_fold_into_the_slower_recording():
    result = resampled(recording_of({"Cz": sine(50, 1000, 6, 256)}, 256), 64)
    assert np.abs(result.read_uv(64, 320)).max() < 0.1


@given(start=st.integers(0, 1000), count=st.integers(0, 300))
def test_any_span_equals_that_part_of_the_whole(start, count):
    result = resampled(recording_of({"Cz": noise(0, 4, 160), "Pz": noise(1, 4, 160)}, 160), 250)
    np.testing.assert_array_equal(
        result.read_uv(start, start + count, [1]), result.read_uv(0, 1000)[1:, start : start + count]
    )
