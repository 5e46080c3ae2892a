"""`espiga info`."""

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from espiga_host.cli.options import PATH, open_and_report, recording_options

if TYPE_CHECKING:
    from espiga_device.eeg.recording import Recording
    from espiga_device.formats.hints import Hints


@click.command("info")
@click.argument("path", metavar="FILE", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
@recording_options
def info_command(path: Path, as_json: bool, hints: "Hints") -> None:
    """Say what a recording or a session holds, and what had to be repaired to read it."""
    recording = open_and_report(path, hints, allow_doubtful_unit=True)
    if as_json:
        click.echo(json.dumps(_facts(recording), indent=2))
        return
    for title, value in _in_words(recording).items():
        if value:
            click.echo(f"{title:<16}{''.join(each if each.isprintable() else '?' for each in value)}")


def _facts(recording: "Recording") -> dict[str, object]:
    named = (name for channel in recording.channels for name in (channel.electrode, channel.reference) if name)
    return {
        "duration_s": round(recording.duration_s, 9),
        "rate_hz": recording.rate_hz,
        "electrodes": list(dict.fromkeys(named)),
        "channels": [channel.label for channel in recording.channels],
        "bipolar_pairs": [channel.name for channel in recording.channels if channel.reference],
        "start": recording.start and recording.start.isoformat(),
        "subject": recording.subject,
        "counts": _counts(recording),
        "repairs": recording.repairs,
    }


def _in_words(recording: "Recording") -> dict[str, str]:
    def listing(names: list[str]) -> str:
        return f"{len(names)}: {', '.join(names)}" if names else ""

    minutes, seconds = divmod(round(recording.duration_s), 60)
    channels = recording.channels
    electrodes = [channel.name for channel in channels if channel.electrode and not channel.reference]
    pairs = [channel.name for channel in channels if channel.reference]
    return {
        "Duration": f"{recording.duration_s:.10g} s ({minutes // 60}:{minutes % 60:02}:{seconds:02})",
        "Rate": f"{recording.rate_hz:g} Hz",
        "Start": str(recording.start or "unknown"),
        "Subject": recording.subject,
        "Electrodes": listing(electrodes) or ("" if pairs else "none recognised: name them in order with --labels"),
        "Bipolar pairs": listing(pairs),
        "Other channels": listing([channel.label for channel in channels if not channel.electrode]),
        "Events": ", ".join(f"{count} {name}" for name, count in _counts(recording).items()),
    }


def _counts(recording: "Recording") -> Counter[str]:
    return Counter(event.trial_type for event in (*recording.detections, *recording.events))
