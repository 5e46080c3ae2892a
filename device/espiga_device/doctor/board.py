"""Captures a few seconds of signal, and checks the converter's timing and gain and each electrode's contact."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from espiga_device.acquisition.priority import READER_PRIORITY, take_real_time_priority
from espiga_device.doctor.check import Check, Outcome
from espiga_firmware.converters import ads1299_registers as chip
from espiga_firmware.converters.converter import RATE_HZ, ConverterSettings, Frame, Wiring
from espiga_firmware.drivers import open_converter, scale_of
from espiga_firmware.errors import HardwareError
from espiga_firmware.simulated.simulation import Simulation

_SETTLING_SAMPLES = RATE_HZ // 4  # left out: the inputs' filters charge up to a new current
_RAIL_SHARE = 0.99  # of the way from the middle of the range to its end
_LEAST_MEASURED = 0.5  # of the samples; with fewer, nothing can be judged

_GAIN_TOLERANCE = 0.05  # the test signal is good to 2% and the gain to 0.5%; the nearest wrong gain is 25% off
_PERIOD_TOLERANCE_SAMPLES = 2  # an edge may fall on either side of a sample; the nearest wrong rate doubles the period
# Root mean square. Several times what the chip should have, and still far below the EEG: 0.14 µV at gain 24, 1.4 at 1.
_NOISE_LIMIT_UV = 1.0
_NOISE_LIMIT_AT_GAIN_1_UV = 5.0
_LOST_LIMIT = 0.01  # of the frames

# The figure includes the board's protective resistors, a few kΩ. Gel gives 5 to 10 kΩ, dry electrodes some hundreds.
_POOR_KOHM = 20.0
_USELESS_KOHM = 750.0
# Amplitudes. The filters take hum out, but as much as the EEG itself points to a poor contact.
_POOR_HUM_UV = 50.0
_USELESS_HUM_UV = 2000.0
_MAINS_HZ = (50, 60)
_SPECTRUM_POINTS = 8000  # fine enough to catch a line's peak, and 31.25 Hz falls on a point
_TEST_CURRENT_HZ = RATE_HZ / chip.LEAD_OFF_PERIOD_SAMPLES
# The current is a square wave: its fundamental is 4/π of it, less what the chip's third-order sinc filter takes.
_UV_PER_KOHM = chip.LEAD_OFF_CURRENT_NA * 4 / np.pi * np.sinc(_TEST_CURRENT_HZ / RATE_HZ) ** 3

_RESEAT = "Part the hair, clean the skin, add gel and press the electrode on."
_SATURATED = "Check its lead; for dry electrodes, lower `gain`."
_ALL_ALIKE = "All are alike, so look first at the reference and bias electrodes, and at mains cables nearby."
_NOBODY = "Check the reference and bias electrodes. With nobody connected, this is as it should be."


@dataclass(frozen=True)
class Capture:
    samples_uv: NDArray[np.float64]  # (inputs, samples), bridged where frames were lost
    lost: int
    rate_hz: float  # against this computer's clock
    off: NDArray[np.bool_]  # (inputs,): flagged by the converter, or at a rail, for most of the time


def capture(settings: ConverterSettings, wiring: Wiring, simulation: Simulation | None, duration_s: float) -> Capture:
    """Reads as the monitor's reader does, at real-time priority where that is allowed."""
    n_samples = round(duration_s * RATE_HZ)
    with ThreadPoolExecutor(1) as thread:
        frames = thread.submit(_read, settings, wiring, simulation, _SETTLING_SAMPLES + n_samples).result()
    good = {sample - _SETTLING_SAMPLES: frame for sample, frame in frames.items() if sample >= _SETTLING_SAMPLES}
    if len(good) < _LEAST_MEASURED * n_samples:
        raise HardwareError(
            f"Only {len(good)} of {n_samples} frames came through whole. "
            "Check the board's wiring and battery, lower `spi_hz`, and stop other programs."
        )
    places = np.array(list(good))
    counts = np.array([frame.counts for frame in good.values()], dtype=np.float64).T
    flags = np.array([frame.lead_off for frame in good.values()]) >> np.arange(wiring.n_inputs)[:, None] & 1
    scale = scale_of(settings)
    share_of_range = (counts - scale.min_count) / (scale.max_count - scale.min_count)
    measured_uv = scale.min_uv + share_of_range * (scale.max_uv - scale.min_uv)
    railed = np.abs(2 * share_of_range - 1) > _RAIL_SHARE
    times_s = np.array([frame.time_s for frame in good.values()])
    return Capture(
        samples_uv=np.array([np.interp(np.arange(n_samples), places, row) for row in measured_uv]),
        lost=n_samples - len(good),
        rate_hz=1 / float(np.polyfit(places, times_s - times_s[0], 1)[0]),
        off=(railed | flags.astype(bool)).mean(axis=1) > 0.5,
    )


