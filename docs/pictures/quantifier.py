"""One spike of the synthetic patient, with the quantifier's five key points."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from espiga_device.detection.front_end.conditioner import band_passed
from espiga_device.detection.quantifier.key_points import EDGE_SAMPLES, POINTS_PER_SAMPLE, interpolate
from espiga_device.detection.quantifier.waves import measure_peaks
from espiga_device.eeg.electrodes import Channel
from espiga_device.patient.script import ScriptedEvent
from espiga_device.patient.synthetic import SyntheticPatient

KEY_POINTS = ("start", "first inflection", "peak", "second inflection", "end")


def main() -> None:
    patient = SyntheticPatient([Channel("Fp1-T7", "Fp1", "T7")], script=[ScriptedEvent("spike", 3.0, 0.08)])
    samples_uv = band_passed(patient.samples_uv(0, 1000), 250)[:, 735:795]
    wave = measure_peaks(samples_uv, 250, int(samples_uv.argmax()))
    curve_uv = interpolate(samples_uv).value[0]
    times_ms, values_uv = 1000 * wave.key_times_s[0], wave.key_values_uv[0]

    figure = Figure(figsize=(7, 3.4), dpi=100, layout="constrained")
    axes = figure.add_subplot(xlabel="ms", ylabel="µV", xlim=(20, 200), ymargin=0.15)
    axes.axhline(0, color="0.8", linewidth=0.8)
    axes.plot(
        4 * (EDGE_SAMPLES + np.arange(curve_uv.size) / POINTS_PER_SAMPLE),
        curve_uv,
        "k",
        linewidth=1,
        label="polynomial",
    )
    axes.plot(4 * np.arange(samples_uv.size), samples_uv[0], ".", color="0.5", label="samples")
    axes.plot(times_ms, values_uv, "o", color="#d55e00", label="key points")
    offsets = ((-12, -14), (-45, 0), (0, 8), (52, 0), (0, -14))
    for name, time_ms, value_uv, offset in zip(KEY_POINTS, times_ms, values_uv, offsets, strict=True):
        axes.annotate(name, (time_ms, value_uv), offset, textcoords="offset points", ha="center", color="#d55e00")
    axes.legend(frameon=False)
    figure.savefig(Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()
