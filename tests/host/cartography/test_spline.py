import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.channels.interpolation import _calc_g, _make_interpolation_matrix

from benchmarks.maps import prediction_errors
from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES, TEN_TWENTY
from espiga_firmware.errors import EspigaError
from espiga_host.cartography.flat_scalp import clarity, grid_points
from espiga_host.cartography.selection import MapSettings
from espiga_host.cartography.spline import HEAD_RADIUS_CM, Spline, positions
from tests.host.cartography.scalps import THIRTY_TWO

SCALP = grid_points(15)
subsets = st.lists(st.sampled_from(THIRTY_TWO), min_size=3, max_size=32, unique=True).map(tuple)


@given(subsets, st.integers(2, 6))
def test_the_spline_passes_through_its_electrodes(electrodes, order):
    spline = Spline(electrodes, order)
    assert spline.weights(spline.places) == pytest.approx(np.eye(len(electrodes)), abs=1e-6)


@given(subsets, st.integers(2, 6))
def test_the_spline_reproduces_a_constant(electrodes, order):
    assert Spline(electrodes, order).weights(SCALP).sum(axis=1) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("electrodes", [DEFAULT_ELECTRODES, TEN_TWENTY, THIRTY_TWO])
@pytest.mark.parametrize("order", [2, 3, 4])
def test_with_the_same_order_and_positions_it_agrees_with_mne(electrodes, order, monkeypatch):
    monkeypatch.setattr(mne.channels.interpolation, "_calc_g", lambda cosines: _calc_g(cosines, stiffness=order))
    theirs = _make_interpolation_matrix(positions(electrodes), SCALP, alpha=None)
    assert Spline(electrodes, order).weights(SCALP) == pytest.approx(theirs, abs=1e-6)


def test_the_laplacian_of_a_spherical_harmonic_is_its_eigenvalue_times_it():
    points = positions(THIRTY_TWO)
    harmonic = points[:, 0] * points[:, 2]  # of degree 2, so its eigenvalue is 2 * 3
    inner = points[:, 2] > 0.5
    found = Spline(THIRTY_TWO, 4, laplacian=True).weights(points[inner]) @ (harmonic + 1000)
    assert found * HEAD_RADIUS_CM**2 == pytest.approx(6 * harmonic[inner], abs=0.1)


def test_the_default_order_rises_with_the_number_of_electrodes():
    assert [MapSettings().spline(names).order for names in (DEFAULT_ELECTRODES, TEN_TWENTY, THIRTY_TWO)] == [2, 2, 3]
    assert MapSettings(laplacian=True).spline(DEFAULT_ELECTRODES).order == 3


@pytest.mark.parametrize(("order", "laplacian"), [(1, False), (7, False), (2, True)])
def test_an_order_that_cannot_work_is_refused(order, laplacian):
    with pytest.raises(EspigaError, match="order"):
        Spline(TEN_TWENTY, order, laplacian)


def test_scalp_fades_only_where_electrodes_are_missing():
    assert clarity(SCALP[SCALP[:, 2] > 0], positions(TEN_TWENTY)).min() > 0.95
    at_c3, at_cz = clarity(positions(("C3", "Cz")), positions(DEFAULT_ELECTRODES))
    assert at_c3 == 1 and at_cz < 0.5


def test_from_eight_electrodes_it_predicts_the_other_eleven_better_than_mne(recordings):
    errors = prediction_errors(sorted((recordings / "healthy").glob("*.edf"))[::5])
    assert errors["ours"] <= 0.9 * errors["mne"]