def check_frames(signal: Capture) -> Check:
    n_samples = signal.samples_uv.shape[1]
    finding = f"{signal.lost} of {n_samples} lost"
    if not signal.lost:
        return Check("Frames", "ok", finding)
    fix = (
        "Give the reader real-time priority and stop other programs; shorten the SPI wires, or move the dongle closer."
    )
    return Check("Frames", "fail" if signal.lost > _LOST_LIMIT * n_samples else "warn", finding, fix)


def check_rate(signal: Capture, test_signal: Capture | None) -> Check:
    """Checks the rate against this computer's clock, and the chip's divider against its test signal."""
    finding = f"{signal.rate_hz:.1f} Hz"
    true = abs(signal.rate_hz / RATE_HZ - 1) <= chip.CLOCK_TOLERANCE
    if test_signal:
        period = _period_samples(np.median(test_signal.samples_uv, axis=0))
        finding += f"; the test signal repeats every {period:.0f} samples" if period else "; no test signal"
        true &= abs(period - chip.TEST_SIGNAL_PERIOD_SAMPLES) <= _PERIOD_TOLERANCE_SAMPLES
    if true:
        return Check("Rate", "ok", finding)
    expected = f"{RATE_HZ} Hz" + (f" and {chip.TEST_SIGNAL_PERIOD_SAMPLES} samples" if test_signal else "")
    fix = f"Expected {expected}. An ADS1299 needs its CLKSEL pin high, or a clock of 2.048 MHz."
    return Check("Rate", "fail", finding, fix)


def check_gain(test_signal: Capture, names: Sequence[str]) -> Check:
    low_uv, high_uv = np.percentile(test_signal.samples_uv, [25, 75], axis=1)
    measured_uv = (high_uv - low_uv) / 2
    errors = np.abs(measured_uv / chip.TEST_SIGNAL_UV - 1)
    subject = f"the test signal of ±{chip.TEST_SIGNAL_UV:.0f} µV"
    if errors.max() <= _GAIN_TOLERANCE:
        return Check("Gain", "ok", f"{subject} reads within {errors.max():.1%} on every input")
    wrong = _listed(names, measured_uv, errors > _GAIN_TOLERANCE, "±{:.0f} µV")
    fix = "Check the analog supply (5 V) and the battery. If only some inputs are wrong, they are damaged."
    return Check("Gain", "fail", f"{subject} reads {wrong}", fix)


def check_noise(shorted: Capture, names: Sequence[str], gain: int) -> Check:
    noise_uv = shorted.samples_uv.std(axis=1)
    limit_uv = max(_NOISE_LIMIT_UV, _NOISE_LIMIT_AT_GAIN_1_UV / gain)
    stuck = np.ptp(shorted.samples_uv, axis=1) == 0
    if stuck.any():
        finding = f"no noise at all on {', '.join(np.array(names)[stuck])}, as from a converter that is not converting"
        return Check("Noise", "fail", finding, "Check the analog supply (5 V) and the battery.")
    if noise_uv.max() > limit_uv:
        noisy = _listed(names, noise_uv, noise_uv > limit_uv, "{:.1f} µV rms")
        fix = f"The limit is {limit_uv:g} µV. Run from a battery with no other cable, away from chargers and screens."
        return Check("Noise", "fail", f"with the inputs shorted, {noisy}", fix)
    return Check("Noise", "ok", f"at most {noise_uv.max():.2f} µV rms with the inputs shorted")


