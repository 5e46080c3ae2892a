"""The figures of a training's card, and the card in words."""

import re
from collections.abc import Callable, Sequence
from statistics import fmean

import msgspec

from espiga_device.detection.models.card import Card, ModelName
from espiga_host.evaluation.scores import pooled
from espiga_host.evaluation.scoring import KindTally, Scored
from espiga_host.evaluation.uncertainty import mean_interval, share_interval

_FEWEST_FOR_A_VERDICT = 3  # patients


class PatientFigures(msgspec.Struct, frozen=True):
    seizures: int
    found: int
    interval: tuple[float, float]
    false_alarms_per_day: float | None
    f1: float


class Figures(msgspec.Struct, frozen=True):
    """Seizures and false alarms are counted as SzCORE counts them."""

    sensitivity: float  # the mean over patients
    sensitivity_interval: tuple[float, float]
    seizures: int
    found: int
    hours: float
    false_alarms: int
    false_alarms_per_day: float | None
    median_delay_s: float | None
    f1: float  # the mean over patients
    false_spikes_per_hour: float | None  # in the recordings that are said to have no discharge
    patients: dict[str, PatientFigures]


class Results(msgspec.Struct, frozen=True):
    """Each person was scored by models and thresholds that were made without them."""

    folds: dict[str, int]  # by person
    thresholds: dict[ModelName, str]
    trained: Figures
    shipped: Figures | None  # None if the shipped models could not be loaded
    beats_shipped: bool | None  # None if the difference could be chance
    verdict: str
    unmarked: tuple[str, ...]  # the recordings that were left out
    unreadable: tuple[str, ...]


def figures_of(scored: Sequence[Scored]) -> Figures:
    evaluation = pooled(scored)
    assert evaluation.szcore and evaluation.runs, "the folds hold seizures"
    patients = {
        name: PatientFigures(e.marked, e.found, share_interval(e.found, e.marked), e.false_alarms_per_day, e.f1 or 0.0)
        for name, e in evaluation.szcore.subjects.items()
        if e.marked
    }
    shares, overall = [each.found / each.seizures for each in patients.values()], evaluation.szcore.overall
    clean = [each for each in scored if "spike" in each.kinds and not any(map(_has_marks, each.kinds.values()))]
    spikes = pooled(clean).spikes if clean else None
    return Figures(
        sensitivity=round(fmean(shares), 4),
        sensitivity_interval=share_interval(sum(shares), len(shares)),
        seizures=overall.marked,
        found=overall.found,
        hours=round(overall.scored_s / 3600, 3),
        false_alarms=overall.false_alarms,
        false_alarms_per_day=overall.false_alarms_per_day,
        median_delay_s=evaluation.runs.median_delay_s,
        f1=round(fmean(each.f1 for each in patients.values()), 4),
        false_spikes_per_hour=spikes.false_per_hour if spikes else None,
        patients=patients,
    )


def _has_marks(tally: KindTally) -> bool:
    return bool(tally.outcomes.get("found") or tally.outcomes.get("missed"))


def compared(trained: Figures, shipped: Figures | None, n_known: int) -> tuple[bool | None, str]:
    """Returns whether the new models beat the shipped ones, and that in words. `n_known` people are known to those."""
    if shipped is None:
        return None, "There were no shipped models for these features to compare with."
    gains = [own.f1 - shipped.patients[name].f1 for name, own in trained.patients.items()]
    low, high = mean_interval(gains)
    is_better = None if len(gains) < _FEWEST_FOR_A_VERDICT or low <= 0 <= high else low > 0
    verdict = {
        True: "These models beat the shipped ones on the people left out",
        False: "These models do not beat the shipped ones on the people left out, and are worse",
        None: "These models do not clearly beat the shipped ones on the people left out",
    }[is_better]
    verdict += f": the mean F1 is {trained.f1:.2f} against {shipped.f1:.2f} (difference {low:+.2f} to {high:+.2f})."
    if n_known:
        verdict += (
            f" The shipped models were fitted to {n_known} of these people. That flatters them, and any model that "
            "went on from them."
        )
    return is_better, verdict


