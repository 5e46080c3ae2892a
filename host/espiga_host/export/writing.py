"""Writes a prepared recording in the format that its name asks for."""

from pathlib import Path

from espiga_device.formats.tables import as_cell
from espiga_firmware.errors import EspigaError
from espiga_host.export.edf import write_edf
from espiga_host.export.new_files import check_new
from espiga_host.export.preparing import Prepared
from espiga_host.export.spans import joined, with_cuts_as_gaps
from espiga_host.export.table import beside, write_csv, write_lines

_SUFFIXES = (".edf", ".bdf", ".csv")
_CUTS_ENDING = "left_out.tsv"


def check_target(path: Path, *, clean: bool) -> None:
    """Call it before the work."""
    if path.suffix.lower() not in _SUFFIXES:
        raise EspigaError(f"{path.name} names no format that can be written. End it in .edf, .bdf or .csv.")
    check_new(path, *([beside(path, _CUTS_ENDING)] if clean else []))


def write_export(prepared: Prepared, path: Path, *, clean: bool) -> tuple[str, ...]:
    """Gives what the user should know, a line each."""
    notes: tuple[str, ...] = ()
    if path.suffix.lower() == ".csv":
        write_csv(joined(with_cuts_as_gaps(prepared.recording, prepared.cuts), prepared.first, prepared.stop), path)
    else:
        notes = write_edf(joined(prepared.recording, prepared.first, prepared.stop, prepared.cuts), path)
    if not clean:
        return notes
    rate_hz = prepared.recording.rate_hz
    rows = (
        f"{cut.first / rate_hz:.10g}\t{(cut.stop - cut.first) / rate_hz:.10g}\t{as_cell(','.join(cut.reasons))}"
        for cut in prepared.cuts
    )
    write_lines(["onset\tduration\treasons", *rows], beside(path, _CUTS_ENDING))
    return (*notes, f"{describe_cuts(prepared)} They are listed in {beside(path, _CUTS_ENDING)}.")


def describe_cuts(prepared: Prepared) -> str:
    rate_hz = prepared.recording.rate_hz
    left_out_s = sum(cut.stop - cut.first for cut in prepared.cuts) / rate_hz
    whole_s = (prepared.stop - prepared.first) / rate_hz
    return f"Rejected spans left out: {len(prepared.cuts)}, {left_out_s:g} s of {whole_s:g} s."
