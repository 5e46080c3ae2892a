"""The hardware-in-the-loop bench: a scenario is played to the real daemon, and its pins and files are judged."""

from espiga_device.bench.outcome import Check, Outcome, PinChange
from espiga_device.bench.runner import run_scenario

__all__ = ["Check", "Outcome", "PinChange", "run_scenario"]
