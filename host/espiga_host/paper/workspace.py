"""The scans that a person has uploaded to the review page, and what has been done with them so far."""

import io
import itertools
import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from espiga_firmware.errors import EspigaError
from espiga_host.paper.correction import corrected
from espiga_host.paper.doubts import Doubt
from espiga_host.paper.drafts import Drafts, Version
from espiga_host.paper.page import trace_page
from espiga_host.paper.saving import find_zero_lines_px, overlay_paths, recording_of, save
from espiga_host.paper.scans import MAX_PAGES, list_scans
from espiga_host.paper.settings import Calibration, Reading
from espiga_host.paper.sheet import PX_PER_MM, Floats

_PREVIEW_PX = 3600
_LONGEST_STEM = 60


@dataclass(frozen=True)
class Upload:
    """A page as it came."""

    id: str
    name: str
    size_px: tuple[int, int]
    dpi: float | None


@dataclass(frozen=True)
class Tracing:
    """A traced page, as the browser draws it."""

    size_px: tuple[int, int]
    px_per_mm: float
    start_px: float
    end_px: float
    first_x_px: float
    paths_px: Floats
    zero_lines_px: Floats
    doubts: tuple[Doubt, ...]
    reading: Reading
    corrections: int


class Workspace:
    """The uploaded scans and their tracings. Its methods block, so call them in a thread."""

    def __init__(self, folder: Path) -> None:
        self.drafts = Drafts(folder)
        self._heavy_work = threading.Lock()  # one page at a time, since each takes some hundred MB

    def add(self, path: Path) -> list[Upload]:
        """Adds the pages of a file that lies where `drafts` said."""
        scans = list_scans(path)
        if len(self.drafts.page_ids()) + len(scans) > MAX_PAGES:
            raise EspigaError(f"With {path.name} there would be over {MAX_PAGES} pages. Save these first.")
        return [self._upload(page_id) for page_id in self.drafts.add(scans)]

    def uploads(self) -> list[Upload]:
        return [self._upload(page_id) for page_id in self.drafts.page_ids()]

    def picture_jpeg(self, page_id: str) -> bytes:
        """Returns the page: upright once it is traced, and until then as scanned."""
        if version := self.drafts.version(page_id):
            return version.page.picture_jpeg
        packed = io.BytesIO()
        with self._heavy_work:
            picture = self.drafts.scan(page_id).picture()
            picture.thumbnail((_PREVIEW_PX, _PREVIEW_PX))
            picture.save(packed, "JPEG", quality=85)
        return packed.getvalue()

    def trace(self, page_id: str, reading: Reading) -> Tracing | None:
        """Traces a page anew. If that fails, its earlier tracing and corrections stay."""
        with self._heavy_work:
            self.drafts.put_tracing(page_id, reading, trace_page(self.drafts.scan(page_id), reading))
        return self.tracing(page_id)

    def correct(self, page_id: str, trace: int, points_px: Sequence[tuple[float, float]]) -> Tracing | None:
        with self._heavy_work:
            self.drafts.put_correction(page_id, corrected(self._traced(page_id).page, trace, np.array(points_px)))
        return self.tracing(page_id)

    def undo(self, page_id: str) -> Tracing | None:
        with self._heavy_work:
            self.drafts.undo(page_id)
        return self.tracing(page_id)

    def save(
        self,
        zero_lines_px: Sequence[tuple[str, Sequence[float]]],
        calibration: Calibration,
        interval_s: tuple[float, float],
        folder: Path,
        name: str,
    ) -> Path:
        """Saves a recording. `zero_lines_px` has each page's id and its lines, in the recording's order."""
        pages = [self._traced(page_id).page for page_id, _ in zero_lines_px]
        for page, (_, lines) in zip(pages, zero_lines_px, strict=True):
            if not len(page.paths_px) == len(lines) == len(calibration.labels):
                raise EspigaError(
                    f"{page.name} has {len(page.paths_px)} traces, but there are {len(calibration.labels)} names and "
                    f"{len(lines)} zero lines. Give the number of traces and trace the pages again."
                )
        zeros_px = np.array([lines for _, lines in zero_lines_px])
        with self._heavy_work:
            recording = recording_of(pages, zeros_px, calibration, folder, interval_s)
            path = _free_path(folder, name, len(pages))
            save(replace(recording, path=path), pages, zeros_px)
        return path

    def tracing(self, page_id: str) -> Tracing | None:
        if (version := self.drafts.version(page_id)) is None:
            return None
        page = version.page
        return Tracing(
            page.picture().size,
            PX_PER_MM,
            page.start_px,
            page.end_px,
            page.first_x_px,
            page.paths_px.round(1),
            find_zero_lines_px([page])[0],
            page.doubts,
            version.reading,
            version.corrections,
        )

    def _upload(self, page_id: str) -> Upload:
        scan = self.drafts.scan(page_id)
        return Upload(page_id, scan.name, scan.size_px, scan.stated_dpi and scan.stated_dpi[0])

    def _traced(self, page_id: str) -> Version:
        if version := self.drafts.version(page_id):
            return version
        raise EspigaError(f"{self.drafts.scan(page_id).name} is not traced yet. Trace it, or remove it.")


def _free_path(folder: Path, name: str, page_count: int) -> Path:
    stem = re.sub(r"[^\w-]+", "-", re.sub(r"(?i)\.edf$", "", name)).strip("-")[:_LONGEST_STEM] or "paper"
    paths = (folder / f"{stem}{f'-{number}' * (number > 1)}.edf" for number in itertools.count(1))
    return next(path for path in paths if not any(file.exists() for file in (path, *overlay_paths(path, page_count))))
