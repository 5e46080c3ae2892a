"""Streams a movie's frames through ffmpeg into an MP4 or a GIF."""

import contextlib
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from PIL import Image

from espiga_firmware.errors import EspigaError
from espiga_host.cartography.movie_frames import FRAMES_PER_S, MovieFrames, as_colours

MAX_GIF_FRAMES = 120 * FRAMES_PER_S
_MP4 = ("-c:v", "libx264", "-preset", "superfast", "-crf", "20", "-pix_fmt", "yuv420p", "-movflags", "+faststart")
_GIF_COLOURS = 255  # ffmpeg keeps the last for pixels that did not change


def check_movie_name(path: Path) -> None:
    if path.suffix.lower() not in (".mp4", ".gif"):
        raise EspigaError(f"{path.name}: a movie is saved as MP4 or GIF. End the name with .mp4 or .gif.")


def save_movie(frames: MovieFrames, path: Path, on_frame: Callable[[], None] = lambda: None) -> None:
    """Writes the movie. The file appears only when it is whole."""
    check_movie_name(path)
    is_gif = path.suffix.lower() == ".gif"
    if is_gif and len(frames) > MAX_GIF_FRAMES:
        raise EspigaError("That GIF would last over two minutes. Write an MP4, or give a shorter span or more --speed.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".espiga-", dir=path.parent) as scratch:
        folder, draft = Path(scratch), f"movie{path.suffix.lower()}"
        encoding: tuple[str, ...] = _MP4
        if is_gif:
            _gif_palette(frames).save(folder / "palette.png")
            encoding = ("-i", "palette.png", "-lavfi", "paletteuse=dither=none:diff_mode=rectangle")
        _encode(frames, (*encoding, draft), folder, on_frame)
        (folder / draft).replace(path)


def _encode(frames: MovieFrames, output: tuple[str, ...], folder: Path, on_frame: Callable[[], None]) -> None:
    """Runs ffmpeg in `folder` on our own file names, since it gives a colon or a percent sign a meaning."""
    try:
        ffmpeg = imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError as error:
        raise EspigaError("ffmpeg was not found. Install it, or set IMAGEIO_FFMPEG_EXE to its path.") from error
    size = "x".join(map(str, frames.size_px))
    source = ("-f", "rawvideo", "-pix_fmt", "rgb0", "-s", size, "-r", str(FRAMES_PER_S), "-i", "-")
    log = folder / "log"
    with log.open("wb") as errors:
        command = (ffmpeg, "-loglevel", "error", *source, *output)
        encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=errors, cwd=folder)
    assert encoder.stdin is not None
    try:
        with contextlib.suppress(BrokenPipeError), encoder.stdin:
            for frame in frames:
                encoder.stdin.write(frame.data)
                on_frame()
    finally:
        encoder.wait()
    if encoder.returncode:
        cause = log.read_text(encoding="utf-8", errors="replace").strip().partition("\n")[0]
        raise EspigaError(f"ffmpeg could not write the movie ({cause}). Check the free space.")


def _gif_palette(frames: MovieFrames) -> Image.Image:
    """Chooses the palette beforehand, so that no frame has to wait in memory for the last one."""
    colours = as_colours(np.concatenate((np.unique(frames.map_colours), next(iter(frames)).ravel())))
    reduced = Image.fromarray(colours[None]).quantize(_GIF_COLOURS, Image.Quantize.MAXCOVERAGE)
    palette = np.resize(np.array(reduced.getpalette(), dtype=np.uint8), (16, 16, 3))
    palette[np.all(palette > 248, axis=2)] = 255
    return Image.fromarray(palette)
