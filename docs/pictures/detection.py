"""What the detector makes of the synthetic patient's blink, spike and spike-wave run."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from espiga_device.detection.block import RATE_HZ
from espiga_device.detection.front_end.conditioner import band_passed
from espiga_device.detection.offline import detect
from espiga_device.detection.settings import DetectionSettings
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, Channel
from espiga_device.eeg.montage import default_montage
from espiga_device.patient.synthetic import SyntheticPatient

SPACING_UV = 220
COLOURS = {"spike": "#d55e00", "spike_wave": "#cc79a7", "artifact_blink": "#56b4e9"}


def main() -> None:
    channels = [Channel(name, name) for name in DEFAULT_ELECTRODES]
    recording = SyntheticPatient(channels).as_recording(24)
    montage = default_montage(channels)
    traces_uv = montage.derive(band_passed(recording.read_uv(0, recording.n_samples), RATE_HZ))
    events = [event for found in detect(recording, range(len(channels)), DetectionSettings()) for event in found.events]

    figure = Figure(figsize=(9, 3.8), dpi=100, layout="constrained")
    axes = figure.add_subplot(xlabel="s", xlim=(8, 21), ylim=(len(traces_uv), -1.6))
    for row, trace_uv in enumerate(traces_uv):
        axes.plot(np.arange(len(trace_uv)) / RATE_HZ, row + trace_uv / SPACING_UV, "k", linewidth=0.5)
    axes.set_yticks(range(len(traces_uv)), montage.names)
    for event in (event for event in events if event.onset_s > 8):
        colour = COLOURS[event.trial_type]
        if event.trial_type == "spike":
            axes.plot(event.onset_s + event.duration_s / 2, -0.9, "v", color=colour, markersize=5)
            continue
        axes.axvspan(event.onset_s, event.end_s, color=colour, alpha=0.25, linewidth=0)
        axes.text(event.onset_s, -1.7, event.trial_type)
        if event.trial_type == "spike_wave":
            axes.axvline(event.detected_at_s, color="#0072b2")
            axes.text(event.detected_at_s + 0.05, len(traces_uv) - 0.15, "alarm", color="#0072b2")
    axes.text(8.8, -1.7, "spike")
    figure.savefig(Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()
