"""Finds a converter's driver by name: one of ours, or the path of a user's own file."""

import sys
import zlib
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from espiga_firmware.converters.converter import MAX_INPUTS, Converter, ConverterSettings, Scale, Wiring
from espiga_firmware.converters.driver import Driver
from espiga_firmware.errors import EspigaError
from espiga_firmware.simulated.simulation import Fault, Simulation

_BUILT_IN = ("ads1299", "cyton", "mcp3208")


def converter_types() -> list[str]:
    return list(_BUILT_IN)


def settings_type(type_name: str) -> type[ConverterSettings]:
    return _driver(type_name).settings


def scale_of(settings: ConverterSettings) -> Scale:
    return _driver(settings.type).scale(settings)


def pins_used(settings: ConverterSettings) -> Mapping[int, str]:
    return _driver(settings.type).pins(settings)


def check_faults(settings: ConverterSettings, faults: Iterable[Fault]) -> None:
    """Refuses a fault that this converter's twin cannot suffer, which would otherwise pass as one survived."""
    known = _driver(settings.type).faults
    for fault in faults:
        if fault.kind not in known:
            choices = ", ".join(sorted(known)) or "none"
            raise EspigaError(f"The simulated {settings.type} has no fault `{fault.kind}`. Its faults are: {choices}.")


def open_converter(settings: ConverterSettings, wiring: Wiring, simulation: Simulation | None) -> Converter:
    """The real board, or with a `simulation` its twin. An absent board is a `HardwareError`, here or from `start`."""
    driver = _driver(settings.type)
    if not 1 <= wiring.n_inputs <= MAX_INPUTS:
        raise EspigaError(f"A converter has {MAX_INPUTS} inputs. List 1 to {MAX_INPUTS} electrodes.")
    if simulation is None:
        return driver.open(settings, wiring)
    if driver.simulate is None:
        raise EspigaError(f"The {settings.type} driver has no simulated twin. Use the real board, or another type.")
    check_faults(settings, simulation.faults)
    # Imported here because they, in turn, import this package.
    from espiga_firmware.simulated.signal_clock import SignalClock, SimulatedConverter

    clock = SignalClock(simulation)
    return SimulatedConverter(driver.simulate(settings, wiring, simulation, clock), clock)


@cache
def _driver(type_name: str) -> Driver[Any]:
    if type_name in _BUILT_IN:
        driver: Driver[Any] = import_module(f"{__package__}.{type_name}").DRIVER
        return driver
    if type_name.endswith(".py"):
        return _users_driver(Path(type_name))
    raise EspigaError(
        f"There is no converter of type `{type_name}`. "
        f"Choose from {', '.join(_BUILT_IN)}, or give the path of your own driver's .py file."
    )


def _users_driver(path: Path) -> Driver[Any]:
    if not path.is_file():
        raise EspigaError(f"The converter's driver {path} does not exist. Correct the path in `type`.")
    module = ModuleType(f"espiga_converter_{zlib.crc32(bytes(path)):08x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # msgspec and dataclasses look annotations up there
    try:
        exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    except Exception as error:
        raise EspigaError(f"The driver {path} does not load: {error!r}. Run it with Python to see where.") from None
    driver = getattr(module, "DRIVER", None)
    if not isinstance(driver, Driver):
        raise EspigaError(f"{path} is not a converter's driver. It must define `DRIVER = Driver(...)`.")
    return driver
