import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from espiga_device.detection.artifacts.counter import ArtifactCounter
from espiga_device.detection.block import Block
from espiga_device.detection.front_end.conditioner import Conditioner
from espiga_device.detection.quality.signal_quality import SignalQuality
from espiga_device.detection.settings import ArtifactSettings, Pattern
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, TEN_TWENTY, Channel
from espiga_device.eeg.labels import parse_label
from espiga_device.eeg.montage import named_montage
from espiga_device.patient.script import ScriptedEvent
from espiga_device.patient.synthetic import SyntheticPatient
from espiga_firmware.errors import EspigaError

EIGHT = [Channel(name, name) for name in DEFAULT_ELECTRODES]
PAIRS = ("Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp2-F8", "F8-T8", "T8-P8", "P8-O2")
FULL_SCALE_UV = 187_500.0


class Bench:
    """A counter that is fed whole seconds of one signal."""

    def __init__(self, samples_uv, channels=EIGHT, montage="longitudinal", **artifact_settings):
        self.channels = channels
        montage = named_montage(channels, montage)
        self.counter = ArtifactCounter(channels, montage, ArtifactSettings(**artifact_settings))
        self.quality = SignalQuality(channels, montage, FULL_SCALE_UV, float)
        self._block = Conditioner(len(channels), 250).push(
            np.pad(samples_uv, ((0, 0), (0, 300)), constant_values=np.nan)
        )
        self._second, self._end, self._flags = 0, samples_uv.shape[1] // 250 + 1, []

    def run(self, to_s=None, step_s=60):
        while self._second < (to_s or self._end):
            stop = min(self._second + step_s, to_s or self._end)
            part, block = slice(250 * self._second, 250 * stop), self._block
            arrays = (array[:, part] for array in (block.raw_uv, block.filtered_uv, block.measured))
            _, seconds = self.quality.push(Block(part.start, *arrays))
            self._flags.append(self.counter.push(seconds.block, seconds.interference))
            self._second = stop
        return self

    @property
    def flags(self):
        return np.concatenate(self._flags, axis=2)[..., 10:]

    def seen(self, from_s=0.0, to_s=1e6):
        """The channels of each class."""
        flagged = self.flags[..., round(from_s * 10) : round(to_s * 10)].any(axis=2)
        names = np.array([channel.name for channel in self.channels])
        return {name: set(names[rows]) for name, rows in zip(self.counter.classes, flagged, strict=True) if rows.any()}

    def states(self):
        return {each.name: each.state for each in self.quality.states(self.counter.loose()) if each.state != "good"}


def signal_uv(*script, channels=EIGHT, seconds=20, **patient_settings):
    return SyntheticPatient(channels, 2, script, **patient_settings).samples_uv(0, 250 * seconds)


def with_hump(samples_uv, rows, at_s, duration_s, height_uv):
    hump_uv = height_uv * np.hanning(round(duration_s * 250))
    samples_uv[rows, round(at_s * 250) : round(at_s * 250) + hump_uv.size] += hump_uv
    return samples_uv


@pytest.mark.parametrize(
    ("names", "montage"),
    [
        *((DEFAULT_ELECTRODES, montage) for montage in ("longitudinal", "referential", "average")),
        (TEN_TWENTY, "longitudinal"),
        (TEN_TWENTY, "transverse"),
        (PAIRS, "longitudinal"),
        (("Fp1",), "longitudinal"),
        (("Fp1-C3",), "longitudinal"),
    ],
)
def test_a_blink_is_marked_in_any_montage_and_the_background_is_not(names, montage):
    channels = [parse_label(name) for name in names]
    bench = Bench(signal_uv(ScriptedEvent("blink", 10.0), channels=channels), channels, montage).run()
    assert bench.seen(10.1, 10.2) == {"blink": {name for name in names if name.startswith("Fp")}}
    assert bench.seen(0, 9) == bench.seen(12) == {}


