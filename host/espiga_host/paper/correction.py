"""Corrects a trace along a line that a person drew over the ink."""

from dataclasses import replace

import numpy as np

from espiga_firmware.errors import EspigaError
from espiga_host.paper.doubts import Doubt, off_ink
from espiga_host.paper.fitting import fit_to_outline, outline_of
from espiga_host.paper.following import Terrain
from espiga_host.paper.ink import find_ink
from espiga_host.paper.page import TracedPage
from espiga_host.paper.sheet import DPI, Floats, darkness_of

_SNAP_MM = 1.5  # a hand is rarely further than this from the ink that it means
_SAME_INK_PX = 2.0
_TAKEN_OVER_SHARE = 0.6  # of the stretch; then the two traces had each other's ink


def corrected(page: TracedPage, trace: int, points_px: Floats) -> TracedPage:
    """Moves a trace to `points_px`, (points, 2) in any order. If another trace held that ink, the two swap."""
    if not 0 <= trace < len(page.paths_px):
        raise EspigaError(f"{page.name} has no trace {trace + 1}.")
    x, y = points_px[np.argsort(points_px[:, 0], kind="stable")].T
    knots = np.flatnonzero((page.knots_x_px >= x[0]) & (page.knots_x_px <= x[-1]))
    if len(knots) < 4:
        raise EspigaError("That line is too short. Draw it along the trace, from left to right.")
    start, stop = int(knots[0]), int(knots[-1]) + 1
    drawn_px = _snapped(page, page.knots_x_px[start], np.interp(page.knots_x_px[knots], x, y))
    paths_px = page.paths_px.copy()
    on_drawn = np.abs(paths_px[:, knots] - drawn_px) < _SAME_INK_PX * np.hypot(1, np.gradient(drawn_px))
    on_drawn[trace] = False
    other = int(on_drawn.mean(axis=1).argmax())
    if on_drawn[other].mean() > _TAKEN_OVER_SHARE:
        paths_px[other, knots] = np.where(on_drawn[other], paths_px[trace, knots], paths_px[other, knots])
    paths_px[trace, knots] = drawn_px
    doubts = [doubt for doubt in page.doubts if doubt.trace != trace]
    for doubt in (doubt for doubt in page.doubts if doubt.trace == trace):
        outside = replace(doubt, stop=min(doubt.stop, start)), replace(doubt, start=max(doubt.start, stop))
        doubts += [part for part in outside if part.start < part.stop]
    return replace(page, paths_px=paths_px, doubts=(*doubts, Doubt(trace, start, stop, "corrected")))


def _snapped(page: TracedPage, first_x_px: float, drawn_px: Floats) -> Floats:
    """Returns the ink near the drawn line, and the line itself where there is none."""
    ink = find_ink(darkness_of(np.asarray(page.picture()), DPI), page.scan_dpi)
    if ink is None:
        return drawn_px
    outline = outline_of(ink)
    first_column = round(first_x_px + 0.5)
    terrain = Terrain(ink, outline, slice(first_column, first_column + len(drawn_px) - 1))
    path_px = terrain.refollow(np.clip(drawn_px, 0, len(ink.level) - 1)[None], _SNAP_MM)
    path_px = fit_to_outline(path_px, first_x_px, outline, rounds=3)
    return np.where(off_ink(path_px, first_x_px, ink)[0], drawn_px, path_px[0])
