"""From the paths on a command line to one job for each recording."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import msgspec

from espiga_device.formats.edf_header import BLOCK_BYTES, looks_like_edf
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.marks import marks_path
from espiga_host.bands.seizures import Seizure, read_seizure_list
from espiga_host.bands.settings import BandSettings
from espiga_host.bands.study import Studied, study_recording
from espiga_host.batch.inputs import find_recordings, result_names
from espiga_host.batch.job import Job
from espiga_host.batch.receipts import read_receipt
from espiga_host.intake import Hints
from espiga_host.intake.text.opening import holds_samples
from espiga_host.intake.vendor_formats import vendor_file

# For each recording, the seizures that a list gives it; None for its own.
Plan = dict[Path, tuple[Seizure, ...] | None]


def plan_study(paths: Sequence[Path], out: Path) -> Plan:
    """A folder stands for its CHB-MIT summaries if it has any, and else for its recordings."""
    listed: dict[Path, list[Seizure]] = {}
    unlisted: list[Path] = []
    for path in dict.fromkeys(paths):
        lists = sorted(path.rglob("chb*-summary.txt")) if path.is_dir() else [path] if _is_list(path) else []
        for source, seizure in (pair for each in lists for pair in read_seizure_list(each)):
            listed.setdefault(source, []).append(seizure)
        unlisted += [] if lists else [path]
    own = [source for source in find_recordings(unlisted) if source not in listed and source != out.absolute()]
    if not listed and not own:
        raise EspigaError(f"{paths[0]} lists files, but no seizure in any of them: there is nothing to study.")
    return {source: tuple(seizures) for source, seizures in listed.items()} | dict.fromkeys(own)


def study_jobs(plan: Plan, settings: BandSettings, hints: Hints, out: Path, figures: Path | None) -> list[Job[Studied]]:
    def receipt_of(name: str) -> Path:
        return out.absolute().parent / ".espiga" / out.name / f"{name}.json"

    jobs = []
    for (source, seizures), name in zip(plan.items(), result_names(list(plan), receipt_of), strict=True):
        stem = figures.absolute() / name if figures else None
        work = partial(study_recording, source, seizures, settings, hints, stem)
        job = Job(name, source, work, (seizures, settings, hints, stem), receipt_of(name), (), (marks_path(source),))
        if figures and _has_lost_figures(job.receipt, figures):
            job.receipt.unlink()
        jobs.append(job)
    return jobs


def _has_lost_figures(receipt_path: Path, folder: Path) -> bool:
    """A job cannot name its figures beforehand: how many there are depends on what it finds."""
    receipt = read_receipt(receipt_path)
    try:
        drawn = msgspec.json.decode(receipt.result, type=Studied).figures if receipt else ()
    except msgspec.DecodeError:
        return False
    return not all((folder / name).is_file() for name in drawn)


def _is_list(path: Path) -> bool:
    if not path.is_file():
        return path.suffix.lower() in (".csv", ".tsv", ".txt")  # so that its reader says that it is missing
    with path.open("rb") as file:
        is_edf = looks_like_edf(file.read(BLOCK_BYTES)) or path.suffix.lower() in (".edf", ".bdf")
    return not (is_edf or vendor_file(path) or holds_samples(path))
