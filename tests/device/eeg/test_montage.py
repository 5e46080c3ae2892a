import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from espiga_device.eeg.electrodes import TEN_TWENTY
from espiga_device.eeg.montage import MONTAGE_NAMES, default_montage, named_montage
from tests.device.detection.signals import EIGHT, channels_named


def test_the_default_eight_are_read_in_four_chains():
    assert default_montage(EIGHT).names == ("Fp1-C3", "C3-O1", "Fp1-T7", "T7-O1", "Fp2-C4", "C4-O2", "Fp2-T8", "T8-O2")


def test_the_ten_twenty_system_gives_the_double_banana():
    names = default_montage(channels_named(TEN_TWENTY)).names
    assert len(names) == 18
    assert {"Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "F4-C4", "Fz-Cz", "Cz-Pz"} <= set(names)


def test_a_trace_is_its_first_electrode_minus_its_second():
    montage = default_montage(channels_named(["O1", "C3"]))
    assert montage.names == ("C3-O1",)
    assert montage.derive(np.array([[1.0, 2], [10, 30]])).tolist() == [[9, 28]]


def test_pairs_and_unknown_channels_stay_as_recorded():
    assert default_montage(channels_named(["Fp1-F7", "C3", "left probe", "O1"])).names == (
        "C3-O1",
        "Fp1-F7",
        "left probe",
    )


def test_the_average_montage_sums_to_zero_and_leaves_other_signals_alone():
    traces = named_montage(channels_named(["C3", "C4", "probe"]), "average").derive(np.array([[1.0], [5], [70]]))
    assert traces.tolist() == [[-2], [2], [70]]


@pytest.mark.parametrize("name", MONTAGE_NAMES)
@given(st.lists(st.sampled_from([*TEN_TWENTY, "FT9", "CP5", "Iz", "Oz"]), min_size=1, unique=True))
def test_no_electrode_is_left_out_and_no_trace_is_doubled(name, electrodes):
    montage = named_montage(channels_named(electrodes), name)
    assert {row for pair in montage.pairs for row in pair} - {None} == set(range(len(electrodes)))
    assert len({frozenset(pair) for pair in montage.pairs}) == len(montage.pairs)
