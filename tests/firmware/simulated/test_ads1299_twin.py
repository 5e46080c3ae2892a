"""The twin must refuse what the chip would, or the driver's tests prove nothing."""

import pytest

from espiga_firmware.converters.converter import Wiring
from espiga_firmware.simulated.ads1299_twin import Ads1299Chip
from espiga_firmware.simulated.signal_clock import SignalClock
from tests.firmware.streams import Rows, fast

_WORKING = ("11", "4300e0", "450060", "550020", 0.15, "10", "08")


def _chip_after(*steps):
    """Each step is a transfer in hexadecimal, or a wait in seconds."""
    clock = SignalClock(simulation := fast(signal=Rows(((-22.35174,),))))
    chip = Ads1299Chip(Wiring(1), simulation, clock)
    for step in steps:
        chip.transfer(bytes.fromhex(step)) if isinstance(step, str) else clock.sleep(step)
    return chip


def _register(chip, address):
    return chip.transfer(bytes([0x20 + address, 0, 0]))[2]


def _first_word(chip):
    assert chip.wait(1)
    return int.from_bytes(chip.transfer(bytes(27))[3:6], signed=True)


def test_the_data_sheets_sequence_gives_the_inputs_voltage():
    assert _first_word(_chip_after(*_WORKING)) == -1000


@pytest.mark.parametrize("left_out", _WORKING[:-1])
def test_every_step_of_that_sequence_is_needed(left_out):
    assert _first_word(_chip_after(*(step for step in _WORKING if step != left_out))) != -1000


@pytest.mark.parametrize("steps", [_WORKING[:-1], (*_WORKING, "0a"), (*_WORKING, "04"), (*_WORKING, "06")])
def test_data_ready_does_not_fall_unless_the_chip_is_started(steps):
    assert _chip_after(*steps).wait(1) is None


def test_registers_cannot_be_read_in_continuous_mode():
    assert (_register(_chip_after(), 0), _register(_chip_after("11"), 0)) == (0x00, 0x3E)


def test_a_command_sent_during_a_reset_is_lost():
    assert (_register(_chip_after("06", "11", 0.001), 0), _register(_chip_after("06", 0.001, "11"), 0)) == (0x00, 0x3E)


def test_the_id_cannot_be_written():
    assert _register(_chip_after("11", "400055"), 0) == 0x3E


def test_a_frame_can_be_read_on_demand_outside_continuous_mode():
    chip = _chip_after(*_WORKING, "11")
    chip.wait(1)
    assert chip.transfer(b"\x12" + bytes(27))[1:7].hex() == "c00000fffc18"