@pytest.mark.parametrize(
    ("event", "artifact_class", "channels"),
    [
        (ScriptedEvent("eye_movement", 10.0), "eye_movement", {"Fp1", "Fp2", "T7", "T8"}),
        (ScriptedEvent("pop", 10.0, electrode="C4"), "electrode", {"C4"}),
        (ScriptedEvent("pop", 10.0, 0.04, electrode="O1"), "electrode", {"O1"}),
        (ScriptedEvent("muscle", 10.0, electrode="T8"), "muscle", {"T8"}),
    ],
)
def test_each_artifact_gets_its_class_and_its_channels(event, artifact_class, channels):
    bench = Bench(signal_uv(event)).run()
    assert bench.seen() == bench.seen(9.4, 12.5) == {artifact_class: channels}


def test_a_slow_wave_at_both_temples_is_the_tongue_and_a_huge_one_everywhere_is_movement():
    assert set(Bench(with_hump(signal_uv(), [4, 5], 10, 0.5, 60)).run().seen()) == set()
    tongue_uv = with_hump(with_hump(signal_uv(), [4, 5], 10, 0.5, 200), [0, 1], 10, 0.5, 120)
    assert set(Bench(with_hump(tongue_uv, [2, 3], 10, 0.5, 50)).run().seen()) == {"tongue"}
    assert Bench(with_hump(signal_uv(), slice(None), 10, 1, 2000)).run().seen() == {"movement": set(DEFAULT_ELECTRODES)}


def test_a_loose_electrode_of_bipolar_pairs_marks_the_pairs_that_share_it():
    channels = [parse_label(name) for name in PAIRS]
    samples_uv = signal_uv(ScriptedEvent("pop", 10.0, electrode="T7"), channels=channels)
    assert Bench(samples_uv, channels).run().seen() == {"electrode": {"F7-T7", "T7-P7"}}


def test_a_focal_spike_has_a_field_and_is_no_artifact():
    assert Bench(signal_uv(ScriptedEvent("spike", 10.0))).run().seen() == {}


def test_a_low_count_marks_more_and_a_high_count_lets_blinks_through():
    samples_uv = SyntheticPatient(EIGHT, 2).samples_uv(0, 250 * 120)
    marked = [Bench(samples_uv, repeat_count=count).run().flags.sum() for count in (1, 15, 100)]
    assert marked[0] > marked[1] > marked[2]
    bench = Bench(signal_uv(ScriptedEvent("blink", 5.0), ScriptedEvent("blink", 15.0))).run(10)
    bench.counter.set_repeat_count(150)
    assert "blink" in bench.run().seen(0, 10)
    assert bench.seen(10) == {}


def test_a_users_pattern_is_matched_under_its_own_name():
    samples_uv = with_hump(with_hump(signal_uv(), [6, 7], 6, 0.4, 200), [6], 14, 0.4, 200)
    bench = Bench(samples_uv, patterns=(Pattern("pillow", ("o1", "O2")),)).run()
    assert bench.seen(5, 8)["pillow"] == {"O1", "O2"}
    assert "pillow" not in bench.seen(8)
    assert "pillow" in bench.counter.rejecting


def test_a_pattern_that_could_never_match_is_refused():
    with pytest.raises(EspigaError, match=r"pillow names Pz, which is not in the montage\. Use Fp1-C3"):
        Bench(signal_uv(seconds=1), patterns=(Pattern("pillow", ("Pz",)),))
    with pytest.raises(msgspec.ValidationError, match="T7 cannot be both"):
        msgspec.convert({"name": "pillow", "outside": ["T3"], "inside": ["T7"]}, Pattern)
    with pytest.raises(msgspec.ValidationError, match="name"):
        msgspec.convert({"name": "=1+1\t", "outside": ["T3"]}, Pattern)


def test_a_confirmed_window_replaces_the_automatic_one():
    samples_uv = with_hump(with_hump(signal_uv(), [2], 8.5, 0.4, 160), [2], 15, 0.4, 110)
    assert Bench(samples_uv).run().seen(14) == {"electrode": {"C3"}}
    bench = Bench(samples_uv).run(10)
    bench.counter.confirm_window()
    assert bench.run().seen(14) == {}


