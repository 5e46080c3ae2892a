"""The table that `espiga waves` writes."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from espiga_device.detection.block import RATE_HZ, TICK
from espiga_device.detection.front_end.conditioner import Conditioner
from espiga_device.detection.quantifier.waves import PARAMETER_NAMES, Waves, is_published_spike, measure_stream
from espiga_device.eeg.recording import Recording, Samples
from espiga_device.formats.safe_writes import replacing

_HEADER = ",".join(("peak_s", "polarity", *PARAMETER_NAMES, "published_rule")).encode()
_ROW = "%.6f,%s" + ",%.7g" * len(PARAMETER_NAMES) + ",%s\n"
_BLOCK_SAMPLES = 15_000


def write_wave_table(channel: Recording, path: Path, *, filtered: bool) -> int:
    """Measures every wave of a one-channel recording, writes the table, and returns the number of waves."""
    blocks_uv = channel.blocks_uv([0], _BLOCK_SAMPLES / channel.rate_hz)
    if filtered:
        stream = measure_stream(_as_the_detector_sees(blocks_uv, channel.rate_hz), RATE_HZ)
    else:
        stream = measure_stream((block[0] for block in blocks_uv), channel.rate_hz)
    count = 0
    with replacing(path) as file:
        file.write(_HEADER + b"\n")
        for waves in stream:
            file.write(_rows(waves).encode())
            count += waves.sign.size
    return count


def is_wave_table(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_HEADER)) == _HEADER


def _as_the_detector_sees(blocks_uv: Iterator[Samples], rate_hz: float) -> Iterator[Samples]:
    conditioner = Conditioner(1, rate_hz)
    flush = np.full((1, int((conditioner.delay_s + 2 * TICK / RATE_HZ) * rate_hz)), np.nan)
    for samples_uv in chain(blocks_uv, [flush]):
        if block := conditioner.push(samples_uv):
            yield np.where(block.measured[0], block.filtered_uv[0], np.nan)


def _rows(waves: Waves) -> str:
    columns = (
        waves.key_times_s[:, 2],
        np.where(waves.sign > 0, "positive", "negative"),
        *waves.parameters.T,
        np.where(is_published_spike(waves.parameters), "spike", "other"),
    )
    return "".join(_ROW % row for row in zip(*(column.tolist() for column in columns), strict=True))
