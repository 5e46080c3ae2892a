import io

import numpy as np
import pytest
from PIL import Image

from espiga_host.cartography.head import head
from espiga_host.cartography.picture import figure_bytes
from espiga_host.cartography.scales import FAR_SCALP, Scale, colour_table, round_limit
from espiga_host.cartography.scalp_maps import voltage_map
from espiga_host.cartography.selection import MapSettings
from tests.host.cartography.scalps import assert_left_is_left, landmarks_uv, recording_of

DPI = 100


def pixels_of(figure):
    """What each of the figure's axes shows in the saved PNG."""
    image = np.asarray(Image.open(io.BytesIO(figure_bytes(figure, "png", DPI))).convert("RGBA"))
    boxes = (np.rint(axes.get_window_extent().extents).astype(int) for axes in figure.axes)
    return [image[len(image) - top : len(image) - bottom, left:right] for left, bottom, right, top in boxes]


@pytest.fixture(scope="module")
def landmarks():
    return voltage_map(recording_of(landmarks_uv()), 2, MapSettings(filtered=False))


def test_left_is_left_in_every_view(landmarks):
    figure = landmarks.plot("all")
    for view, image in zip(("top", "left", "right", "front", "back", "3d"), pixels_of(figure), strict=False):
        assert_left_is_left(view, image)
    letters = [{text.get_text(): text.get_position()[0] for text in axes.texts} for axes in figure.axes]
    top, left, right, front, back = letters[:5]
    assert top["L"] < 0 < top["R"] and back["L"] < 0 < back["R"] and front["R"] < 0 < front["L"]
    assert "Left" in left and "Right" in right


def test_one_view_alone_is_the_same_view(landmarks):
    assert_left_is_left("front", pixels_of(landmarks.plot("front"))[0])


def test_the_heads_nose_is_under_the_forehead():
    vertices = head().vertices
    x, y, z = vertices[vertices[:, 1].argmax()]
    assert abs(x) < 0.05 and y > 1.05 and z < -0.5


def test_the_published_scale_has_fourteen_tones_red_above_zero_and_blue_below():
    scale = Scale(70, True, "tones")
    tones = scale.paint(np.arange(-65.0, 70, 10)).astype(int)
    assert len(np.unique(scale.colours, axis=0)) == len(np.unique(tones, axis=0)) == 14
    assert (np.sign(tones[:, 0] - tones[:, 2]) == [-1] * 7 + [1] * 7).all()
    assert (scale.paint(np.array([0.1, 9.9, 500])) == tones[[7, 7, 13]]).all()


def test_the_continuous_scale_can_be_read_without_telling_red_from_green():
    linear = (colour_table("continuous", True) / 255) ** 2.2
    lightness = linear @ (0.2126, 0.7152, 0.0722)
    yellowness = linear[:, :2].mean(axis=1) - linear[:, 2]
    assert (np.diff(lightness[:126:6]) > 0).all() and (np.diff(lightness[126::6]) < 0).all()
    assert (yellowness[:110] < -0.04).all() and (yellowness[142:] > 0.04).all()


@pytest.mark.parametrize(("largest", "limit"), [(69, 70), (71, 105), (0.5, 0.56), (0, 7)])
def test_the_scale_is_the_smallest_with_round_tones(largest, limit):
    assert round_limit(largest, signed=True) == limit


def test_scalp_far_from_the_electrodes_is_grey_in_the_picture():
    settings = MapSettings(("Fp1", "F7", "T7", "C3", "O1"), filtered=False)
    scalp_map = voltage_map(recording_of(np.full((19, 500), 65.0)), 1, settings)
    image = pixels_of(scalp_map.plot())[0][..., :3].astype(int)
    middle = len(image) // 2
    assert (image[middle + 20, round(0.3 * len(image))] == scalp_map.scale().colours[-1]).all()
    assert np.abs(image[middle + 20, round(0.8 * len(image))] - FAR_SCALP).max() < 30
