"""The band-energy figure of a seizure of the synthetic patient."""

import tempfile
from pathlib import Path

from PIL import Image

from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, Channel
from espiga_device.patient.script import ScriptedEvent
from espiga_device.patient.synthetic import SyntheticPatient
from espiga_host.cli import main as espiga
from espiga_host.export.edf import write_edf


def main() -> None:
    channels = [Channel(name, name) for name in DEFAULT_ELECTRODES]
    script = (ScriptedEvent("blink", 68), ScriptedEvent("spike_wave", 140, 15))
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "synthetic.edf"
        write_edf(SyntheticPatient(channels, script=script).as_recording(300), path)
        espiga(["bands", str(path), "--offset", "80", "--out", f"{scratch}/bands.csv", "--figures", scratch])
        picture = Image.open(f"{scratch}/synthetic_seizure_1.png").convert("RGB")
    picture.quantize(128, dither=Image.Dither.NONE).save(Path(__file__).with_suffix(".png"), optimize=True)
