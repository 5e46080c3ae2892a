from pathlib import Path

import click

from espiga_host.cli.monitor_options import monitor_options
from espiga_host.cli.options import open_in_browser


@click.command("demo")
@monitor_options
@click.option("--no-browser", is_flag=True, help="Do not open the bedside page.")
def command(speed: float, duration_s: float | None, port: int | None, out: Path | None, no_browser: bool) -> int:
    """Run the monitor on a synthetic patient, with no hardware and no configuration, until Ctrl-C."""
    from espiga_device.configuration.config import Config
    from espiga_device.monitor.foreground import run_in_terminal
    from espiga_device.monitor.plan import plan_run

    plan = plan_run(Config(), speed=speed, duration_s=duration_s, out=out, port=port)
    return run_in_terminal(plan, None if no_browser else open_in_browser)
