import numpy as np

from benchmarks.quantifier_and_artifacts import analysed, blinks_by_mne
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES
from espiga_host.intake import Hints


def test_the_blinks_that_mne_finds_are_marked_and_most_of_the_time_is_not(recordings):
    marked, covered = [], []
    for number in (1, 3, 4, 5, 6, 7):  # in the second the eyes are closed
        path = recordings / "healthy" / f"blinking-0{number}.edf"
        analysis = analysed(path, DEFAULT_ELECTRODES)
        marked += [analysis.marks_blink_at(time_s) for time_s in blinks_by_mne(path)]
        covered.append(analysis.covered_s("artifact_blink") / len(analysis.verdicts))
    assert np.mean(marked) >= 0.9
    assert np.mean(covered) < 0.35


def test_cleaned_eeg_is_hardly_rejected(recordings):
    paths = sorted((recordings / "healthy").glob("adult-*-2.edf"))
    rejected = [verdict.rejected for path in paths for verdict in analysed(path, DEFAULT_ELECTRODES).verdicts]
    assert len(rejected) > 1000
    assert np.mean(rejected) <= 0.05


def test_a_real_boards_fast_blinks_jaw_clenches_and_hum_get_their_classes(recordings):
    labels = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
    analysis = analysed(
        recordings / "as-published" / "OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", labels, Hints(labels=labels)
    )

    def classes_at(time_s):
        return {event.trial_type for event in analysis.events if event.onset_s <= time_s <= event.end_s}

    assert classes_at(5.5) == classes_at(16) == {"artifact_blink", "artifact_hum"}
    assert classes_at(9) == {"artifact_muscle", "artifact_hum"}
    assert classes_at(30) == {"artifact_hum"}
