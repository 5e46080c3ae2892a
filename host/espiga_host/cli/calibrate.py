"""`espiga calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from espiga_host.cli.options import COMMA_LIST, PATH, recording_options

if TYPE_CHECKING:
    from espiga_device.formats.hints import Hints


@click.command("calibrate")
@click.argument("path", metavar="FILE", type=PATH)
@click.option("--marks", type=PATH, metavar="FILE", help="A table of marked waves. [default: the review page's]")
@click.option("--out", required=True, type=PATH, metavar="FILE.yaml", help="The configuration to write.")
@click.option("--electrodes", type=COMMA_LIST, help="Those that the monitor will use. [default: every 10-20 electrode]")
@click.option("--config", type=PATH, metavar="FILE", help="Start from this configuration, and carry its sections over.")
@recording_options
def calibrate_command(
    path: Path, marks: Path | None, out: Path, electrodes: tuple[str, ...] | None, config: Path | None, hints: "Hints"
) -> None:
    """Fit the spike thresholds to one patient, from a few waves that you marked as spikes or not.

    The marks are a table with the columns onset (a peak's time in seconds) and kind (spike or not_spike), with at
    least 3 spikes. Give the result to `run`, `analyze` or `evaluate` as --config.
    """
    from espiga_device.formats.safe_writes import write_atomically
    from espiga_host.analysis.request import Request, configured_settings
    from espiga_host.analysis.results import open_results
    from espiga_host.evaluation.calibrated_config import configuration_text, is_calibration
    from espiga_host.evaluation.calibration import as_text, calibrate
    from espiga_host.evaluation.reference import references_for
    from espiga_host.intake.protection import guard_output

    inputs = (source for source in (path, marks, config) if source)
    guard_output(out, *inputs, replaces=not out.is_file() or out.stat().st_size == 0 or is_calibration(out))
    results = open_results(path, Request(hints, electrodes, configured_settings(config)))
    recording, request = results.recording, results.request
    (reference,) = references_for([recording], marks)
    rows = request.rows_of(recording)
    calibration = calibrate(recording, rows, reference, request.settings_for(recording.path))

    out.parent.mkdir(parents=True, exist_ok=True)
    names = [recording.channels[row].name for row in rows]
    write_atomically(out, configuration_text(calibration.settings, names, config).encode())
    click.echo(as_text(calibration))
    for warning in (*recording.repairs, *reference.warnings, *calibration.warnings):
        click.echo(f"{path.name}: {warning}", err=True)
    if config and config.resolve().parent != out.resolve().parent:
        click.echo(f"{out} is in another folder than {config}: check any relative path in it.", err=True)
    click.echo(f"Wrote {out}. Check it on other marks: espiga evaluate FILE --config {out}", err=True)
