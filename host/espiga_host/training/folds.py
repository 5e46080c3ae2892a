"""Splits the people into folds. Each fold is judged by models that were fitted to the others."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence

from espiga_firmware.errors import EspigaError
from espiga_host.training.corpus import Clip

MOST_FOLDS = 4


def folds_of_people(clips: Sequence[Clip], people: Sequence[str], seed: int) -> dict[str, int]:
    """Deals the people round the folds, so that each fold gets its share of the patients and of every archive."""
    own: dict[str, list[Clip]] = defaultdict(list)
    for clip in clips:
        own[clip.person].append(clip)
    patients = [person for person in own if any(clip.kind == "seizure" for clip in own[person])]
    if len(patients) < 2:
        raise EspigaError(
            f"Training needs marked seizures of 4 s or more from at least two people, so that one can be left out, and "
            f"this archive has them from {len(patients)}{''.join(f' ({name})' for name in patients)}. Give each "
            "person a folder, or name the files as BIDS or TUSZ does. For one patient, use `espiga calibrate`."
        )

    def order(person: str) -> tuple[object, ...]:
        kinds = {clip.kind for clip in own[person]}
        group = [kind not in kinds for kind in ("seizure", "spikes", "clean")]
        archive = min((clip.archive for clip in own[person]), default="")
        return *group, archive, hashlib.sha256(f"{seed} {person}".encode(errors="replace")).digest()

    n_folds = min(MOST_FOLDS, len(patients))
    return {person: place % n_folds for place, person in enumerate(sorted({*people}, key=order))}
