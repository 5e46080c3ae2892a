import pytest

from espiga_device.eeg.labels import parse_label, parse_labels


@pytest.mark.parametrize(
    ("label", "name"),
    [
        *((label, "Fp1") for label in ("FP1", " fp1 ", "EEG Fp1", "EEG FP1-REF", "EEG_Fp1", "Fp1.", "EEGFp1")),
        *((label, "Fp1") for label in ("Fp1-A1", "Fp1:M2", "Fp1-LE", "Fp1-A1A2", "Fp1-Avg", "Fp1 (uV)", "1-Fp1")),
        ("Fc5.", "FC5"),
        ("Cz..", "Cz"),
        ("EEG T3-Ref", "T7"),
        ("T5 - O1", "P7-O1"),
        ("EEG Fpz-Cz", "Fpz-Cz"),
        ("P3-01", "P3-O1"),
        ("T8-P8-1", "T8-P8"),
    ],
)
def test_a_label_names_its_electrode_however_it_is_dressed(label, name):
    channel = parse_label(label)
    assert (channel.name, channel.label) == (name, label)
    assert channel.electrode


@pytest.mark.parametrize(
    "label", ["ECG", "EEG A2-A1", "POL T1", "EOG Fp1", "Fp1-ECG", "Fp1 quality", "SpO2", "-", "", "01"]
)
def test_other_signals_are_not_taken_for_electrodes(label):
    assert parse_label(label).electrode is None


def test_pairs_that_all_end_on_one_electrode_are_referential():
    channels = parse_labels(["Fp1-Cz", "C3-Cz", "O1-Cz", "ECG"], [])
    assert [channel.name for channel in channels] == ["Fp1", "C3", "O1", "ECG"]


def test_the_first_of_two_channels_for_one_electrode_is_the_electrode():
    repairs = []
    channels = parse_labels(["T3", "C3", "T7"], repairs)
    assert [channel.electrode for channel in channels] == ["T7", "C3", None]
    assert "T7" in repairs[0]
