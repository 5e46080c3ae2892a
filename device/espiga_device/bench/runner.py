"""Runs one scenario from start to verdict."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from espiga_device.bench.checks import alarm_delays_ms, check_pin, check_session
from espiga_device.bench.outcome import Check, Outcome, PinChange
from espiga_device.bench.rig import Observations
from espiga_device.bench.trial import NeedsSimulator, Trial, prepare
from espiga_device.configuration.config import load_config
from espiga_device.formats.edf import open_edf
from espiga_device.formats.session_folders import RAW_FILE
from espiga_device.formats.summary import read_summary
from espiga_device.formats.tables import read_events
from espiga_firmware.errors import EspigaError

_RIG = (sys.executable, "-P", "-c", "from espiga_device.bench.rig import main; main()")
_SPARE_S = 120.0  # beyond the scenario's own length, before the daemon counts as hung

StrPath = str | os.PathLike[str]


def run_scenario(
    scenario: StrPath | Mapping[str, Any],
    *,
    config: StrPath | None = None,
    strict: bool | None = None,
    out: StrPath | None = None,
) -> Outcome:
    """Play a scenario, given as a YAML file or as the mapping that one would hold, to a daemon of its own.

    `config` names a configuration whose board and pins are used in place of the simulator. `strict` overrides the
    scenario's own setting. The session is kept only if `out` names a folder for it.
    """
    with tempfile.TemporaryDirectory(prefix="espiga-bench-") as scratch:
        path = Path(scratch, "scenario.yaml") if isinstance(scenario, Mapping) else Path(scenario)
        if isinstance(scenario, Mapping):
            replay = {"replay": str(Path(scenario["replay"]).resolve())} if scenario.get("replay") else {}
            path.write_text(yaml.safe_dump({**scenario, **replay}), encoding="utf-8")
        board = None if config is None else load_config(Path(config))
        try:
            outcome = run_trial(prepare(path, Path(out or Path(scratch, "session")), board, strict, open_edf))
        except NeedsSimulator as reason:
            return Outcome(path.stem, skipped=str(reason))
        return outcome if out else replace(outcome, session=None)


def run_trial(trial: Trial) -> Outcome:
    scenario, folder = trial.scenario, trial.plan.out
    assert folder
    seen = _run_rig(trial)
    if isinstance(seen, str):
        return Outcome(trial.name, (Check("the daemon runs to the end", False, seen),))
    pin_changes = tuple(PinChange(*change) for change in seen.pin_changes)
    summary, events = read_summary(folder), read_events(folder)
    checks = (
        *(check_pin(expectation, pin_changes, scenario.duration_s) for expectation in scenario.expect.pins),
        *check_session(trial, open_edf(folder / RAW_FILE), summary, events),
    )
    return Outcome(
        name=trial.name,
        checks=checks,
        duration_s=scenario.duration_s,
        pin_changes=pin_changes,
        events=tuple(events),
        samples_lost=summary.samples_lost,
        read_delays_ms=tuple(delay_us / 1000 for delay_us in seen.read_delays_us),
        alarm_delays_ms=tuple(alarm_delays_ms(seen.decisions, pin_changes, scenario.speed)),
        session=folder,
    )


def _run_rig(trial: Trial) -> Observations | str:
    """Returns the rig's observations, or why it died. An absent board raises an error."""
    timeout_s = trial.scenario.duration_s / trial.scenario.speed + _SPARE_S
    try:
        rig = subprocess.run(_RIG, input=pickle.dumps(trial), capture_output=True, timeout=timeout_s, check=False)
    except subprocess.TimeoutExpired:
        return f"it had not ended after {timeout_s:.0f} s"
    if rig.returncode:
        last_lines = rig.stderr.decode(errors="replace").strip().splitlines()[-3:]
        return f"it ended with code {rig.returncode}. {' '.join(last_lines)}"
    seen: Observations | EspigaError = pickle.loads(rig.stdout)
    if isinstance(seen, EspigaError):
        raise seen
    return seen
