from pathlib import Path
from typing import TYPE_CHECKING

import click

from espiga_host.cli.monitor_options import monitor_options
from espiga_host.cli.options import PATH, open_and_report, recording_options

if TYPE_CHECKING:
    from espiga_device.formats.hints import Hints


@click.command("run")
@click.option("--config", "config_path", type=PATH, metavar="FILE", help="The board, electrodes, alarms and so on.")
@click.option("--replay", type=PATH, metavar="FILE", help="Play a recording through the simulated converter.")
@monitor_options
@recording_options
def command(
    config_path: Path | None,
    replay: Path | None,
    speed: float,
    duration_s: float | None,
    port: int | None,
    out: Path | None,
    hints: "Hints",
) -> int:
    """Run the monitor: detect, raise alarms, record, and serve the bedside page.

    It reads the board that the configuration names. With no board and no --replay it plays a synthetic patient.
    """
    from espiga_device.configuration.config import load_config
    from espiga_device.monitor.foreground import run_in_terminal
    from espiga_device.monitor.plan import plan_run

    if replay is None and hints != type(hints)():
        raise click.UsageError("--rate, --labels and --unit describe the file of --replay. Give it, or leave them out.")
    config = load_config(config_path)
    recording = None if replay is None else open_and_report(replay, hints)
    return run_in_terminal(plan_run(config, replay=recording, speed=speed, duration_s=duration_s, out=out, port=port))
