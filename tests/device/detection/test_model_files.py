import hashlib
import io
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from espiga_device.detection.models.card import MODEL_NAMES
from espiga_device.detection.models.files import SHIPPED_FOLDER, encode_network, load_models
from espiga_device.detection.models.network import Network
from tests.host.synthetic_files import write_patient


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.yaml").write_text("detection: {model: models}")
    return shutil.copytree(SHIPPED_FOLDER, tmp_path / "models", ignore=shutil.ignore_patterns("*.py", "__pycache__"))


def edit_card(folder, change):
    card = json.loads((folder / "card.json").read_text())
    change(card)
    (folder / "card.json").write_text(json.dumps(card))


def put(folder, name, content):
    """Replaces a model, and makes the card agree."""
    (folder / f"{name}.npz").write_bytes(content)
    edit_card(folder, lambda card: card["models"][name].update(sha256=hashlib.sha256(content).hexdigest()))


def with_arrays(folder, **arrays):
    np.savez(content := io.BytesIO(), **{**np.load(folder / "seizures.npz"), **arrays})
    put(folder, "seizures", content.getvalue())


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


DAMAGE = {
    "no folder": (shutil.rmtree, "is no folder"),
    "a model missing": (lambda folder: (folder / "spikes.npz").unlink(), "lack spikes.npz"),
    "cut short": (lambda folder: (folder / "spikes.npz").write_bytes(b"PK\3\4"), "is damaged"),
    "swapped": (lambda folder: put(folder, "seizures", (folder / "spikes.npz").read_bytes()), "a model of spikes"),
    "card cut short": (lambda folder: (folder / "card.json").write_text("{"), "card.json is damaged"),
    "newer": (lambda folder: edit_card(folder, lambda card: card.update(format_version=9)), "newer Espiga"),
    "other features": (lambda folder: edit_card(folder, lambda card: card.update(features_version=0)), "train` again"),
    "a layer": (lambda folder: with_arrays(folder, own_biases=np.ones((3, 2), np.int16)), "does not fit"),
    "no threshold": (lambda folder: with_arrays(folder, threshold=np.nan), "not of the right kind"),
    "a bomb": (lambda folder: with_arrays(folder, extra=np.zeros(17 << 20, np.int8)), "MB"),
    "a pickle": (lambda folder: put(folder, "seizures", pickle.dumps(Trap(folder / "ran"))), "not a model"),
    "a pickle inside": (lambda folder: with_arrays(folder, threshold=np.array(Trap(folder / "ran"))), "not a model"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_or_mismatched_models_are_refused_and_run_no_code(folder, espiga, damage):
    spoil, cause = DAMAGE[damage]
    spoil(folder)
    recording, config = write_patient(folder.parent / "eeg.edf", 2), folder.parent / "mine.yaml"
    for command in (("analyze", recording), ("run", "--port", "0", "--duration", "1")):
        done = espiga(*command, "--config", config, "--out", folder.parent / "out")
        assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
        assert cause in done.stderr
    assert not (folder / "ran").exists()
    assert not (folder.parent / "out").exists()


def test_the_threshold_in_the_file_decides_and_a_changed_model_is_analysed_again(folder, espiga):
    command = "analyze", write_patient(folder.parent / "eeg.edf", 14), "--config", folder.parent / "mine.yaml"
    assert " 1 spike," in espiga(*command, "--out", folder.parent / "out").stdout
    put(folder, "spikes", encode_network(Network(load_models().spikes.parts, threshold=50), "spikes"))
    assert " 0 spikes," in espiga(*command, "--out", folder.parent / "out").stdout


def test_a_session_whose_models_are_gone_is_not_analysed_with_others_in_silence(folder, espiga):
    session = folder.parent / "session"
    espiga(
        "run", "--config", folder.parent / "mine.yaml", "--duration", 2, "--speed", "max", "--port", 0, "--out", session
    )
    assert espiga("analyze", session, "--out", folder.parent / "first").returncode == 0
    shutil.rmtree(folder)
    assert "no longer there" in espiga("analyze", session, "--out", folder.parent / "second").stderr


def test_the_shipped_models_are_small():
    assert sum((SHIPPED_FOLDER / f"{name}.npz").stat().st_size for name in MODEL_NAMES) <= 1_000_000
