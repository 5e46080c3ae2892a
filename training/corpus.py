"""The public recordings that the networks learn from and are judged on, and the ways to vary and splice them."""

import csv
import gzip
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import edfio
import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from espiga_device.detection.block import RATE_HZ
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, Channel, modern_name
from espiga_device.eeg.montage import Montage, MontageName, named_montage
from espiga_device.eeg.recording import Samples
from espiga_firmware.errors import EspigaError

# The sources whose terms allow weights that are fitted to them to be given away. The others are only scored on.
FITTABLE_SOURCES = frozenset({"chb-mit", "siena", "nasrabadi", "eegmmidb", "mumtaz", "eegmat", "sparcnet"})
WITHOUT_DISCHARGES = ("children", "adults", "healthy", "healthy_uncleaned")

_NEEDED = WITHOUT_DISCHARGES, ("seizure",), ("background",), ("lpd", "gpd", "interictal"), ("lrda", "grda", "other")
_FADE = RATE_HZ // 2
_MONTAGES: tuple[MontageName, ...] = ("longitudinal", "transverse", "average", "referential")


@dataclass(frozen=True)
class Clip:
    name: str
    kind: str  # its class in the index
    person: str
    source: str
    electrodes: tuple[str, ...]
    samples_uv: Samples  # (electrodes, samples), at RATE_HZ
    seizure_s: tuple[float, float] | None = None  # from and to

    @property
    def duration_s(self) -> float:
        return float(self.samples_uv.shape[1] / RATE_HZ)

    def on(self, electrodes: Sequence[str]) -> Samples:
        return self.samples_uv[[self.electrodes.index(name) for name in electrodes]].astype(np.float64)

    def eight(self) -> tuple[str, ...]:
        """The monitor's default electrodes, with P7 and P8 where O1 and O2 were not recorded."""
        stand_ins = {} if "O1" in self.electrodes else {"O1": "P7", "O2": "P8"}
        return tuple(stand_ins.get(name, name) for name in DEFAULT_ELECTRODES)


def read_clips(folders: Sequence[Path]) -> list[Clip]:
    """Each folder has an `index.csv` that gives every EDF's file, class and source."""
    clips = []
    for folder in folders:
        if not (folder / "index.csv").is_file():
            raise EspigaError(f"{folder} has no index.csv. Name folders that are laid out as --help says.")
        with (folder / "index.csv").open(encoding="utf-8-sig", newline="") as file:
            for line, row in enumerate(csv.DictReader(file), start=2):
                try:
                    clips.append(_clip(folder, row))
                except (KeyError, OSError, ValueError, TypeError) as error:
                    raise EspigaError(
                        f"{folder / 'index.csv'}, line {line}: {error!r}. A row needs an EDF, a class and a source."
                    ) from error
    for kinds in _NEEDED:
        if not any(clip.kind in kinds and clip.source in FITTABLE_SOURCES for clip in clips):
            raise EspigaError(f"These folders hold no {' or '.join(kinds)} recording to fit to. Name one that does.")
    return clips


def _clip(folder: Path, row: dict[str, str]) -> Clip:
    path = folder / row["file"]
    content = path.read_bytes() if path.exists() else gzip.decompress(Path(f"{path}.gz").read_bytes())
    signals = edfio.read_edf(content).signals
    signals = tuple(each for each in signals if modern_name(each.label)) or signals
    ratio = Fraction(RATE_HZ) / Fraction(signals[0].sampling_frequency).limit_denominator(100)
    samples_uv = _resampled(np.array([each.data for each in signals]), ratio).astype(np.float32)
    # A healthy person's files are numbered at the end of their names. Any other file with no person is one patient.
    person = row.get("person") or (re.sub(r"-\d+$", "", path.stem) if row["class"] in WITHOUT_DISCHARGES else path.stem)
    electrodes = tuple(modern_name(each.label) or each.label for each in signals)
    clip = Clip(path.stem, row["class"], person, row["source"], electrodes, samples_uv)
    return replace(clip, seizure_s=(0.0, float(row["seizure_s"]))) if row.get("seizure_s") else clip


def _resampled(samples_uv: Samples, ratio: Fraction) -> Samples:
    if ratio == 1:
        return samples_uv
    centred_uv = samples_uv - samples_uv.mean(axis=1, keepdims=True)
    return resample_poly(centred_uv, ratio.numerator, ratio.denominator, axis=1, padtype="line")


def folds_of_people(clips: Sequence[Clip], n_folds: int) -> dict[str, int]:
    """Deals the people of each source round the folds, in an order that depends on their names alone."""
    people = sorted({(clip.source, zlib.crc32(clip.person.encode()), clip.person) for clip in clips})
    return {person: place % n_folds for place, (*_, person) in enumerate(people)}


def joined(pieces: Sequence[Samples]) -> Samples:
    """Fades each piece into the next over half a second, so that a join has no step."""
    angles = np.linspace(0, np.pi / 2, _FADE)
    parts = [pieces[0]]
    for piece in pieces[1:]:
        last = parts.pop()
        overlap = last[:, -_FADE:] * np.cos(angles) + piece[:, :_FADE] * np.sin(angles)
        parts += [last[:, :-_FADE], np.hstack((overlap, piece[:, _FADE:]))]
    return np.hstack(parts)


def spliced(
    rng: Generator, clips: Sequence[Clip], electrodes: Sequence[str], duration_s: float, longest_piece_s: float = 30
) -> Samples:
    """Random stretches of these clips, joined until they last that long."""
    size, pieces, total = round(max(duration_s, 1) * RATE_HZ), [], _FADE
    while total < size:
        clip = clips[rng.integers(len(clips))]
        length = min(round(longest_piece_s * RATE_HZ), clip.samples_uv.shape[1], max(size - total + _FADE, 2 * _FADE))
        start = rng.integers(clip.samples_uv.shape[1] - length + 1)
        piece = replace(clip, samples_uv=clip.samples_uv[:, start : start + length]).on(electrodes)
        pieces.append(piece - piece.mean(axis=1, keepdims=True))
        total += length - _FADE
    return joined(pieces)[:, :size]


@dataclass(frozen=True)
class Setup:
    """The electrodes that a user might put on, and the traces that would be searched."""

    electrodes: tuple[str, ...]
    montage: Montage

    @classmethod
    def drawn(cls, rng: Generator, clip: Clip) -> "Setup":
        """Mostly the default eight, but also all the electrodes, any few, and every montage."""
        draw = rng.random()
        if draw < 0.45:
            electrodes = clip.eight()
        elif draw < 0.58:
            electrodes = clip.electrodes
        elif draw < 0.92:
            left = [name for name in clip.electrodes if name[-1] in "137"]
            chosen = rng.choice(left, rng.choice([2, 3, 4, 4, 4, 5, 6]), replace=False).tolist()
            electrodes = tuple(name for each in chosen for name in (each, mirror_of(each)))
        else:
            electrodes = tuple(rng.choice(clip.electrodes, rng.choice([1, 1, 2, 3, 5, 9]), replace=False).tolist())
        channels = [Channel(name, name) for name in electrodes]
        if rng.random() < 0.04:
            channels = [Channel(f"input {row}") for row in range(len(electrodes))]
        return cls(electrodes, named_montage(channels, _MONTAGES[rng.choice(4, p=[0.82, 0.06, 0.06, 0.06])]))


def mirror_of(electrode: str) -> str:
    if electrode.endswith("z"):
        return electrode
    number = int(electrode[-1])
    return f"{electrode[:-1]}{number + 1 if number % 2 else number - 1}"
