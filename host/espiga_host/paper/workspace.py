"""The scans that a person has uploaded to the review page, and what has been done with them so far."""

import io
import itertools
import re
import threading
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from http import HTTPStatus
from pathlib import Path

import numpy as np

from espiga_device.web.replies import Refusal
from espiga_firmware.errors import EspigaError
from espiga_host.paper.correction import corrected
from espiga_host.paper.doubts import Doubt
from espiga_host.paper.page import TracedPage, trace_page
from espiga_host.paper.saving import find_zero_lines_px, overlay_paths, recording_of, save
from espiga_host.paper.scans import MAX_PAGES, Scan, list_scans
from espiga_host.paper.settings import Calibration, Reading
from espiga_host.paper.sheet import PX_PER_MM, Floats

_UNDO_STEPS = 20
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
    can_undo: bool


class Workspace:
    """The uploaded scans and their tracings. Its methods block, so call them in a thread."""

    def __init__(self) -> None:
        self._scans: dict[str, Scan] = {}  # oldest first
        self._versions: dict[str, list[TracedPage]] = {}  # as traced, then after each correction
        self._heavy_work = threading.Lock()  # one page at a time, since each takes some hundred MB

    def add(self, path: Path) -> list[Upload]:
        """Adds a file's pages, and takes over the file. Past `MAX_PAGES`, the oldest pages go."""
        added = {uuid.uuid4().hex: scan for scan in list_scans(path)}
        self._scans |= added
        for page_id in list(self._scans)[:-MAX_PAGES]:
            self.remove(page_id)
        return [
            Upload(key, scan.name, scan.size_px, scan.stated_dpi and scan.stated_dpi[0]) for key, scan in added.items()
        ]

    def remove(self, page_id: str) -> None:
        path = self._scan(page_id).path
        del self._scans[page_id]
        self._versions.pop(page_id, None)
        if all(scan.path != path for scan in list(self._scans.values())):
            path.unlink(missing_ok=True)

    def picture_jpeg(self, page_id: str) -> bytes:
        """Returns the page: upright once it is traced, and until then as scanned."""
        if page_id in self._versions:
            return self._traced(page_id).picture_jpeg
        packed = io.BytesIO()
        with self._heavy_work:
            picture = self._scan(page_id).picture()
            picture.thumbnail((_PREVIEW_PX, _PREVIEW_PX))
            picture.save(packed, "JPEG", quality=85)
        return packed.getvalue()

    def trace(self, page_id: str, reading: Reading) -> Tracing:
        with self._heavy_work:
            self._versions.pop(page_id, None)
            self._versions[page_id] = [trace_page(self._scan(page_id), reading)]
        return self._tracing(page_id)

    def correct(self, page_id: str, trace: int, points_px: Sequence[tuple[float, float]]) -> Tracing:
        with self._heavy_work:
            page = corrected(self._traced(page_id), trace, np.array(points_px))
            self._versions[page_id] = [*self._versions[page_id][-_UNDO_STEPS:], page]
        return self._tracing(page_id)

    def undo(self, page_id: str) -> Tracing:
        if self._tracing(page_id).can_undo:
            self._versions[page_id].pop()
        return self._tracing(page_id)

    def save(
        self,
        zero_lines_px: Sequence[tuple[str, Sequence[float]]],
        calibration: Calibration,
        interval_s: tuple[float, float],
        folder: Path,
        name: str,
    ) -> Path:
        """Saves a recording. `zero_lines_px` has each page's id and its lines, in the recording's order."""
        pages = [self._traced(page_id) for page_id, _ in zero_lines_px]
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

    def _scan(self, page_id: str) -> Scan:
        if page_id not in self._scans:
            raise Refusal(HTTPStatus.NOT_FOUND, "That page is no longer here. Upload it again.")
        return self._scans[page_id]

    def _traced(self, page_id: str) -> TracedPage:
        if page_id not in self._versions:
            raise EspigaError(f"{self._scan(page_id).name} is not traced yet. Trace it, or remove it.")
        return self._versions[page_id][-1]

    def _tracing(self, page_id: str) -> Tracing:
        page = self._traced(page_id)
        return Tracing(
            page.picture().size,
            PX_PER_MM,
            page.start_px,
            page.end_px,
            page.first_x_px,
            page.paths_px.round(1),
            find_zero_lines_px([page])[0],
            page.doubts,
            can_undo=len(self._versions[page_id]) > 1,
        )


def _free_path(folder: Path, name: str, page_count: int) -> Path:
    stem = re.sub(r"[^\w-]+", "-", re.sub(r"(?i)\.edf$", "", name)).strip("-")[:_LONGEST_STEM] or "paper"
    paths = (folder / f"{stem}{f'-{number}' * (number > 1)}.edf" for number in itertools.count(1))
    return next(path for path in paths if not any(file.exists() for file in (path, *overlay_paths(path, page_count))))
