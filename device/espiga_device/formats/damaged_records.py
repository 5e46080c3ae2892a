"""Finds the records of a session's `raw.bdf` that a power cut has left with blocks of zeros."""

from pathlib import Path
from typing import BinaryIO

from espiga_device.formats.edf_writer import FileHeader, SignalHeader
from espiga_firmware.converters.converter import RATE_HZ, Scale

_SECTOR = bytes(512)  # the least that a disk loses


def layout_of(n_channels: int) -> FileHeader:
    """Returns a header of which only the sizes mean anything."""
    return FileHeader((SignalHeader("", Scale(0, 1, 0, 1)),) * n_channels, RATE_HZ)


def time_stamp(record: int) -> bytes:
    return b"+%d\x14\x14\0" % record


def records_before_zeros(path: Path, n_channels: int, n_records: int) -> int:
    """Returns how many records there are up to the last that has its time stamp. It reads only the file's end."""
    layout = layout_of(n_channels)
    with path.open("rb") as file:
        for record in reversed(range(n_records)):
            file.seek(layout.place_of(record + 1) - layout.annotation_bytes)
            if file.read(1) != b"\0":
                return record + 1
    return 0


def damaged_records(file: BinaryIO, layout: FileHeader, n_records: int) -> set[int]:
    """Returns the records that lack their time stamp or hold a block of zeros.

    A channel may truly read zero. It then does so in the next record too, with a whole time stamp between them.
    """
    size = layout.samples_per_record * layout.bytes_per_sample
    samples_size, silence = size * len(layout.signals), bytes(size)
    damaged: set[int] = set()
    silent: dict[int, set[int]] = {}  # by record, the channels that are all zeros
    lost_its_stamp = False
    file.seek(layout.size)
    for record in range(n_records):
        samples, slot = file.read(samples_size), file.read(layout.annotation_bytes)
        # Zeros that began in the record before may reach only a little way into this one.
        reach = layout.bytes_per_sample if lost_its_stamp else len(_SECTOR) - layout.annotation_bytes
        if lost_its_stamp := not slot.startswith(time_stamp(record)):
            damaged.add(record)
        elif _SECTOR in samples or samples.startswith(bytes(reach)):
            channels = [samples[at : at + size] for at in range(0, samples_size, size)]
            silent[record] = {index for index, channel in enumerate(channels) if channel == silence}
            others = b"".join(b"\1" if channel == silence else channel for channel in channels)
            if _SECTOR in others or others.startswith(bytes(reach)):
                damaged.add(record)
    for record, zeroed in silent.items():
        if zeroed.difference(silent.get(record - 1, ()), silent.get(record + 1, ())):
            damaged.add(record)
    return damaged
