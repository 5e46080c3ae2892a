"""The record that a converter's file defines under the name `DRIVER`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from espiga_firmware.converters.converter import DEFAULT_INPUTS, Converter, ConverterSettings, Scale, Wiring

Settings = TypeVar("Settings", bound=ConverterSettings)


@dataclass(frozen=True)
class Driver(Generic[Settings]):
    settings: type[Settings]
    scale: Callable[[Settings], Scale]
    pins: Callable[[Settings], Mapping[int, str]]  # the BCM numbers that the board takes, and what for
    open: Callable[[Settings, Wiring], Converter]
    # Its last two arguments are a `Simulation` and a `SignalClock`, from the `simulated` layer above this one.
    simulate: Callable[[Settings, Wiring, Any, Any], Converter] | None = None
    faults: frozenset[str] = frozenset()  # the kinds of fault that the simulated twin acts on
    n_inputs: Callable[[Settings], int] = lambda settings: DEFAULT_INPUTS
