"""The training's examples, and the way from a fitted network to the one that the monitor runs."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from edfio import Edf, EdfSignal

from espiga_device.detection.models.network import MODELS_FOLDER, Network, load_models
from espiga_device.eeg.electrodes import TEN_TWENTY
from tests.device.detection.signals import channels_named, patient
from training import seizure_examples, spike_examples
from training.corpus import folds_of_people, read_clips
from training.examples import Recipe

ROOT = Path(__file__).parents[2]
SERIES = [("spike", at_s) for at_s in np.arange(1, 39, 1.1)]
CLIPS = (  # class, person, source, and what happens
    ("healthy", "ada", "eegmat", ()),
    ("children", "ben", "nasrabadi", [("pop", 9)]),
    ("background", "cy", "chb-mit", ()),
    ("seizure", "cy", "chb-mit", [("seizure", 0, 30)]),
    ("lpd", "di", "sparcnet", SERIES),
    ("lrda", "ed", "sparcnet", ()),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("recordings"), ["file,class,person,source,seizure_s"]
    for seed, (kind, person, source, script) in enumerate(CLIPS):
        samples_uv = patient(40, *script, channels=channels_named(TEN_TWENTY), seed=seed)
        signals = [
            EdfSignal(row - row.mean(), 250, label=name) for name, row in zip(TEN_TWENTY, samples_uv, strict=True)
        ]
        Edf(signals).write(folder / f"{kind}.edf")
        rows.append(f"{kind}.edf,{kind},{person},{source},{30 if kind == 'seizure' else ''}")
    (folder / "index.csv").write_text("\n".join(rows))
    return folder


@pytest.mark.parametrize("model", ["spikes", "seizures"])
def test_examples_are_seeded_and_are_what_the_shipped_network_was_fitted_to(folder, model):
    """If a feature changes and the weights are not fitted again, they no longer tell the examples apart."""
    source, clips = {"spikes": spike_examples, "seizures": seizure_examples}[model], read_clips([folder])
    parts = [source.stretch_examples(clips, np.random.default_rng(seed)) for seed in range(25)]
    examples = type(parts[0]).joined([part for part in parts if part])
    assert np.array_equal(source.stretch_examples(clips, np.random.default_rng(0)).inputs, parts[0].inputs)
    assert set(examples.people.flat) <= set(folds_of_people(clips, 4))
    logits = getattr(load_models(), model).logits(examples.inputs.astype(float), examples.present)
    assert np.mean(logits[examples.labels, None] > logits[~examples.labels]) > 0.9


def test_the_shipped_models_are_small():
    assert 0 < sum(path.stat().st_size for path in MODELS_FOLDER.iterdir()) <= 1_000_000


def test_the_monitor_computes_what_was_fitted_whatever_the_order_of_the_traces(tmp_path):
    torch = pytest.importorskip("torch", reason="needs the train extra")
    from training.fitting import Member, store

    torch.manual_seed(0)
    members, rng = [Member(10, (12, 8, 6)) for _ in range(2)], np.random.default_rng(0)
    store(members, Recipe((12, 8, 6), 2, 0, 0, 0, 0, 0, threshold=1.5), tmp_path / "model.npz")
    inputs, present = 2 * rng.standard_normal((50, 8, 10)), (rng.random((50, 8)) < 0.7) | (np.arange(8) == 0)
    fitted = sum(member(torch.tensor(inputs).float(), torch.tensor(present).float()) for member in members) / 2
    logits = Network(tmp_path / "model.npz").logits(inputs, present)
    assert logits == pytest.approx(fitted.detach().numpy() - 1.5, abs=0.005)
    assert np.array_equal(Network(tmp_path / "model.npz").logits(inputs[:, ::-1], present[:, ::-1]), logits)


def test_the_command_fits_both_models(folder, tmp_path):
    pytest.importorskip("torch", reason="needs the train extra")
    subprocess.run(
        [sys.executable, "-m", "training", folder, "--out", tmp_path, "--share", "0.002"], cwd=ROOT, check=True
    )
    assert load_models(tmp_path)
