import numpy as np
import pytest

from espiga_device.detection.front_end.conditioner import Conditioner, band_passed
from espiga_firmware.errors import EspigaError

SETTLED = slice(500, -100)


def sine_uv(hz, rate_hz, duration_s=12):
    return 100 * np.sin(2 * np.pi * hz * np.arange(round(duration_s * rate_hz)) / rate_hz)[None]


def gain(hz, rate_hz=250):
    return np.abs(band_passed(sine_uv(hz, rate_hz), rate_hz)[0, SETTLED]).max() / 100


@pytest.mark.parametrize("rate_hz", [100, 128, 173.61, 250, 256, 500, 2000])
def test_a_wave_keeps_its_size_and_its_time_at_any_rate(rate_hz):
    filtered_uv = band_passed(sine_uv(20, rate_hz) + 30_000, rate_hz)
    assert filtered_uv.shape == (1, 3000)
    assert filtered_uv[0, SETTLED] == pytest.approx(sine_uv(20, 250)[0, SETTLED], abs=1.5)


def test_the_band_is_that_of_eeg():
    assert gain(0.05) < 0.2
    assert gain(0.3) == pytest.approx(0.7, abs=0.15)
    assert [gain(hz) for hz in (1, 3, 10, 29)] == pytest.approx([1] * 4, abs=0.05)
    assert gain(45) < 0.05


@pytest.mark.parametrize("rate_hz", [160, 250, 1000])
@pytest.mark.parametrize("hz", [49.6, 50, 60, 60.4])
def test_mains_hum_is_a_thousand_times_smaller(hz, rate_hz):
    assert gain(hz, rate_hz) < 0.001


def test_noise_above_the_new_rate_does_not_fold_into_the_band():
    assert gain(240, 2000) < 0.001


def test_an_offset_that_changes_while_a_lead_is_off_leaves_no_step():
    samples_uv = np.full((1, 2000), 20_000.0)
    samples_uv[:, 900:1000] = np.nan
    samples_uv[:, 1000:] = -45_000
    block = Conditioner(1, 250).push(samples_uv)
    assert not block.filtered_uv.any()
    assert np.flatnonzero(~block.measured[0]).tolist() == list(range(904, 1000))  # 16 ms are filled


@pytest.mark.parametrize("hum_hz", [50, 60])
@pytest.mark.parametrize("rate_hz", [160, 250, 256, 1000])
def test_a_lost_sample_is_filled_and_cuts_no_notch_into_hum(rate_hz, hum_hz):
    whole_uv = sine_uv(3, rate_hz) + 10 * sine_uv(hum_hz, rate_hz)
    holed_uv = whole_uv.copy()
    holed_uv[:, 2 * rate_hz :: 47] = np.nan
    assert Conditioner(1, rate_hz).push(holed_uv).measured.all()
    assert band_passed(holed_uv, rate_hz)[0, SETTLED] == pytest.approx(
        band_passed(whole_uv, rate_hz)[0, SETTLED], abs=10
    )


def test_hum_on_the_first_sample_is_not_taken_for_an_offset():
    hum_uv = 2000 * np.cos(2 * np.pi * 50 * np.arange(1000) / 250)[None]
    assert np.abs(band_passed(hum_uv, 250)[0, 50:900]).max() < 10


def test_a_rate_too_low_for_spikes_is_refused():
    with pytest.raises(EspigaError, match=r"100 to 20,000 samples a second.* has 64"):
        Conditioner(8, 64)
