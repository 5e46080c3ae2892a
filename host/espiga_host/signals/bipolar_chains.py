"""From recorded channels to one voltage for each electrode. Bipolar pairs give one where their chains connect."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from espiga_device.eeg.derivation import weighted
from espiga_device.eeg.electrodes import Channel, modern_name, position
from espiga_device.eeg.recording import Recording
from espiga_firmware.errors import EspigaError

OWN_REFERENCE = "own"
AVERAGE_REFERENCE = "average"


@dataclass(frozen=True)
class Derivation:
    """`matrix @ recording.read_uv(start, stop, rows)` holds a row for each electrode."""

    electrodes: tuple[str, ...]
    rows: tuple[int, ...]
    matrix: NDArray[np.float64]
    reference: str  # one of the two above, or an electrode

    def only(self, electrodes: Collection[str]) -> "Derivation":
        kept = [index for index, name in enumerate(self.electrodes) if name in electrodes]
        matrix = self.matrix[kept]
        needed = np.flatnonzero(np.abs(matrix).sum(axis=0) > 1e-9)
        names = tuple(self.electrodes[index] for index in kept)
        return Derivation(names, tuple(self.rows[column] for column in needed), matrix[:, needed], self.reference)

    def applied_to(self, recording: Recording) -> Recording:
        """Returns a recording whose channels are these electrodes."""
        weights = [{row: w for row, w in zip(self.rows, each, strict=True) if w} for each in self.matrix.tolist()]
        return weighted(recording, [Channel(name, name) for name in self.electrodes], weights)

    def against_average(self) -> "Derivation":
        return Derivation(self.electrodes, self.rows, self.matrix - self.matrix.mean(axis=0), AVERAGE_REFERENCE)


def scalp_rows(channels: Sequence[Channel]) -> list[int]:
    """Returns the referential channels or the bipolar ones, whichever reach more electrodes, each once."""
    referential: dict[str, int] = {}
    bipolar: dict[str, int] = {}
    for row, channel in enumerate(channels):
        if ends := electrodes_of([channel]):
            (bipolar if len(ends) == 2 else referential).setdefault(channel.name, row)
    reaches_more = len(electrodes_of([channels[row] for row in bipolar.values()])) > len(referential)
    return list((bipolar if reaches_more else referential).values())


def electrodes_of(channels: Sequence[Channel]) -> tuple[str, ...]:
    ends = (name for channel in channels if channel.electrode for name in (channel.electrode, channel.reference))
    return tuple(dict.fromkeys(name for name in ends if name and modern_name(name)))


def derive(channels: Sequence[Channel], rows: Sequence[int], wanted: Collection[str]) -> Derivation:
    """Returns a derivation of those wanted electrodes that these rows relate to each other."""
    ends = [electrodes_of([channels[row]]) for row in rows]
    if all(len(pair) == 1 for pair in ends):
        return Derivation(tuple(pair[0] for pair in ends), tuple(rows), np.eye(len(rows)), OWN_REFERENCE).only(wanted)

    chain = _main_chain(ends, wanted)
    linked = [(row, pair) for row, pair in zip(rows, ends, strict=True) if pair[0] in chain]
    differences = np.zeros((len(linked), len(chain)))
    for difference, (_, (first, second)) in zip(differences, linked, strict=True):
        difference[[chain.index(first), chain.index(second)]] = 1, -1
    least_squares = np.linalg.pinv(differences).astype(float)
    solved = Derivation(chain, tuple(row for row, _ in linked), least_squares, AVERAGE_REFERENCE)

    seconds = {second for _, (_, second) in linked}
    if len(seconds) == 1:  # Fp1-Cz, Fp2-Cz, ...: a common reference that lies on the scalp
        common = seconds.pop()
        matrix = solved.matrix - solved.matrix[chain.index(common)]
        return Derivation(chain, solved.rows, matrix, common).only(wanted)
    return solved.only(wanted)


def _main_chain(pairs: Sequence[tuple[str, ...]], wanted: Collection[str]) -> tuple[str, ...]:
    """Returns the chain of pairs that joins most of the wanted electrodes. Separate chains share no zero."""
    chains: list[set[str]] = []
    for pair in pairs:
        joined = set(pair).union(*(chain for chain in chains if not chain.isdisjoint(pair)))
        chains = [*(chain for chain in chains if chain.isdisjoint(pair)), joined]
    chains.sort(key=lambda chain: (-len(chain.intersection(wanted)), min(chain)))
    shares = [_front_to_back(chain.intersection(wanted)) for chain in chains if not chain.isdisjoint(wanted)]
    if shares and 2 * len(shares[0]) <= sum(map(len, shares)):
        raise EspigaError(
            f"The bipolar chains do not connect ({'; '.join(' '.join(share) for share in shares)}), so the voltage "
            "between one chain and another is unknown. Record a pair that joins them, or pick the electrodes of one "
            f"chain: --electrodes {','.join(shares[0])}"
        )
    return _front_to_back(chains[0])


def _front_to_back(electrodes: Collection[str]) -> tuple[str, ...]:
    return tuple(sorted(electrodes, key=lambda name: (-round(position(name)[1], 6), position(name)[0])))
