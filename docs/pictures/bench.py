"""The timeline of the scenario in which the disk fills up."""

import shutil
import tempfile
from pathlib import Path

from espiga_device.configuration.examples import shipped_folder
from espiga_host.cli import main as espiga


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        espiga(
            [
                "hil",
                str(shipped_folder("config") / "scenarios" / "disk-full-alarm.yaml"),
                "--no-strict",
                "--out",
                scratch,
            ]
        )
        shutil.copy(Path(scratch, "disk-full-alarm.svg"), Path(__file__).with_suffix(".svg"))
