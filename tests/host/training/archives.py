"""Small archives of the synthetic patient."""

import numpy as np
from edfio import Edf, EdfSignal

from espiga_device.eeg.electrodes import TEN_TWENTY
from espiga_device.eeg.montage import default_montage
from tests.device.detection.signals import channels_named, patient

SEIZURE_S = 50, 25


def write_recording(path, duration_s, *script, seed=0, bipolar=False):
    channels = channels_named(TEN_TWENTY)
    samples_uv = patient(duration_s, *script, channels=channels, seed=seed)
    names, montage = TEN_TWENTY, default_montage(channels)
    if bipolar:
        names, samples_uv = montage.names, montage.derive(samples_uv)
    path.parent.mkdir(parents=True, exist_ok=True)
    Edf([EdfSignal(row - row.mean(), 250, label=name) for name, row in zip(names, samples_uv, strict=True)]).write(path)
    return path


def write_marked(path, duration_s, *script, **options):
    """The script's events are its marks."""
    write_recording(path, duration_s, *script, **options)
    rows = (f"{at_s + 0.035},,spike" if kind == "spike" else f"{at_s},{rest[0]},{kind}" for kind, at_s, *rest in script)
    path.with_name(f"{path.stem}_annotations.csv").write_text("\n".join(["onset,duration,kind", *rows]) + "\n")
    return path


def write_patients(folder, names):
    for seed, name in enumerate(names):
        write_marked(folder / name / "night.edf", 100, ("seizure", *SEIZURE_S), seed=seed, bipolar=seed == 0)
    return folder


def write_people_for_spikes(folder):
    for seed in (10, 11):
        write_marked(
            folder / f"spiky-{seed}" / "eeg.edf", 30, *(("spike", s) for s in np.arange(3, 28, 1.5)), seed=seed
        )
        write_marked(folder / f"healthy-{seed}" / "eeg.edf", 30, seed=seed + 2)
