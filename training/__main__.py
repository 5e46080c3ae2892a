"""`python -m training FOLDER...`: fits the detector's models, or judges how well they do on people left out."""

import multiprocessing
import os
import tempfile
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TypeVar

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core runs a process of its own

import click
import numpy as np

from espiga_device.detection.models.network import MODELS_FOLDER, load_models
from espiga_firmware.errors import EspigaError

try:
    from training import fitting, judging, seizure_examples, spike_examples
    from training.corpus import FITTABLE_SOURCES, Clip, folds_of_people, read_clips
    from training.examples import Examples
except ModuleNotFoundError as lack:
    raise SystemExit(f'Training needs {lack.name}. In the checkout, run: pip install -e ".[train]"') from None

_MODELS: dict[str, ModuleType] = {"spikes": spike_examples, "seizures": seizure_examples}
_N_FOLDS = 4

Result = TypeVar("Result")
_work: Callable[[int], object]


def _do(number: int) -> object:
    return _work(number)


def _on_all_cores(work: Callable[[int], Result], count: int) -> list[Result]:
    """The workers are forked, so that they share the recordings and the examples without a copy."""
    global _work
    _work = work
    with multiprocessing.get_context("fork").Pool() as pool:
        return pool.map(_do, range(count), chunksize=max(1, count // 100))


def _fit(name: str, clips: Sequence[Clip], left_out: Mapping[Path, Collection[str]], seed: int, share: float) -> None:
    """Writes that model into each folder, fitted without that folder's people."""
    source = _MODELS[name]
    recipe = replace(source.RECIPE, steps=max(40, round(share * source.RECIPE.steps)))
    click.echo(f"{name}: making examples", err=True)
    examples = _examples(source, clips, seed, max(8, round(share * source.N_STRETCHES)))
    for folder, people in left_out.items():
        click.echo(
            f"{name}: fitting to {len(examples.labels):,} examples, less those of {len(people)} people", err=True
        )
        members = _on_all_cores(partial(fitting.fit_member, examples, people, recipe, seed), recipe.members)
        fitting.store(members, recipe, folder / f"{name}.npz")


def _examples(source: ModuleType, clips: Sequence[Clip], seed: int, count: int) -> Examples:
    parts = _on_all_cores(lambda number: source.stretch_examples(clips, np.random.default_rng([seed, number])), count)
    return Examples.joined([part for part in parts if part])


def _judge(clips: Sequence[Clip], folder_of: Mapping[str, Path], seed: int) -> None:
    rng = np.random.default_rng(seed)
    cases = [case for case in judging.cases(clips, rng) if case.person in folder_of]
    events = _on_all_cores(
        lambda number: cases[number].events(load_models(folder_of[cases[number].person])), len(cases)
    )
    click.echo("\n".join(judging.figures(list(zip(cases, events, strict=True)))))
    judged = [clip for clip in clips if clip.person in folder_of]
    click.echo("\n".join(judging.calibration_figures(judged, lambda person: load_models(folder_of[person]), rng)))


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="[default: in the package; when judging, nowhere]"
)
@click.option(
    "--judge",
    type=click.Choice(["people", *sorted(FITTABLE_SOURCES)]),
    help="Leave out each quarter of the people in turn, or a whole source.",
)
@click.option("--seed", default=0, show_default=True)
@click.option(
    "--share", default=1.0, type=click.FloatRange(0, 10), help="Of the usual examples and steps, for a trial."
)
def main(folders: tuple[Path, ...], out: Path | None, judge: str | None, seed: int, share: float) -> None:
    """Fit the spike and seizure networks to the recordings in FOLDERS.

    Each folder has EDF files in µV, which may be gzipped, and an index.csv with the columns file, class, source and,
    where they apply, person and seizure_s. A seizure's file begins at its onset. Only the sources whose terms allow it
    are fitted to: see --judge.

    \b
    Classes of patients: seizure, background, interictal, lpd, gpd, lrda, grda, other
    Without discharges: children, adults, healthy, healthy_uncleaned
    Only judged on: sleep (one channel), discharges (a mean one, peaking at 0.3 s)
    """
    try:
        clips = read_clips(folders)
    except EspigaError as error:
        raise click.ClickException(str(error)) from None
    fittable = [clip for clip in clips if clip.source in FITTABLE_SOURCES]
    if judge is None:
        for name in _MODELS:
            _fit(name, fittable, {out or MODELS_FOLDER: ()}, seed, share)
        return
    with tempfile.TemporaryDirectory() as scratch:
        root = out or Path(scratch)
        if judge == "people":
            folder_of = {person: root / str(fold) for person, fold in folds_of_people(clips, _N_FOLDS).items()}
        elif not (folder_of := {clip.person: root / judge for clip in fittable if clip.source == judge}):
            raise click.BadParameter(f"these folders hold nothing from {judge}", param_hint="--judge")
        left_out = {
            folder: [each for each in folder_of if folder_of[each] == folder]
            for folder in sorted(set(folder_of.values()))
        }
        for name in _MODELS:
            _fit(name, fittable, left_out, seed, share)
        _judge(clips, folder_of, seed)


if __name__ == "__main__":
    main()
