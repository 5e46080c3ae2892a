"""The one way in for every recording: a session folder, or a file of any supported format."""

from espiga_device.formats.hints import NO_HINTS, Hints
from espiga_host.intake.picking import detector_rows, pick_channel, pick_rows, with_traces
from espiga_host.intake.recordings import RECORDING_SUFFIXES, is_session, open_recording

__all__ = [
    "NO_HINTS",
    "RECORDING_SUFFIXES",
    "Hints",
    "detector_rows",
    "is_session",
    "open_recording",
    "pick_channel",
    "pick_rows",
    "with_traces",
]