def check_electrodes(names: Sequence[str], signal: Capture, with_current: Capture | None) -> Iterator[Check]:
    """`with_current` is None for a converter that cannot measure impedance."""
    hum_uv = np.array([amplitude_uv(signal.samples_uv, hz, chip.CLOCK_TOLERANCE) for hz in _MAINS_HZ])
    mains = int(hum_uv.sum(axis=1).argmax())
    kohm = np.zeros(len(names))
    off = signal.off
    if with_current:
        kohm = amplitude_uv(with_current.samples_uv, _TEST_CURRENT_HZ, 0) / _UV_PER_KOHM
        off = off | with_current.off
    flat = np.ptp(signal.samples_uv, axis=1) == 0
    poor = (kohm > _POOR_KOHM) | (hum_uv[mains] > _POOR_HUM_UV)
    useless = (kohm > _USELESS_KOHM) | (hum_uv[mains] > _USELESS_HUM_UV)
    for row, name in enumerate(f"Electrode {name}" for name in names):
        if off[row]:
            yield Check(name, "fail", "off, or saturated", _NOBODY if off.all() else f"{_SATURATED} {_RESEAT}")
        elif flat[row]:
            yield Check(name, "fail", "flat", "Check its amplifier channel, and that its input is not shorted.")
        else:
            impedance = f"{kohm[row]:.0f} kΩ, " if with_current else ""
            finding = f"{impedance}{hum_uv[mains, row]:.0f} µV of {_MAINS_HZ[mains]} Hz hum"
            outcome: Outcome = "fail" if useless[row] else "warn" if poor[row] else "ok"
            fix = _ALL_ALIKE if poor.all() and len(names) > 1 else _RESEAT
            yield Check(name, outcome, finding, fix if poor[row] else "")


def amplitude_uv(samples_uv: NDArray[np.float64], frequency_hz: float, tolerance: float) -> NDArray[np.float64]:
    """Returns the amplitude of each row's strongest sine within a share `tolerance` of the frequency."""
    window = np.hanning(samples_uv.shape[1])
    spectrum = np.fft.rfft((samples_uv - samples_uv.mean(axis=1, keepdims=True)) * window, _SPECTRUM_POINTS)
    first, last = (round(frequency_hz * (1 + side * tolerance) / RATE_HZ * _SPECTRUM_POINTS) for side in (-1, 1))
    amplitudes: NDArray[np.float64] = 2 * np.abs(spectrum[:, first : last + 1]).max(axis=1) / window.sum()
    return amplitudes


def _read(settings: ConverterSettings, wiring: Wiring, simulation: Simulation | None, count: int) -> dict[int, Frame]:
    """The good frames among the first `count` conversions, by their number."""
    if simulation is None:
        take_real_time_priority(READER_PRIORITY)
    frames = {}
    with closing(open_converter(settings, wiring, simulation)) as converter:
        try:
            converter.start()
            sample = -1
            while sample < count - 1:
                frame = converter.read()
                sample += 1 + frame.lost_before
                if frame.counts is not None and sample < count:
                    frames[sample] = frame
        finally:
            converter.stop()
    return frames


def _period_samples(square_wave: NDArray[np.float64]) -> float:
    """Returns the median period, or 0 if the wave does not rise twice."""
    high = square_wave > square_wave.mean()
    rises = np.flatnonzero(high[1:] & ~high[:-1])
    return float(np.median(np.diff(rises))) if len(rises) > 1 else 0.0


def _listed(names: Sequence[str], values: NDArray[np.float64], chosen: NDArray[np.bool_], form: str) -> str:
    return ", ".join(f"{form.format(values[row])} on {names[row]}" for row in range(len(names)) if chosen[row])
