"""A scenario made ready to run: on the simulator, or on the board of a configuration."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from espiga_device.alarms.settings import AlarmSettings
from espiga_device.bench.scenario import CONVERTER_FAULTS, SCENARIO_VERSION, Patient, Scenario
from espiga_device.configuration.config import Config, load_with_converter
from espiga_device.eeg.recording import Recording
from espiga_device.monitor.plan import Plan, plan_run
from espiga_device.patient.synthetic import SyntheticPatient
from espiga_firmware.converters.converter import RATE_HZ, ConverterSettings
from espiga_firmware.drivers import pins_used
from espiga_firmware.errors import EspigaError
from espiga_firmware.simulated.simulation import Fault

_WIRING_KEYS = (
    "gpio_backend",
    "active_level",
    *(key for key in AlarmSettings.__struct_fields__ if key.endswith("_pin")),
)


class NeedsSimulator(Exception):
    """The scenario cannot run on a real board; the message says why."""


@dataclass(frozen=True)
class Trial:
    name: str
    scenario: Scenario
    plan: Plan


def prepare(
    path: Path, folder: Path, board: Config | None, strict: bool | None, open_recording: Callable[[Path], Recording]
) -> Trial:
    """Reads and checks the scenario, and makes no file. Its session will be `folder`."""
    scenario = load_with_converter(path, Scenario, SCENARIO_VERSION)
    name = scenario.name or path.stem
    try:
        config = _configuration(scenario, folder, board, scenario.strict if strict is None else strict)
        scenario = replace(scenario, config=config)
        _check_pins(scenario)
        patient = scenario.patient or Patient()
        plan = plan_run(
            config,
            replay=None if scenario.replay is None else open_recording(path.parent / scenario.replay),
            patient=SyntheticPatient(
                config.channels, patient.seed, patient.script, hum_uv=patient.hum_uv, ecg_uv=patient.ecg_uv
            ),
            faults=tuple(
                Fault(fault.kind, fault.at_s, fault.duration_s, scenario.inputs_of(fault))
                for fault in scenario.faults
                if fault.kind in CONVERTER_FAULTS
            ),
            speed=scenario.speed,
            duration_s=scenario.duration_s,
            out=folder,
        )
        # A replay may end sooner, and what is expected after its end could never fail.
        played_s = (plan.source.n_samples or 0) / RATE_HZ
        if played_s < scenario.duration_s - 1 / RATE_HZ:
            raise EspigaError(f"`replay` lasts only {played_s:g} s. Shorten `duration_s` to that.")
    except (EspigaError, ValueError) as error:
        raise EspigaError(f"{path}: {error}") from error
    return Trial(name, scenario, plan)


def _configuration(scenario: Scenario, folder: Path, board: Config | None, strict: bool) -> Config:
    config = scenario.config
    converter = replace(config.converter_in_use, simulated=True)
    alarms = replace(config.alarms, gpio_backend="simulated")
    if board is not None:
        converter = board.converter or converter
        alarms = replace(alarms, **{key: getattr(board.alarms, key) for key in _WIRING_KEYS})
        config = replace(config, electrodes=board.electrodes, converter=None, alarms=alarms)
        if not converter.simulated:
            _check_runs_on_a_board(scenario, converter)
    if scenario.test_signal:
        if not hasattr(converter, "source"):
            raise EspigaError(f"the {converter.type} has no test signal. Use `patient` or `replay`.")
        converter = replace(converter, source="test_signal")
    return replace(
        config,
        converter=converter,
        alarms=alarms,
        simulation=replace(config.simulation, strict=strict),
        # The bench minds only its own session, and leaves the page's port to a monitor that may be running.
        recording=replace(config.recording, folder=str(folder.parent), at_start=True, roll_over_h=24, warn_below_mb=0),
        bedside=replace(config.bedside, enabled=False),
    )


def _check_runs_on_a_board(scenario: Scenario, converter: ConverterSettings) -> None:
    obstacles = {
        "it plays a signal that only a simulated converter can see": not scenario.test_signal,
        f"the {converter.type} has no test signal": not hasattr(converter, "source"),
        "it breaks the converter": any(fault.kind in CONVERTER_FAULTS for fault in scenario.faults),
        "it presses the button": any(action.do == "press_button" for action in scenario.actions),
        "it does not run in real time": scenario.speed != 1,
    }
    if reason := next((reason for reason, applies in obstacles.items() if applies), None):
        raise NeedsSimulator(f"not for a real board: {reason}")


def _check_pins(scenario: Scenario) -> None:
    config = scenario.config
    own = config.alarms.pins()
    named = (*scenario.loopback, *(expectation.pin for expectation in scenario.expect.pins))
    pressed = ["button" for action in scenario.actions if action.do == "press_button"]
    if absent := [pin for pin in (*named, *pressed) if f"{pin}_pin" not in own]:
        raise EspigaError(f"the scenario needs the {absent[0]} pin. Set `alarms.{absent[0]}_pin`.")
    taken = [*own.values(), *(pins_used(config.converter) if config.converter else ()), *scenario.loopback.values()]
    if twice := [bcm for bcm in scenario.loopback.values() if taken.count(bcm) > 1]:
        raise EspigaError(f"`loopback` uses BCM {twice[0]}, which has another job. Choose a free pin.")