def headline(figures: Figures) -> str:
    low, high = figures.sensitivity_interval
    delay = "" if figures.median_delay_s is None else f" The median delay is {figures.median_delay_s:.1f} s."
    return (
        f"On people left out, sensitivity is {figures.sensitivity:.2f} as a mean over {len(figures.patients)} patients "
        f"(95% interval {low:.2f} to {high:.2f}), with {_number(figures.false_alarms_per_day, 1)} false alarms a day "
        f"({figures.false_alarms} in {figures.hours:.1f} h).{delay}"
    )


def card_in_words(card: Card, results: Results) -> str:
    """Returns `card.md`."""
    both = [results.trained, *filter(None, [results.shipped])]
    rows: Sequence[tuple[str, Callable[[Figures], str]]] = (
        ("Sensitivity, mean over patients", lambda e: f"{e.sensitivity:.2f} ({_range(e.sensitivity_interval)})"),
        ("Seizures found", lambda e: f"{e.found} of {e.seizures}"),
        ("False alarms a day", lambda e: _number(e.false_alarms_per_day, 1)),
        ("Median delay, s", lambda e: _number(e.median_delay_s, 1)),
        ("F1, mean over patients", lambda e: f"{e.f1:.2f}"),
        ("False spikes an hour in EEG with no discharge", lambda e: _number(e.false_spikes_per_hour, 1)),
    )
    archives = {entry.archive: [each for each in card.data if each.archive == entry.archive] for entry in card.data}
    n_left_out = len(results.unmarked) + len(results.unreadable)
    options = ", ".join(f"{key} {_option(value)}" for key, value in card.options.items())
    parts = (
        "# Model card",
        f"{headline(results.trained)} {results.verdict}",
        "Espiga is for research and teaching. It is not a certified medical device.",
        "## Models",
        _table(
            ("Model", "Origin", "Threshold"),
            [(name, entry.origin, results.thresholds[name]) for name, entry in card.models.items()],
        ),
        f"The seed was {card.seed}, and the features are at version {card.features_version}. "
        f"The options were {options}.",
        "## People left out",
        f"The people were dealt into {max(results.folds.values())} folds. Each fold was scored by models that were "
        "fitted to the others, at thresholds that were chosen on the others. Seizures and false alarms are counted as "
        "SzCORE counts them, and intervals have 95% confidence.",
        _table(
            ("Figure", "These models", "Shipped models")[: len(both) + 1],
            [(name, *map(cell, both)) for name, cell in rows],
        ),
        _table(
            ("Patient", "Fold", "Seizures found", "Sensitivity", "False alarms a day"),
            [
                (
                    name,
                    str(results.folds[name]),
                    f"{each.found} of {each.seizures}",
                    f"{each.found / each.seizures:.2f} ({_range(each.interval)})",
                    _number(each.false_alarms_per_day, 1),
                )
                for name, each in results.trained.patients.items()
            ],
        ),
        "## Data",
        _table(
            ("Archive", "People", "Recordings", "Hours", "Seizures"),
            [
                (
                    name,
                    str(len({entry.person for entry in own})),
                    str(len(own)),
                    f"{sum(entry.duration_s for entry in own) / 3600:.2f}",
                    str(sum(entry.seizures for entry in own)),
                )
                for name, own in archives.items()
            ],
        ),
        f"`card.json` lists each recording with its checksum. Recordings left out: {n_left_out}.",
    )
    return "\n\n".join(parts) + "\n"


def _number(value: float | None, decimals: int) -> str:
    return "n/a" if value is None else f"{value:.{decimals}f}"


def _option(value: object) -> str:
    return " ".join(value) if isinstance(value, tuple | list) else "all" if value is None else str(value)


def _range(interval: tuple[float, float]) -> str:
    return f"{interval[0]:.2f} to {interval[1]:.2f}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        plain = (re.sub(r"([\\|<>\[\]`*&])", r"\\\1", " ".join(cell.split())) for cell in cells)
        return f"| {' | '.join(plain)} |"

    return "\n".join((line(header), "|---" * len(header) + "|", *map(line, rows)))
