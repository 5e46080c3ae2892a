"""The workstation: file intake, analysis, maps, review, paper EEG and studies.

The names below are the Python API; all other modules may change. They are imported when first used, so that the
command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from espiga_host.api import (
        Analysis,
        Detector,
        EspigaError,
        Evaluation,
        Recording,
        ScalpMap,
        analyze,
        average_spike_map,
        band_power_map,
        evaluate,
        from_mne,
        read,
        spike_count_map,
        to_annotations,
        to_mne,
        voltage_map,
        write_movie,
        write_report,
    )

__all__ = [
    "Analysis",
    "Detector",
    "EspigaError",
    "Evaluation",
    "Recording",
    "ScalpMap",
    "analyze",
    "average_spike_map",
    "band_power_map",
    "evaluate",
    "from_mne",
    "read",
    "spike_count_map",
    "to_annotations",
    "to_mne",
    "voltage_map",
    "write_movie",
    "write_report",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api"), name)


def __dir__() -> list[str]:
    return __all__
