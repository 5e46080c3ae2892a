"""Sensitivity, precision, false detections an hour and delay, over one recording or many."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import get_args

from espiga_firmware.errors import EspigaError
from espiga_host.analysis.results import Results
from espiga_host.evaluation.matching import Case, Scope, compare
from espiga_host.evaluation.reference import Reference
from espiga_host.intake.annotation_tables import LabelKind

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Comparison:
    results: Results
    scored_s: float
    kinds: tuple[LabelKind, ...]  # those that the reader looked for
    cases: tuple[Case, ...]


@dataclass(frozen=True)
class Scores:
    """A figure that has nothing to stand on is None."""

    scored_s: float
    marked: int
    found: int
    missed: int
    detections: int
    false_detections: int
    sensitivity: float | None
    precision: float | None
    false_per_hour: float
    median_delay_s: float | None
    longest_delay_s: float | None


@dataclass(frozen=True)
class Evaluation:
    """`evaluation.json`. A kind that no reader looked for is None."""

    format_version: int
    recordings: tuple[str, ...]
    spikes: Scores | None
    runs: Scores | None


def compare_recording(results: Results, reference: Reference, scope: Scope) -> Comparison:
    """Compares the kinds that have labels. A recording with no labels at all is scored on both kinds."""
    recording = results.recording
    scored_s = min(scope.to_s, recording.duration_s) - scope.from_s
    if scored_s <= 0:
        raise EspigaError(
            f"Nothing of {recording.path.name}, which lasts {recording.duration_s:g} s, lies between --from and --to."
        )
    kinds = tuple(sorted({label.kind for label in reference.labels})) or get_args(LabelKind)
    cases = tuple(case for case in compare(reference.labels, results.events_without_waves, scope) if case.kind in kinds)
    return Comparison(results, scored_s, kinds, cases)


def evaluate(comparisons: Sequence[Comparison]) -> Evaluation:
    names = tuple(comparison.results.recording.path.name for comparison in comparisons)
    return Evaluation(FORMAT_VERSION, names, _scores(comparisons, "spike"), _scores(comparisons, "run"))


def _scores(comparisons: Sequence[Comparison], kind: LabelKind) -> Scores | None:
    scored_s = sum(comparison.scored_s for comparison in comparisons if kind in comparison.kinds)
    if not scored_s:
        return None
    cases = [case for comparison in comparisons for case in comparison.cases if case.kind == kind]
    counts = Counter(case.outcome for case in cases)
    marked, detections = counts["found"] + counts["missed"], counts["true"] + counts["false"]
    delays_s = [case.delay_s for case in cases if case.delay_s is not None]
    return Scores(
        scored_s=round(scored_s, 3),
        marked=marked,
        found=counts["found"],
        missed=counts["missed"],
        detections=detections,
        false_detections=counts["false"],
        sensitivity=round(counts["found"] / marked, 4) if marked else None,
        precision=round(counts["true"] / detections, 4) if detections else None,
        false_per_hour=round(counts["false"] * 3600 / scored_s, 2),
        median_delay_s=round(median(delays_s), 3) if delays_s else None,
        longest_delay_s=round(max(delays_s), 3) if delays_s else None,
    )


def as_text(evaluation: Evaluation) -> str:
    """Returns a table with a column for each kind that was scored."""
    titled = {"Spikes": evaluation.spikes, "Runs and seizures": evaluation.runs}
    lines = (
        ("Seconds scored", "scored_s", ".0f"),
        ("Marked", "marked", "d"),
        ("Found", "found", "d"),
        ("Missed", "missed", "d"),
        ("False detections", "false_detections", "d"),
        ("Sensitivity", "sensitivity", ".2f"),
        ("Precision", "precision", ".2f"),
        ("False an hour", "false_per_hour", ".1f"),
        ("Median delay, s", "median_delay_s", ".2f"),
        ("Longest delay, s", "longest_delay_s", ".2f"),
    )
    rows = [["", *(title for title, scores in titled.items() if scores)]]
    for label, name, style in lines:
        values = (getattr(scores, name) for scores in titled.values() if scores)
        rows.append([label, *("n/a" if value is None else format(value, style) for value in values)])
    table = [f"{label:<17}" + "".join(f"{cell:>19}" for cell in cells) for label, *cells in rows]
    return "\n".join(table + [f"{title} are not scored: no mark names any." for title, s in titled.items() if not s])
