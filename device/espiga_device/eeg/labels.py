"""From a file's channel labels to electrodes: `EEG Fp2-Ref`, `Fc5.`, `T3-T5`."""

import re
from collections.abc import Sequence

from espiga_device.eeg.electrodes import Channel, modern_name

_TYPE_PREFIX = re.compile(r"^(?:eeg|pol)[\s_:.-]*", re.IGNORECASE)
_NUMBER_PREFIX = re.compile(r"^(?:ch(?:an(?:nel)?)?\s*)?\d+[\s_:.-]+", re.IGNORECASE)
_VOLTS = r"(?:[unmµ]|micro|milli|nano)?V(?:olts?)?"
_UNIT_SUFFIX = re.compile(rf"[\s_]*[(\[]\s*{_VOLTS}\s*[)\]]$|[\s_/]+{_VOLTS}$", re.IGNORECASE)
_SEPARATORS = re.compile(r"[\s_:./()\[\]+–−-]+")
# What may follow an electrode's name and still leave it an electrode against a common reference.
_REFERENCE = re.compile(
    r"(?:ref(?:erence)?\d*|av(?:g|e|r|erage)?|aa|car|le|re|ar|linked|ears?|cms|gnd|g[12]|org|eeg|raw"
    r"|[am][12]|[am]12|\d)+",
    re.IGNORECASE,
)
_LONGEST_LABEL = 64
_ZERO_FOR_O = {"01": "O1", "02": "O2"}  # a slip that is common in pairs, as in P3-01
_PAIRS_OF_A_COMMON_REFERENCE = 3  # fewer pairs that end on one electrode may be part of a chain


def without_unit(label: str) -> str:
    """`ECG (mV)` and `ECG_mV` are `ECG`."""
    return _UNIT_SUFFIX.sub("", label)


def parse_label(label: str) -> Channel:
    if len(label) > _LONGEST_LABEL:
        return Channel(label)
    bare = without_unit(_TYPE_PREFIX.sub("", label.strip()))
    for text in (bare, _TYPE_PREFIX.sub("", _NUMBER_PREFIX.sub("", bare))):
        words = [word for word in _SEPARATORS.split(text) if word]
        electrode = modern_name(words[0]) if words else None
        if electrode is None:
            continue
        reference = modern_name(_ZERO_FOR_O.get(words[1], words[1])) if len(words) > 1 else None
        rest = words[2:] if reference else words[1:]
        if reference != electrode and all(len(word) < 12 and _REFERENCE.fullmatch(word) for word in rest):
            return Channel(label, electrode, reference)
    return Channel(label)


def parse_labels(labels: Sequence[str], repairs: list[str], *, keep_pairs: bool = False) -> tuple[Channel, ...]:
    """A file's channels. Of two that name the same electrode, the first is taken as the electrode.

    Pairs that all end on one electrode (`Fp1-Cz`, `Fp2-Cz`, ...) are electrodes against a common reference,
    unless `keep_pairs`.
    """
    channels = [parse_label(label) for label in labels]
    if not any(channel.electrode for channel in channels):
        channels = _against_an_unknown_reference(channels, repairs)
    references = [channel.reference for channel in channels if channel.electrode]
    if not keep_pairs and len(references) >= _PAIRS_OF_A_COMMON_REFERENCE and len(set(references)) == 1:
        channels = [Channel(channel.label, channel.electrode) for channel in channels]

    seen: set[str] = set()
    repeated: list[str] = []
    for row, channel in enumerate(channels):
        if channel.name in seen:
            repeated.append(channel.name)
            channels[row] = Channel(channel.label)
        seen.add(channel.name)
    if repeated:
        repairs.append(f"More than one channel is {listed(repeated)}: the first of each name is used.")
    return tuple(channels)


def _against_an_unknown_reference(channels: list[Channel], repairs: list[str]) -> list[Channel]:
    """`F7-CS2`, `T7-CS2`, ...: a reference may have any name, if all the electrodes share it."""
    halves = [channel.label.rpartition("-") for channel in channels]
    electrodes = [parse_label(first).electrode for first, _, _ in halves]
    references = [last.strip() for (_, _, last), electrode in zip(halves, electrodes, strict=True) if electrode]
    if len(references) < _PAIRS_OF_A_COMMON_REFERENCE or len(set(references)) > 1:
        return channels
    repairs.append(f"{listed(references)} is taken as the electrodes' common reference.")
    return [Channel(channel.label, electrode) for channel, electrode in zip(channels, electrodes, strict=True)]


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names for a one-line message."""
    shown = [name if name.isprintable() and name else repr(name) for name in dict.fromkeys(names)]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")
