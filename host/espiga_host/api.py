"""The Python API: what the commands do, from a notebook. Times are seconds and voltages µV."""

import tempfile
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TypedDict, Unpack

import msgspec

from espiga_device.detection.settings import SENSITIVITIES, Sensitivity
from espiga_device.eeg.recording import Recording
from espiga_device.formats.hints import Hints, voltage_unit
from espiga_firmware.errors import EspigaError
from espiga_host.analysis.analyze import analyze_recording
from espiga_host.analysis.request import Request
from espiga_host.analysis.results import Results
from espiga_host.analysis.reviewed_analysis import Analysis
from espiga_host.cartography import scalp_maps
from espiga_host.cartography.scalp_maps import ScalpMap
from espiga_host.cartography.selection import MapSettings
from espiga_host.export.mne_bridge import from_mne, to_mne
from espiga_host.intake.file_hints import open_with_hints
from espiga_host.intake.protection import guard_output
from espiga_host.signals.band_power import band_named

__all__ = ["Analysis", "EspigaError", "Recording", "ScalpMap", "from_mne", "to_mne"]  # the others are defined here

_Path = str | PathLike[str]


class MapOptions(TypedDict, total=False):
    """The keywords that every map and the movie take."""

    electrodes: Sequence[str] | None
    order: int | None
    laplacian: bool
    average_reference: bool
    filtered: bool
    keep_bad: bool


def read(
    path: _Path, *, rate_hz: float | None = None, labels: Sequence[str] | None = None, unit: str | None = None
) -> Recording:
    """Opens a session folder or any supported file. The samples stay on disk; each repair is a warning.

    The keywords are for a file that does not state its rate, its electrodes or its unit (uV, mV or V).
    """
    if unit is not None and voltage_unit(unit) is None:
        raise EspigaError(f"The unit must be uV, mV or V, not {unit!r}.")
    recording, _ = open_with_hints(Path(path).expanduser(), Hints(rate_hz, _names(labels), voltage_unit(unit or "")))
    for repair in recording.repairs:
        warnings.warn(f"{recording.path.name}: {repair}", stacklevel=2)
    return recording


def analyze(
    recording: Recording, *, electrodes: Sequence[str] | None = None, sensitivity: Sensitivity | None = None
) -> Analysis:
    """Runs the monitor's detector, and applies the recording's review marks to what it finds. It leaves no file."""
    if not isinstance(recording, Recording):
        raise TypeError("analyze takes a recording: call read(path) or from_mne(raw) first.")
    settings = Request().settings_for(recording.path)
    if sensitivity is not None:
        if sensitivity not in SENSITIVITIES:
            raise EspigaError(f"The sensitivity must be one of {', '.join(SENSITIVITIES)}, not {sensitivity!r}.")
        settings = msgspec.structs.replace(settings, sensitivity=sensitivity)
    request = Request(electrodes=_names(electrodes), settings=settings)
    with tempfile.TemporaryDirectory(prefix="espiga-") as scratch:
        analyze_recording(recording, Path(scratch), request)
        return Analysis.of(Results(recording, request, Path(scratch)))


def voltage_map(recording: Recording, at_s: float, **options: Unpack[MapOptions]) -> ScalpMap:
    """Returns the voltage over the scalp at one instant."""
    return scalp_maps.voltage_map(recording, at_s, _settings(options))


def band_power_map(
    recording: Recording, band: str, from_s: float = 0.0, to_s: float | None = None, **options: Unpack[MapOptions]
) -> ScalpMap:
    """Returns the mean power in delta, theta, alpha, beta, or a band in Hz such as "2.5-4"."""
    return scalp_maps.band_power_maps(recording, [band_named(band)], (from_s, to_s), _settings(options))[0]


def average_spike_map(analysis: Analysis, group: int = 1, **options: Unpack[MapOptions]) -> ScalpMap:
    """Returns the voltage at the peak of one group's averaged spike. Group 1 is the largest."""
    chosen = scalp_maps.numbered_group(analysis.groups, group)
    return scalp_maps.average_spike_map(analysis.recording, analysis.spikes, chosen, _settings(options))


def spike_count_map(analysis: Analysis, **options: Unpack[MapOptions]) -> ScalpMap:
    """Returns how many spikes are largest at each electrode."""
    return scalp_maps.spike_count_map(analysis.recording, analysis.spikes, _settings(options))


def write_movie(
    recording: Recording,
    path: _Path,
    from_s: float,
    to_s: float,
    *,
    speed: float | None = None,
    **options: Unpack[MapOptions],
) -> None:
    """Writes the voltage map beside the traces, as MP4 or GIF. `speed` is the seconds of EEG in a second of movie."""
    from espiga_host.cartography.movie_file import save_movie
    from espiga_host.cartography.movie_frames import MovieFrames, MovieLook

    guard_output(Path(path), recording.path)
    look = MovieLook() if speed is None else MovieLook(speed)
    save_movie(MovieFrames(recording, (from_s, to_s), _settings(options), look), Path(path))


def write_report(analysis: Analysis, path: _Path, language: str = "en") -> None:
    """Writes the report, as PDF or as one self-contained HTML file."""
    from espiga_host.report.wording import Words
    from espiga_host.report.writing import save_report

    guard_output(Path(path), analysis.recording.path)
    save_report(analysis, Path(path), Words(language))


def _settings(options: MapOptions) -> MapSettings:
    electrodes = _names(options.pop("electrodes", None))
    return MapSettings(electrodes, **options)  # type: ignore[misc, arg-type]


def _names(names: Sequence[str] | None) -> tuple[str, ...] | None:
    """Returns the names as a tuple. One string is split at its commas, as on the command line."""
    if names is None:
        return None
    return tuple(name.strip() for name in (names.split(",") if isinstance(names, str) else names))
