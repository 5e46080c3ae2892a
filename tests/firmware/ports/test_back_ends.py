"""The code that runs on a Pi, against stand-ins at each library's own boundary."""

import errno
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from espiga_firmware.drivers import open_converter, settings_type
from espiga_firmware.errors import HardwareError
from espiga_firmware.ports import open_pins
from espiga_firmware.ports.gpiod_lines import find_header_chip
from espiga_firmware.ports.serial_port import PySerialPort
from espiga_firmware.simulated.ads1299_twin import Ads1299Chip
from espiga_firmware.simulated.cyton_twin import PseudoTerminal
from espiga_firmware.simulated.mcp3208_twin import Mcp3208Chip
from espiga_firmware.simulated.signal_clock import SignalClock
from espiga_firmware.simulated.simulation import Fault
from tests.firmware.stand_ins import Gpiod, RpiGpio, follow_signal_clock, install_spidev
from tests.firmware.streams import EIGHT, fast, read_until, wrong_samples

_PI_4 = {"gpiochip0": "pinctrl-bcm2711", "gpiochip1": "raspberrypi-exp-gpio"}


def test_the_ads1299_streams_through_spidev_and_gpiod_and_counts_what_the_kernels_queue_dropped(monkeypatch, tmp_path):
    clock = SignalClock(simulation := fast(Fault("missed_frames", 0.4, 0.2)))
    chip, settings = Ads1299Chip(EIGHT, simulation, clock), settings_type("ads1299")()
    follow_signal_clock(monkeypatch, clock)
    buses = install_spidev(monkeypatch, chip, needs_mode=1)
    gpiod = Gpiod(monkeypatch, tmp_path, _PI_4, data_ready=chip)
    with closing(open_converter(settings, EIGHT, None)) as converter:
        stream = read_until(converter, 250)
        assert (list(gpiod.lines), gpiod.history) == ([26, 19], [(19, True)])
    assert (stream.errors, wrong_samples(settings, stream)) == ([], [])
    assert [sample for sample in stream.missing(250) if sample > min(stream.frames)] == list(range(100, 150))
    [bus] = buses
    assert (bus.address, bus.max_speed_hz) == ((0, 0), 2_000_000)
    assert bus.delay_us >= 4 / 2.048
    assert not bus.is_open and not gpiod.lines


def test_the_mcp3208_streams_through_spidev(monkeypatch):
    clock, settings = SignalClock(simulation := fast()), settings_type("mcp3208")(spi_device=1)
    follow_signal_clock(monkeypatch, clock)
    buses = install_spidev(monkeypatch, Mcp3208Chip(simulation, clock, 2000e-6, 1.65, 3.3), needs_mode=0)
    with closing(open_converter(settings, EIGHT, None)) as converter:
        stream = read_until(converter, 100)
    assert (stream.missing(100), wrong_samples(settings, stream)) == ([], [])
    assert (buses[0].address, buses[0].max_speed_hz) == ((0, 1), 1_000_000)


@pytest.mark.parametrize("name", ["ads1299", "mcp3208"])
@pytest.mark.parametrize(
    ("error", "message"), [(errno.ENOENT, r"/dev/spidev0\.0 does not exist. Enable SPI"), (errno.EACCES, "-aG spi")]
)
def test_a_board_out_of_reach_is_an_error_that_says_what_to_do(monkeypatch, name, error, message):
    install_spidev(monkeypatch, None, open_error=error)
    with pytest.raises(HardwareError, match=message):
        open_converter(settings_type(name)(), EIGHT, None)


def test_a_missing_library_is_an_error_that_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "spidev", None)
    with pytest.raises(HardwareError, match=r"spidev is missing.*\[pi\]"):
        open_converter(settings_type("ads1299")(), EIGHT, None)


def test_a_second_reader_is_refused_before_it_sends_the_chip_anything(monkeypatch, tmp_path):
    buses = install_spidev(monkeypatch, None)
    Gpiod(monkeypatch, tmp_path, _PI_4)
    open_converter(settings_type("ads1299")(), EIGHT, None)
    with pytest.raises(HardwareError, match=r"BCM 26 is in use.*systemctl stop espiga"):
        open_converter(settings_type("ads1299")(), EIGHT, None)
    assert [bus.is_open for bus in buses] == [True, False]