def test_a_window_cannot_be_confirmed_without_512_measured_samples():
    samples_uv = signal_uv()
    samples_uv[:, 2300:2310] = np.nan
    for second in (2, 10):
        with pytest.raises(EspigaError, match="needs 512 samples"):
            Bench(samples_uv).run(second).counter.confirm_window()


@pytest.mark.parametrize("confirmed", [False, True])
def test_the_window_follows_a_background_that_grows(confirmed):
    samples_uv = signal_uv(seconds=240, hum_uv=0)
    samples_uv = (samples_uv - samples_uv.mean(axis=1, keepdims=True)) * np.linspace(0.6, 2.5, 60_000)
    bench = Bench(with_hump(samples_uv, [0, 1], 230, 0.35, 200)).run(5)
    if confirmed:
        bench.counter.confirm_window()
    assert bench.run().flags[..., 1500:].any(axis=(0, 1)).mean() < 0.03
    assert "blink" in bench.seen(230, 230.4)


def test_the_window_does_not_learn_a_long_discharge():
    samples_uv = signal_uv(ScriptedEvent("spike_wave", 10.0, 120.0), seconds=140)
    assert "blink" in Bench(with_hump(samples_uv, [0, 1], 132, 0.35, 90)).run().seen(132, 132.4)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_is_measured_and_reported_but_rejects_nothing(mains_hz):
    samples_uv = signal_uv(hum_uv=0)
    samples_uv[3] += 900 * np.sin(2 * np.pi * (mains_hz + 0.05) * np.arange(5000) / 250)
    bench = Bench(samples_uv).run(15)
    assert bench.seen() == {"hum": {"C4"}}
    assert bench.states() == {"C4": "hum"}
    assert bench.quality.states()[3].hum_uv == pytest.approx(900, rel=0.02)
    assert bench.counter.rejecting.isdisjoint({"hum", "ecg"})


def test_a_steady_heartbeat_is_ecg_and_irregular_spikes_are_not():
    bench = Bench(signal_uv(ecg_uv=60)).run(18)
    assert set(bench.seen()) == {"ecg"}
    assert bench.states()["T7"] == "ecg"
    onsets_s = np.cumsum(np.resize([0.7, 1.1, 0.8, 1.3], 18))
    assert "ecg" not in Bench(signal_uv(*(ScriptedEvent("spike", at_s) for at_s in onsets_s))).run().seen()


def test_flat_saturated_loose_and_off_channels_are_named():
    samples_uv = signal_uv(*(ScriptedEvent("pop", at_s, electrode="T8") for at_s in (8.0, 10.0, 12.0, 14.0)))
    samples_uv[0], samples_uv[2], samples_uv[6, 2500:] = 12.0, -FULL_SCALE_UV, np.nan
    bench = Bench(samples_uv).run(17)
    assert bench.states() == {"Fp1": "flat", "C3": "saturated", "T8": "loose", "O1": "off"}
    assert bench.seen() == {"flat": {"Fp1"}, "saturated": {"C3"}, "electrode": {"T8"}}


def test_the_edges_of_a_gap_are_no_artifact():
    samples_uv = signal_uv()
    samples_uv[:, 2510:3000] = np.nan
    samples_uv[2, 3000:] += 5000
    assert Bench(samples_uv).run().seen() == {}


@settings(max_examples=8)
@given(step_s=st.integers(1, 25), count=st.sampled_from([1, 15, 140, 250]), seed=st.integers(0, 9))
def test_block_size_changes_no_flag(step_s, count, seed):
    samples_uv = SyntheticPatient(EIGHT, seed, ecg_uv=40, hum_uv=20).samples_uv(0, 250 * 70)
    samples_uv = with_hump(with_hump(samples_uv, [3], 33.3, 4, 3000), [0, 1], 44.6, 1.5, 900)
    samples_uv[seed % 8, 13_000:13_400] = np.nan
    flags = []
    for step in (step_s, 100):
        bench = Bench(samples_uv, repeat_count=count).run(25, step)
        bench.counter.confirm_window()
        flags.append(bench.run(None, step).flags)
    assert flags[0].any()
    assert np.array_equal(*flags)
