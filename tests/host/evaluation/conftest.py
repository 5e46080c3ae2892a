import pytest
from edfio import Edf, EdfSignal

from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, Channel
from espiga_device.patient.synthetic import SyntheticPatient


@pytest.fixture
def patient_file(tmp_path):
    """Writes the synthetic patient as an EDF. Each script is given with the share of its usual size."""

    def write(seconds, *scripts, name="patient.edf"):
        def samples_uv(script):
            patient = SyntheticPatient([Channel(name, name) for name in DEFAULT_ELECTRODES], 5, script)
            return patient.samples_uv(0, 250 * seconds)

        quiet_uv = samples_uv([])
        total_uv = quiet_uv + sum(share * (samples_uv(script) - quiet_uv) for script, share in scripts)
        total_uv -= total_uv.mean(axis=1, keepdims=True)
        signals = [
            EdfSignal(row, 250, label=label, physical_dimension="uV", physical_range=(-3000, 3000))
            for label, row in zip(DEFAULT_ELECTRODES, total_uv, strict=True)
        ]
        Edf(signals).write(tmp_path / name)
        return tmp_path / name

    return write
