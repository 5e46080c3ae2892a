"""Fits a network of the product's shape with PyTorch, and stores it for `discharges.network` to run."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from espiga_device.detection.models.network import FORMAT_VERSION, LAYERS, WEIGHT_STEPS
from espiga_device.eeg.recording import Samples
from training.examples import Examples, Recipe

_BATCH = 256
_ROUNDS = 4
_EASY_SHARE = 0.04  # how often an example that is already right is drawn, beside one that is wholly wrong


class Member(nn.Module):
    def __init__(self, n_features: int, widths: tuple[int, int, int]) -> None:
        super().__init__()
        first, second, third = widths
        self.trace, self.own, self.others = (
            nn.Linear(n_features, first),
            nn.Linear(first, second),
            nn.Linear(first, second),
        )
        self.pooled, self.out = nn.Linear(2 * second, third), nn.Linear(third, 1)

    def forward(self, inputs: torch.Tensor, present: torch.Tensor) -> torch.Tensor:
        mask = present[..., None]
        each = self.trace(inputs).relu()
        each = (self.own(each) + self.others((each * mask).amax(dim=1))[:, None]).relu() * mask
        pooled = torch.cat((each.amax(dim=1), each.sum(dim=1) / mask.sum(dim=1)), dim=1)
        return self.out(self.pooled(pooled).relu())[:, 0]


def store(members: Sequence[Member], recipe: Recipe, path: Path) -> None:
    stored = {}
    for layer in LAYERS:
        stored[f"{layer}_weights"] = np.stack([getattr(each, layer).weight.detach().numpy().T for each in members])
        stored[f"{layer}_biases"] = np.stack([getattr(each, layer).bias.detach().numpy() for each in members])
    stored["out_biases"] = stored["out_biases"] - recipe.threshold
    assert max(np.abs(values).max() for values in stored.values()) * WEIGHT_STEPS < 2**15, "a weight is too large"
    whole = {name: np.rint(values * WEIGHT_STEPS).astype(np.int16) for name, values in stored.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(path, format_version=FORMAT_VERSION, **whole)


def fit_member(examples: Examples, left_out: Collection[str], recipe: Recipe, seed: int, number: int) -> Member:
    """Fits to every example that holds nothing of the people left out."""
    weights = examples.weights.astype(float) * ~np.isin(examples.people, list(left_out)).any(axis=1)
    torch.set_num_threads(1)
    torch.manual_seed(100 * seed + number)
    torch.set_flush_denormal(True)
    member = Member(examples.inputs.shape[2], recipe.widths)
    optimiser = torch.optim.AdamW(
        member.parameters(), recipe.learning_rate, weight_decay=recipe.weight_decay, fused=True
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, recipe.learning_rate, total_steps=recipe.steps, pct_start=0.1
    )
    inputs, present, labels = map(torch.from_numpy, (examples.inputs, examples.present, examples.labels))
    # Drawing noise costs more than a step does, so each step takes its own slice of one draw.
    noise = recipe.input_noise * torch.randn(16 * _BATCH, *inputs.shape[1:])
    rng, urgency = np.random.default_rng([seed, number]), np.ones(len(weights))
    for finished in range(_ROUNDS):
        # Most examples are soon easy. The hard ones are drawn more often and count for less, which keeps the aim.
        if finished:
            urgency = _EASY_SHARE + _errors(member, inputs, present, labels)
        chances = weights * urgency / (weights @ urgency)
        counts_for = torch.from_numpy((weights @ urgency) / weights.sum() / urgency).float()
        for rows in torch.from_numpy(rng.choice(len(weights), (recipe.steps // _ROUNDS, _BATCH), p=chances)):
            start = rng.integers(len(noise) - _BATCH)
            logits = member(
                inputs.index_select(0, rows).float().add_(noise[start : start + _BATCH]), present[rows].float()
            )
            if_positive = torch.log(recipe.doubt + (1 - recipe.doubt) * torch.sigmoid(logits) + 1e-12)
            loss = -(torch.where(labels[rows], if_positive, functional.logsigmoid(-logits)) * counts_for[rows]).mean()
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
    return member


@torch.no_grad()
def _errors(member: Member, inputs: torch.Tensor, present: torch.Tensor, labels: torch.Tensor) -> Samples:
    parts = zip(inputs.split(_BATCH), present.split(_BATCH), strict=True)
    logits = torch.cat([member(each.float(), mask.float()) for each, mask in parts])
    return (torch.sigmoid(logits) - labels.float()).abs().sqrt().double().numpy()
