import shutil
from pathlib import Path

import click

from espiga_device.configuration.examples import shipped_folder
from espiga_firmware.errors import EspigaError
from espiga_host.cli.options import PATH


@click.command("examples")
@click.option("--out", type=PATH, default=".", metavar="DIR", help="Where config/ and systemd/ go. Default: here.")
def command(out: Path) -> None:
    """Copy the example configurations, the bench scenarios and the systemd units, to edit and use."""
    folders = (shipped_folder("config"), shipped_folder("systemd"))
    for folder in folders:
        if (out / folder.name).exists():
            raise EspigaError(f"{out / folder.name} exists already. Give --out another folder.")
    for folder in folders:
        click.echo(shutil.copytree(folder, out / folder.name, ignore=shutil.ignore_patterns("__pycache__")))
