"""The process in which one scenario's daemon runs. It takes a trial on standard input, and gives back what it saw."""

import pickle
import signal
import sys
from array import array
from dataclasses import dataclass

from espiga_device.alarms.state import LampChange
from espiga_device.bench.fault_injection import FaultInjector
from espiga_device.bench.probes import SignalTime, Timings, WatchedPins
from espiga_device.bench.trial import Trial
from espiga_device.monitor.assembly import Machine, open_monitor, open_planned_pins
from espiga_firmware.errors import EspigaError
from espiga_firmware.simulated.pins import SimulatedPins


@dataclass(frozen=True)
class Observations:
    pin_changes: list[tuple[float, str, bool]]
    decisions: list[LampChange]
    read_delays_us: "array[int]"


def observe(trial: Trial) -> Observations:
    scenario, alarms, now_s = trial.scenario, trial.plan.config.alarms, SignalTime()
    pins = open_planned_pins(trial.plan)
    loopback = {str(name): bcm for name, bcm in scenario.loopback.items()}
    if isinstance(pins, SimulatedPins):
        for name, bcm in loopback.items():
            pins.connect(alarms.pins()[f"{name}_pin"], bcm)
    watched, injector = WatchedPins(pins, alarms, loopback, now_s), FaultInjector(scenario, pins, now_s)
    with open_monitor(trial.plan, Machine(injector.wall_clock_s, injector.sync, watched)) as monitor:
        for number in (signal.SIGINT, signal.SIGTERM):  # the pins must be left switched off
            signal.signal(number, lambda *_: monitor.stop())
        now_s.acquisition = monitor.acquisition
        monitor.listeners.append(timings := Timings(monitor.acquisition))
        watched.start()
        injector.start(monitor)
        monitor.run()
        pin_changes = list(watched.changes)
    return Observations(pin_changes, timings.decisions, timings.read_delays_us)


def main() -> None:
    result: Observations | EspigaError
    try:
        result = observe(pickle.load(sys.stdin.buffer))
    except EspigaError as error:
        result = error
    pickle.dump(result, sys.stdout.buffer)