@pytest.mark.parametrize(
    ("chips", "expected"),
    [
        ({"gpiochip0": "pinctrl-bcm2835", "gpiochip1": "raspberrypi-exp-gpio"}, "gpiochip0"),
        (_PI_4, "gpiochip0"),
        ({"gpiochip0": "gpio-brcmstb@107d508500", "gpiochip4": "pinctrl-rp1"}, "gpiochip4"),
        ({"gpiochip10": PermissionError(), "gpiochip11": OSError(), "gpiochip15": "pinctrl-rp1"}, "gpiochip15"),
    ],
)
def test_the_header_is_found_by_its_label_on_every_pi(monkeypatch, tmp_path, chips, expected):
    Gpiod(monkeypatch, tmp_path, chips)
    assert find_header_chip() == str(tmp_path / expected)


@pytest.mark.parametrize(
    ("chips", "message"), [({"gpiochip0": PermissionError()}, "-aG gpio"), ({"gpiochip0": "INT34BB"}, "No Raspberry")]
)
def test_another_computers_gpio_is_left_alone(monkeypatch, tmp_path, chips, message):
    Gpiod(monkeypatch, tmp_path, chips)
    monkeypatch.setitem(sys.modules, "RPi.GPIO", None)
    with pytest.raises(HardwareError, match=message):
        open_pins()


def test_debians_old_gpiod_is_named_as_the_cause(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", SimpleNamespace())
    with pytest.raises(HardwareError, match="version 1"):
        open_pins("gpiod")


def test_gpiod_is_preferred_and_an_active_low_lamp_never_flashes_when_claimed(monkeypatch, tmp_path):
    gpiod, rpi_gpio = Gpiod(monkeypatch, tmp_path, _PI_4), RpiGpio(monkeypatch)
    with closing(open_pins("auto")) as pins:
        pins.output(17, high=True).set(False)
        button = pins.input(24, pull_up=True)
        assert button.is_high()
        gpiod.levels[24] = False
        assert not button.is_high()
    assert gpiod.history == [(17, True), (17, False)]
    assert not gpiod.lines and not rpi_gpio.levels


@pytest.mark.parametrize("backend", ["auto", "rpi_gpio"])
def test_rpi_gpio_drives_the_pins_when_forced_or_when_gpiod_is_missing(monkeypatch, tmp_path, backend):
    if backend == "auto":
        monkeypatch.setitem(sys.modules, "gpiod", None)
    else:
        Gpiod(monkeypatch, tmp_path, _PI_4)
    gpio = RpiGpio(monkeypatch)
    with closing(open_pins(backend)) as pins:
        lamp = pins.output(17, high=True)
        assert gpio.levels == {17: 1}
        lamp.set(False)
        assert pins.input(24, pull_up=True).is_high()
        assert gpio.levels == {17: 0, 24: 1}
    assert not gpio.directions


def test_when_neither_works_the_one_that_is_installed_says_why(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    monkeypatch.setattr(RpiGpio(monkeypatch), "setmode", lambda mode: 1 / 0)
    with pytest.raises(HardwareError, match=r"RPi\.GPIO does not work here"):
        open_pins("auto")


def test_a_forced_back_end_never_falls_back(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    RpiGpio(monkeypatch)
    with pytest.raises(HardwareError, match="gpiod is missing"):
        open_pins("gpiod")


def test_rpi_gpio_on_a_pi_5_points_to_what_works_there(monkeypatch):
    RpiGpio(monkeypatch, setup_error=RuntimeError("Cannot determine SOC peripheral base address"))
    with pytest.raises(HardwareError, match=r"SOC peripheral.*rpi-lgpio"):
        open_pins("rpi_gpio").output(17, high=False)


def test_a_serial_port_that_is_absent_taken_or_no_port_at_all_says_which(tmp_path):
    (tmp_path / "notes").write_text("text")
    with closing(PseudoTerminal()) as terminal, closing(PySerialPort(terminal.path, 115_200)) as first:
        first.open()
        for name, message in [
            (tmp_path / "ttyUSB0", "does not exist"),
            (terminal.path, "is in use"),
            (tmp_path / "notes", "cannot be used as a serial port"),
        ]:
            with pytest.raises(HardwareError, match=message):
                PySerialPort(str(name), 115_200).open()
