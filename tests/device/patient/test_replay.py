import pickle

import numpy as np
import pytest

from espiga_device.eeg.events import Event
from espiga_device.eeg.labels import parse_label
from espiga_device.patient.replay import Replay
from espiga_firmware.errors import EspigaError
from tests.device.eeg.in_memory import noise, recording_of, sine

FP1, T7, O1 = (noise(seed, 3) for seed in range(3))
REFERENTIAL = recording_of({"EEG O1-Ref": O1, "ECG": O1 * 9, "T3": T7, "FP1": FP1})
BIPOLAR = recording_of({"FP1-T7": FP1 - T7, "O1-T7": O1 - T7})


def played(recording, *names):
    replay = Replay(recording, [parse_label(name) for name in names])
    return np.array(replay.frames_uv(0, replay.n_samples)).T


def test_at_250_hz_the_files_samples_come_unchanged_in_the_boards_order():
    np.testing.assert_array_equal(played(REFERENTIAL, "Fp1", "T7", "O1"), [FP1, T7, O1])


@pytest.mark.parametrize("recording", [REFERENTIAL, BIPOLAR], ids=["electrodes", "pairs"])
def test_a_board_wired_in_pairs_gets_the_pairs(recording):
    np.testing.assert_allclose(played(recording, "T7-O1", "Fp1-O1"), [T7 - O1, FP1 - O1], atol=1e-9)


def test_electrodes_are_rebuilt_from_pairs_against_their_mean_and_the_user_is_told():
    np.testing.assert_allclose(played(BIPOLAR, "Fp1", "O1"), [FP1, O1] - (FP1 + T7 + O1) / 3, atol=1e-9)
    assert "bipolar" in Replay(BIPOLAR, [parse_label("Fp1")]).repairs[0]


def test_missing_electrodes_are_named_beside_those_that_are_there():
    with pytest.raises(EspigaError, match=r"has no C3, C4\..*O1, T7, Fp1"):
        played(REFERENTIAL, "Fp1", "C3", "C4")


def test_another_rate_is_resampled_and_its_gaps_follow():
    recording = recording_of({"Cz": sine(10, 50, 4, 100)}, 100, events=(Event(1.01, 0.5, "gap"),))
    np.testing.assert_allclose(played(recording, "Cz")[0, 200:800], sine(10, 50, 4)[200:800], atol=0.01)
    assert Replay(recording, [parse_label("Cz")]).gaps == ((252, 378),)


def test_frames_are_the_same_however_they_are_asked_for_and_the_last_is_held():
    replay = pickle.loads(pickle.dumps(Replay(REFERENTIAL, [parse_label("T7")])))
    frames = [frame for first in range(0, 1400, 35) for frame in replay.frames_uv(first, 35)]
    np.testing.assert_array_equal(np.ravel(frames), np.pad(T7, (0, 650), mode="edge"))
