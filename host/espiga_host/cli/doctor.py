from collections import Counter
from contextlib import closing
from pathlib import Path

import click

from espiga_host.cli.options import PATH

_COLOURS = {"ok": "green", "warn": "yellow", "fail": "red", "skip": None}
_NAME_WIDTH = 20


@click.command("doctor")
@click.option("--config", "config_path", type=PATH, metavar="FILE", help="The configuration that the monitor will use.")
def command(config_path: Path | None) -> int:
    """Check the machine, the board and the electrodes, then light each alarm lamp in turn.

    Stop the monitor first. To measure impedance it passes 6 nA through each electrode for two seconds.
    With no board in the configuration it checks a simulated one. Exits with 1 if a check fails.
    """
    from espiga_device.configuration.config import load_config
    from espiga_device.doctor.examination import converter_of, examine

    config = load_config(config_path)
    simulated = converter_of(config).simulated
    if simulated:
        click.echo("The board and the patient are SIMULATED. To check a real board, give a --config that names it.\n")
    outcomes: Counter[str] = Counter()
    with closing(examine(config)) as checks:
        for check in checks:
            outcomes[check.outcome] += 1
            label = click.style(f"{check.outcome.upper():<4}", fg=_COLOURS[check.outcome], bold=True)
            click.echo(f"{label}  {check.name:<{_NAME_WIDTH}} {check.finding}")
            if check.fix:
                click.echo(f"{'':<6}{'':<{_NAME_WIDTH}} Fix: {check.fix}")
    tally = f"{outcomes['ok']} ok, {outcomes['warn']} with a warning, {outcomes['fail']} failed"
    click.echo(f"\n{tally}, {outcomes['skip']} skipped{' (simulated board)' if simulated else ''}.")
    return 1 if outcomes["fail"] else 0
