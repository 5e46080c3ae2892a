"""Flags every tenth of a second with its artifact classes and channels. The detector lets a discharge outrank them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from espiga_device.detection.artifacts.channel_checks import ChannelChecks
from espiga_device.detection.artifacts.grid import Past, any_of, in_groups
from espiga_device.detection.artifacts.heartbeat import Heartbeat
from espiga_device.detection.artifacts.patterns import own_pattern, region_patterns, shared_electrode_patterns
from espiga_device.detection.artifacts.repeats import CLEAN_SAMPLES, WHOLE_BAND, RegionCounter, RepeatCounter
from espiga_device.detection.block import RATE_HZ, TICK, TICKS_PER_SECOND, Block, Mask
from espiga_device.detection.settings import ArtifactSettings
from espiga_device.eeg.electrodes import Channel
from espiga_device.eeg.events import ChannelQuality, ChannelState
from espiga_device.eeg.montage import Montage, default_montage
from espiga_device.eeg.recording import Samples
from espiga_firmware.errors import EspigaError

_CLASSES = ("blink", "eye_movement", "tongue", "electrode", "movement", "muscle", "flat", "saturated", "hum", "ecg")
ONLY_REPORTED = ("hum", "ecg")  # the filter removes one and the EEG is readable through the other
_MOVEMENT_UV = 500.0  # held for a whole tick: more than the brain gives
_LOOSE_SECONDS, _LOOSE_OF_SECONDS = 4, 10  # with electrode artifacts; a single pop reaches into two or three

_WORST_FIRST: tuple[ChannelState, ...] = ("off", "saturated", "flat", "loose", "muscle", "hum", "ecg")


@dataclass(frozen=True)
class ChannelSigns:
    """Each is (channels, seconds)."""

    hum_uv: Samples
    muscle_uv: Samples  # RMS of the second's largest tick
    flat: Mask
    off_or_saturated: Mask


class ArtifactCounter:
    def __init__(
        self, channels: Sequence[Channel], montage: Montage, settings: ArtifactSettings, full_scale_uv: float | None
    ) -> None:
        self.classes = tuple(dict.fromkeys((*_CLASSES, *(pattern.name for pattern in settings.patterns))))
        self.rejecting = frozenset(self.classes) - frozenset(ONLY_REPORTED)
        self._channels = channels
        self._repeat_count = settings.repeat_count
        own = (own_pattern(pattern, channels, montage) for pattern in settings.patterns)
        self._whole_band = RepeatCounter(
            (*shared_electrode_patterns(channels, montage), *own), len(montage.pairs), WHOLE_BAND
        )
        # Chains from front to back, whatever the montage: a trace from Fp1 to Fp2 shows nothing of a blink.
        chains = default_montage(channels)
        self._slow_band = RegionCounter(tuple(region_patterns(channels, chains)), len(chains.pairs))
        self._bands: dict[RepeatCounter | RegionCounter, Montage] = {self._whole_band: montage, self._slow_band: chains}
        sharing = Counter(name for c in channels for name in (c.electrode or c.label, c.reference) if name)
        self._checks = ChannelChecks(len(channels), full_scale_uv, max(sharing.values()))
        self._heartbeat = Heartbeat(len(channels))
        self._swings = Past(np.zeros((len(channels), TICKS_PER_SECOND), dtype=bool))
        self._measured = Past(np.zeros((len(channels), TICKS_PER_SECOND), dtype=bool))
        self._popping = Past(np.zeros((len(channels), _LOOSE_OF_SECONDS), dtype=bool))
        self._quality = tuple(ChannelQuality(channel.name, "good", 0.0, 0.0) for channel in channels)

    def push(self, block: Block) -> Mask:
        """Whole seconds in. (classes, channels, ticks) out, for the ticks one second earlier."""
        n_ticks = block.size // TICK
        flags = np.zeros((len(self.classes), len(self._channels), n_ticks), dtype=bool)
        flags_of = dict(zip(self.classes, flags, strict=True))

        traces = {montage: _traces(block, montage) for montage in set(self._bands.values())}
        for band, montage in self._bands.items():
            counted = band.push(*traces[montage], self._repeat_count)
            for index in np.flatnonzero(counted.any(axis=1)).tolist():
                pattern = band.patterns[index]
                flags_of[pattern.artifact_class][pattern.channels] |= counted[index]
        # The regions overlap, and a blink is the commonest of them.
        blinking = flags_of["blink"].any(axis=0)
        flags_of["eye_movement"] &= ~blinking
        flags_of["tongue"] &= ~blinking

        swings = np.abs(in_groups(block.filtered_uv, TICK).sum(axis=2)) > _MOVEMENT_UV * TICK
        flags_of["movement"] |= self._swings.joined(swings)[:, :n_ticks] & ~flags.any(axis=0)
        faults = self._checks.push(block)
        flags_of["electrode"] |= faults.pop & ~faults.muscle  # the first twitch of a contraction is a step too
        flags_of["muscle"] |= faults.muscle
        flags_of["flat"] |= faults.flat
        flags_of["saturated"] |= faults.saturated
        flags_of["hum"] |= faults.hum
        flags_of["ecg"] |= self._heartbeat.push(block.filtered_uv)
        flags &= self._measured.joined(any_of(in_groups(block.measured, TICK)))[:, :n_ticks]

        self._popping.joined(any_of(in_groups(flags_of["electrode"], TICKS_PER_SECOND)))
        self._quality = self._judge_quality(block, flags)
        return flags

    def signs(self, block: Block, flags: Mask) -> ChannelSigns:
        """Returns the state of each channel in the block that was just pushed, given its flags."""
        flat, saturated = (
            any_of(in_groups(flags[self.classes.index(name)], TICKS_PER_SECOND)) for name in ("flat", "saturated")
        )
        off = in_groups(block.measured, RATE_HZ).sum(axis=2) < RATE_HZ // 2
        return ChannelSigns(self._checks.hum_uv, self._checks.muscle_uv, flat, saturated | off)

    def quality(self) -> tuple[ChannelQuality, ...]:
        return self._quality

    def set_repeat_count(self, count: int) -> None:
        self._repeat_count = count

    def confirm_window(self) -> None:
        if not self._whole_band.windows.confirm():
            raise EspigaError(
                f"The artifact window needs {CLEAN_SAMPLES} samples of EEG without a gap, and the last ones are not. "
                "Check the electrodes, wait for 3 s of clean signal, and confirm again."
            )
        self._slow_band.windows.confirm()

    def forget_window(self) -> None:
        self._whole_band.windows.forget_confirmed()
        self._slow_band.windows.forget_confirmed()

    def _judge_quality(self, block: Block, flags: Mask) -> tuple[ChannelQuality, ...]:
        shows = dict(zip(self.classes, any_of(flags[..., -TICKS_PER_SECOND:]), strict=True))
        shows["off"] = ~block.measured[:, -RATE_HZ:].any(axis=1)
        shows["loose"] = self._popping.columns.sum(axis=1) >= _LOOSE_SECONDS
        rms_uv = np.sqrt(np.mean(block.filtered_uv[:, -RATE_HZ:] ** 2, axis=1))
        return tuple(
            ChannelQuality(
                channel.name,
                next((state for state in _WORST_FIRST if shows[state][row]), "good"),
                float(rms_uv[row]),
                float(self._checks.hum_uv[row, -1]),
            )
            for row, channel in enumerate(self._channels)
        )


def _traces(block: Block, montage: Montage) -> tuple[Samples, Mask]:
    """The traces, and where both of their channels were measured."""
    ones = [row for row, _ in montage.pairs]
    others = [row if other is None else other for row, other in montage.pairs]
    return montage.derive(block.filtered_uv), block.measured[ones] & block.measured[others]
