import json
import subprocess
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[1] / "stored" / "converter" / "lines.py"
PROBE = """
import json
import typing


def simulate(settings, wiring, simulation, clock):
    handed = dict(wiring=wiring, simulation=simulation, signal=simulation.signal, clock=clock)
    handed["fault"] = typing.get_args(typing.get_type_hints(type(simulation))["faults"])[0]
    with open(__file__ + ".json", "w") as file:
        json.dump({name: dir(thing) for name, thing in handed.items()}, file)
    return EXAMPLE.simulate(settings, wiring, simulation, clock)


EXAMPLE = DRIVER
DRIVER = Driver(Settings, EXAMPLE.scale, EXAMPLE.pins, EXAMPLE.open, simulate)
"""


@pytest.fixture(scope="session")
def handed(tmp_path_factory, espiga_command):
    """The attributes of each object that the monitor hands to a user's converter."""
    folder = tmp_path_factory.mktemp("converter")
    (folder / "probe.py").write_text(EXAMPLE.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    (folder / "probe.yaml").write_text("converter: {type: probe.py, simulated: true}")
    options = ["--config", "probe.yaml", "--speed", "max", "--duration", "1", "--port", "0"]
    subprocess.run([*espiga_command, "run", *options], cwd=folder, check=True)
    return {name: set(attributes) for name, attributes in json.loads((folder / "probe.py.json").read_text()).items()}
