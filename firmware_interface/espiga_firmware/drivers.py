"""Finds a converter's driver by its `type`, and opens it on the real board or on its simulated twin.

A built-in driver is the `DRIVER` of `converters/<type>.py`. Its twin, if it has one, is `simulate` and `FAULTS` in
`simulated/<type>_twin.py`. A user's own file holds both in its `DRIVER`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Any

from espiga_firmware import converters, simulated
from espiga_firmware.converters.converter import MAX_INPUTS, Converter, ConverterSettings, Scale, Wiring
from espiga_firmware.converters.driver import Driver
from espiga_firmware.errors import EspigaError
from espiga_firmware.simulated.signal_clock import SignalClock, SimulatedConverter
from espiga_firmware.simulated.simulation import Fault, Simulation
from espiga_firmware.users_file import load_users_file


def converter_types() -> list[str]:
    return [name for name in _module_names(converters) if _built_in_driver(name)]


def settings_type(type_name: str) -> type[ConverterSettings]:
    return _driver(type_name).settings


def scale_of(settings: ConverterSettings) -> Scale:
    return _driver(settings.type).scale(settings)


def pins_used(settings: ConverterSettings) -> Mapping[int, str]:
    return _driver(settings.type).pins(settings)


def check_inputs(settings: ConverterSettings, n_used: int) -> None:
    """Refuses more electrodes than the converter has inputs."""
    n_inputs = min(_driver(settings.type).n_inputs(settings), MAX_INPUTS)
    if not 1 <= n_used <= n_inputs:
        name = Path(settings.type).stem
        raise EspigaError(f"This {name} has {n_inputs} inputs, not {n_used}. List 1 to {n_inputs} `electrodes`.")


def check_faults(settings: ConverterSettings, faults: Iterable[Fault]) -> None:
    """Refuses a fault that this converter's twin does not simulate, since a scenario with it would always pass."""
    known = _driver(settings.type).faults
    for fault in faults:
        if fault.kind not in known:
            choices = ", ".join(sorted(known)) or "none"
            name = Path(settings.type).stem
            raise EspigaError(f"The simulated {name} has no fault `{fault.kind}`. Its faults are: {choices}.")


def open_converter(settings: ConverterSettings, wiring: Wiring, simulation: Simulation | None) -> Converter:
    """Opens the real board, or its twin if given a `simulation`. An absent board raises here or in `start`."""
    driver = _driver(settings.type)
    check_inputs(settings, wiring.n_inputs)
    if simulation is None:
        return driver.open(settings, wiring)
    if driver.simulate is None:
        raise EspigaError(f"The {settings.type} driver has no simulated twin. Use the real board, or another type.")
    check_faults(settings, simulation.faults)
    clock = SignalClock(simulation)
    return SimulatedConverter(driver.simulate(settings, wiring, simulation, clock), clock)


@cache
def _driver(type_name: str) -> Driver[Any]:
    if type_name in _module_names(converters) and (driver := _built_in_driver(type_name)):
        return driver
    if type_name.endswith(".py"):
        return _users_driver(Path(type_name))
    raise EspigaError(
        f"There is no converter of type `{type_name}`. "
        f"Choose from {', '.join(converter_types())}, or give the path of your own driver's .py file."
    )


def _built_in_driver(name: str) -> Driver[Any] | None:
    """Returns None for a module that defines no driver, such as a table of registers."""
    driver: Driver[Any] | None = getattr(import_module(f"{converters.__name__}.{name}"), "DRIVER", None)
    if driver is None or f"{name}_twin" not in _module_names(simulated):
        return driver
    twin = import_module(f"{simulated.__name__}.{name}_twin")
    return replace(driver, simulate=twin.simulate, faults=twin.FAULTS)


def _module_names(package: ModuleType) -> list[str]:
    return [module.name for module in iter_modules(package.__path__)]


def _users_driver(path: Path) -> Driver[Any]:
    driver = getattr(load_users_file(path, "converter's driver", "type"), "DRIVER", None)
    if not isinstance(driver, Driver):
        raise EspigaError(f"{path} is not a converter's driver. It must define `DRIVER = Driver(...)`.")
    return driver
