"""Small recordings of the synthetic patient, as files."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np

from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, Channel
from espiga_device.eeg.recording import ArraySource
from espiga_device.patient.synthetic import SyntheticPatient
from espiga_host.export.edf import write_edf


@cache
def patient_recording(duration_s=24, seed=0, script=None):
    """By default: blinks at 5 and 12 s, a spike under T7 at 9 s, spike-wave from 16 to 20 s."""
    channels = tuple(Channel(name, name) for name in DEFAULT_ELECTRODES)
    recording = SyntheticPatient(channels, seed, script).as_recording(duration_s)
    return replace(recording, source=ArraySource(recording.read_uv(0, recording.n_samples)))


def write_patient(path, duration_s=24, seed=0, script=None, events=()):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_edf(replace(patient_recording(duration_s, seed, script), events=tuple(events)), path)
    return path


def write_board_table(path, uv_per_value=1000):
    """Four seconds of the patient in a table that names neither its electrodes nor its unit, which is mV by default."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = np.column_stack([np.arange(1000) / 250, patient_recording(4).read_uv(0, 1000).T / uv_per_value])
    np.savetxt(path, rows, "%.9f", ",", header="time," + ",".join(f"ch{n}" for n in range(1, 9)), comments="")
    return path


def read_table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


def contents(folder):
    """Every file under a folder, hidden ones too, by its relative path."""
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
