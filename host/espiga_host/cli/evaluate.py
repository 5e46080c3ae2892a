"""`espiga evaluate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from espiga_firmware.errors import EspigaError
from espiga_host.cli.options import COMMA_LIST, PATH, Number, recording_options

if TYPE_CHECKING:
    from espiga_device.formats.hints import Hints

_WIDEST_TOLERANCE_S = 2.0


@click.command("evaluate")
@click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=PATH)
@click.option("--marks", type=PATH, metavar="FILE", help="A table of reference marks. [default: the review page's]")
@click.option("--out", type=PATH, metavar="DIR", help="Write a picture of each miss and false detection here.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@click.option("--electrodes", type=COMMA_LIST, help="Use only these. [default: every 10-20 electrode]")
@click.option("--config", type=PATH, metavar="FILE", help="Take the detection settings from this configuration.")
@click.option("--from", "from_s", type=Number(), default=0, metavar="S", help="Score from this second.")
@click.option("--to", "to_s", type=Number(positive=True), metavar="S", help="Score up to this second.")
@click.option("--tolerance", type=Number(positive=True), metavar="S", help="From a spike to its mark. [default: 0.15]")
@click.option("--max-pictures", type=click.IntRange(0), default=200, show_default=True, metavar="N", help="For --out.")
@recording_options
def evaluate_command(
    paths: tuple[Path, ...],
    marks: Path | None,
    out: Path | None,
    as_json: bool,
    electrodes: tuple[str, ...] | None,
    config: Path | None,
    from_s: float,
    to_s: float | None,
    tolerance: float | None,
    max_pictures: int,
    hints: "Hints",
) -> None:
    """Score detections against your marks: sensitivity, precision, false detections an hour and delay.

    FILE is a recording, a session, or a folder that `analyze` wrote. The marks are a table with the columns onset (in
    seconds) and, if you like, duration, kind (spike, spike_wave, seizure) and file; or an events.tsv.
    """
    import msgspec

    from espiga_host.analysis.request import Request, configured_settings
    from espiga_host.analysis.results import open_results
    from espiga_host.evaluation.matching import SPIKE_TOLERANCE_S, Scope
    from espiga_host.evaluation.reference import references_for
    from espiga_host.evaluation.scores import as_text, compare_recording, evaluate

    if tolerance and tolerance > _WIDEST_TOLERANCE_S:
        raise EspigaError(f"--tolerance is in seconds, at most {_WIDEST_TOLERANCE_S:g}. For 100 ms, give 0.1.")
    if out:
        from espiga_host.evaluation.error_folder import check_folder, write_folder

        check_folder(out)
    scope = Scope(from_s, to_s or math.inf, tolerance or SPIKE_TOLERANCE_S)
    request = Request(hints, electrodes, configured_settings(config))
    opened = [open_results(path, request.among(path, paths)) for path in paths]
    references = references_for([each.recording for each in opened], marks)
    comparisons = []
    for path, each, reference in zip(paths, opened, references, strict=True):
        for warning in (*each.recording.repairs, *reference.warnings):
            click.echo(f"{path.name}: {warning}", err=True)
        comparisons.append(compare_recording(each, reference, scope))

    evaluation = evaluate(comparisons)
    click.echo(msgspec.json.format(msgspec.json.encode(evaluation).decode()) if as_json else as_text(evaluation))
    if out:
        errors = write_folder(out, evaluation, comparisons, max_pictures)
        more = " Raise --max-pictures for the rest." if errors > max_pictures else ""
        click.echo(
            f"{out}: misses and false detections: {errors}; pictures: {min(errors, max_pictures)}.{more}", err=True
        )
