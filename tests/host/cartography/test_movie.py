import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

from espiga_device.eeg.events import Event
from espiga_host.cartography.movie_frames import MovieFrames, MovieLook, as_colours
from espiga_host.cartography.selection import MapSettings
from tests.host.cartography.scalps import assert_left_is_left, deep_colours, edf_of, landmarks_uv, recording_of

MAP = np.s_[95:365, 300:600]  # of a frame of 600 by 500


def map_in(frame):
    return np.dstack((frame[MAP][..., :3], np.full(frame[MAP].shape[:2], 255)))


def cursor_column(frame):
    red, green, blue = np.moveaxis(frame[100:400, :300].astype(int), -1, 0)
    return ((red > 180) & (abs(green - 120) < 40) & (blue < 80)).sum(axis=0).argmax()


def frames_of(path):
    if path.suffix == ".gif":
        with Image.open(path) as gif:
            return [gif.seek(index) or np.asarray(gif.convert("RGB")) for index in range(gif.n_frames)]
    reader = imageio_ffmpeg.read_frames(str(path))
    width, height = next(reader)["size"]
    return [np.frombuffer(frame, np.uint8).reshape(height, width, 3) for frame in reader]


@pytest.mark.parametrize("ending", ["mp4", "gif"])
def test_the_source_shows_on_the_left_when_the_cursor_reaches_it(espiga, tmp_path, ending):
    edf = edf_of(tmp_path / "source.edf", landmarks_uv())
    out = tmp_path / f"-50%d of it.{ending}"
    options = ("--from", "1.6", "--to", "2.4", "--speed", "1", "--size", "600x500")
    assert espiga("movie", edf, *options, "--out", out).returncode == 0
    frames = frames_of(out)
    assert len(frames) == 20
    assert_left_is_left("top", map_in(frames[10]))
    assert deep_colours(map_in(frames[5])) == (None, None)
    first, middle, last = (cursor_column(frames[index]) for index in (1, 10, 19))
    assert first < middle < last and middle == pytest.approx((first + last) / 2, abs=2)
    assert sorted(tmp_path.iterdir()) == sorted((edf, out))


def test_pages_turn_and_a_gap_is_blank():
    recording = recording_of(landmarks_uv(24, peak_s=16), events=(Event(3.9, 0.2, "gap"),))
    movie = MovieFrames(recording, (0, 24), MapSettings(), MovieLook(speed=50, size_px=(600, 500), limit=105))
    frames = [as_colours(frame).copy() for frame in movie]
    assert len(frames) == len(movie) == 12
    assert cursor_column(frames[8]) == cursor_column(frames[3])
    assert_left_is_left("top", map_in(frames[8]))
    assert np.ptp(frames[2][MAP].astype(int), axis=-1).max() < 25  # no colour at all


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--from 3 --to 1 --out m.mp4", "end after it starts"),
        ("--from 0 --to 9 --out m.mp4", "from 0 to 4 s"),
        ("--from 0 --to 1 --out m.avi", "MP4 or GIF"),
        ("--from 0 --to 1 --out m.mp4 --size 601x500", "even numbers"),
        ("--from 0 --to 1 --out m.mp4 --size big", "1280x720"),
        ("--from 0 --to 4 --out m.mp4 --speed 1e-300", "over an hour"),
        ("--from 0 --to 4 --out m.gif --speed 0.01", "Write an MP4"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(espiga, tmp_path, options, message, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edf = edf_of(tmp_path / "source.edf", landmarks_uv())
    result = espiga("movie", edf, *options.split())
    assert result.returncode == 2 and message in result.stderr
    assert list(tmp_path.iterdir()) == [edf]
