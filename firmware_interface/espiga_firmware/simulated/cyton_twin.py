"""A Cyton and its dongle in software, on a pseudo-terminal.

Every byte passes through pyserial and the pseudo-terminal. The board advances only while the driver waits for it,
which keeps the signal's time exact at any speed, with no second thread.
"""

import os
import random
import re
import select
import sys
import threading
from contextlib import suppress

from espiga_firmware.converters import ads1299_registers as chip
from espiga_firmware.converters.ads1299_registers import Register
from espiga_firmware.converters.converter import RATE_HZ, Wiring
from espiga_firmware.converters.cyton import Cyton, CytonSettings
from espiga_firmware.converters.cyton_packets import BAUD, COUNTER_WRAP, END_OF_REPLY, FOOTER, HEADER
from espiga_firmware.errors import EspigaError, HardwareError
from espiga_firmware.ports.serial_port import RECEIVE_WAIT_S, Arrival, PySerialPort
from espiga_firmware.simulated.ads1299_twin import FrontEnd
from espiga_firmware.simulated.sampler import Sampler, with_rails
from espiga_firmware.simulated.signal_clock import SignalClock
from espiga_firmware.simulated.simulation import ActiveFaults, FaultKind, FaultSchedule, Simulation, railed_inputs

FAULTS: frozenset[FaultKind] = frozenset(
    {
        *("missed_frames", "corrupt_frame", "data_ready_stops", "chip_reset"),
        *("lead_off", "saturation", "cable_pulled", "serial_noise"),
    }
)
_READ_BYTES = 4096

_GREETING = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nLIS3DH Device ID: 0x33\nFirmware: v3.1.2\n"
_BOARD_IS_OFF = b"Failure: Communications timeout - Device failed to poll Host"
_COMMAND = re.compile(rb"x.{8}|z.{4}|[^xz]", re.DOTALL)
_AUXILIARY = bytes(6)
_MAX_NOISE_BYTES = 40
_IDLE_WAIT_S = 0.02
_POLL_S = 0.08  # of an idle board, in the slowest firmware


class PseudoTerminal:
    """The device's end of a serial line that any program can open by its path."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise EspigaError("A simulated serial board needs Linux or macOS. Here, simulate `type: ads1299`.")
        import tty

        # Holding the program's end open too keeps the line up between one program and the next.
        self._device_end, self._program_end = os.openpty()
        tty.setraw(self._program_end)
        os.set_blocking(self._device_end, False)
        self.path = os.ttyname(self._program_end)

    def read(self, wait_s: float) -> bytes:
        readable, _, _ = select.select([self._device_end], [], [], wait_s)
        return os.read(self._device_end, _READ_BYTES) if readable else b""

    def write(self, data: bytes) -> int:
        """Returns the number of bytes written. As on a real line, the rest are lost if nobody reads."""
        with suppress(BlockingIOError):
            return os.write(self._device_end, data)
        return 0

    def close(self) -> None:
        os.close(self._device_end)
        os.close(self._program_end)


class CytonBoard:
    """The board. Espiga's driver advances it through a `CytonCable`; for other programs, run `serve` in a thread."""

    def __init__(
        self, wiring: Wiring, simulation: Simulation, clock: SignalClock, *, electrodes_on_n_pins: bool = False
    ) -> None:
        self.sample = clock.sample()  # the board is simulated up to here
        self.bytes_sent = 0
        self.streaming = False
        self._wiring = wiring
        self._simulation = simulation
        self._clock = clock
        self._sign = -1 if electrodes_on_n_pins else 1
        self._faults = FaultSchedule(simulation.faults)
        self._struck: ActiveFaults = {}
        self._terminal: PseudoTerminal | None = None
        self._unfinished = b""
        self._first_streamed = 0
        self._sampler: Sampler | None = None  # made anew whenever a setting changes
        self._reset()
        self.catch_up()

    @property
    def path(self) -> str | None:
        """None while the cable is pulled. As with USB, it may come back under another name."""
        return self._terminal.path if self._terminal else None

    def serve(self, stop: threading.Event) -> None:
        while not stop.is_set():
            self.process_commands(0 if self.streaming else _IDLE_WAIT_S)
            if self.streaming or not self._terminal:
                self.step()

    def catch_up(self) -> None:
        """Advances to the present sample, by which the cable may be back."""
        self._advance_to(max(self.sample, self._clock.sample()))

    def step(self) -> int:
        """Wait for the next sample and send it. Returns its moment on `time.monotonic_ns`."""
        sample = self.sample + 1
        self._words(sample)  # a new block is worked out now, so that its cost is not taken for the reader's delay
        ready_ns = self._clock.wait_for(sample)
        self._advance_to(sample)
        if self.streaming:
            self._send(self._packet(sample))
        return ready_ns

    def process_commands(self, wait_s: float) -> int:
        """Carries out the commands received, and returns the number of bytes read."""
        heard = self._terminal.read(wait_s) if self._terminal else b""
        self._unfinished += heard
        while command := _COMMAND.match(self._unfinished):
            self._unfinished = self._unfinished[command.end() :]
            self.catch_up()
            reply = _BOARD_IS_OFF if "chip_reset" in self._struck else self._obey(command[0].decode("latin-1"))
            if reply and not self.streaming:
                self._send(reply + END_OF_REPLY)
        return len(heard)

    def close(self) -> None:
        if self._terminal:
            self._terminal.close()
        self._terminal = None

    def _advance_to(self, sample: int) -> None:
        self.sample = sample
        self._struck = self._faults.at(sample) if self._clock.running else {}
        if "chip_reset" in self._struck:
            self._reset()
        if "cable_pulled" in self._struck:
            self.close()
        elif not self._terminal:
            self._terminal = PseudoTerminal()

    def _send(self, data: bytes) -> None:
        if self._terminal and data:
            self.bytes_sent += self._terminal.write(data)

    def _words(self, sample: int) -> bytes | None:
        if self._sampler is None:
            front_end = FrontEnd(bytes(self._registers), self._wiring, reference_ready=True, sign=self._sign)
            self._sampler = Sampler(self._simulation, front_end.counts)
        return self._sampler.words(sample)

    def _packet(self, sample: int) -> bytes:
        struck, words = self._struck, self._words(sample)
        if words is None or "missed_frames" in struck or "data_ready_stops" in struck:
            return b""
        if struck:
            words = with_rails(words, railed_inputs(struck))
        counter = (sample - self._first_streamed) % COUNTER_WRAP
        packet = bytes([HEADER, counter]) + words + _AUXILIARY + bytes([0 if "corrupt_frame" in struck else FOOTER])
        if "serial_noise" not in struck:
            return packet
        # Half of the noise is headers and footers, which is what misleads a parser.
        chance = random.Random(sample)
        choices = [chance.choice([HEADER, FOOTER, *chance.randbytes(2)]) for _ in range(_MAX_NOISE_BYTES)]
        place = chance.randrange(len(packet))
        return packet[:place] + bytes(choices[: chance.randint(1, _MAX_NOISE_BYTES)]) + packet[place:]

    def _obey(self, command: str) -> bytes | None:
        self._sampler = None
        if command in ("b", "s"):
            self.streaming = command == "b"
            self._first_streamed = self.sample + 1
        elif command == "v":
            self._reset()
            return _GREETING
        elif command == "d":
            self._default_channels()
            return b"updating channel settings to default"
        elif command in "12345678":
            self._registers[Register.CH1SET + int(command) - 1] |= chip.CHANNEL_OFF
        elif command == "-":
            self._registers[Register.CONFIG2] |= chip.CONFIG2_TEST_SIGNAL
            for address in range(Register.CH1SET, Register.CH8SET + 1):
                self._registers[address] = self._registers[address] & 0xF8 | chip.INPUT_TEST_SIGNAL
            return b"Success: Configured internal test signal."
        elif found := re.fullmatch(r"x([1-8])([01])([0-6])([0-7])[01]([01])[01]X", command):
            number, off, gain, source, common_reference = map(int, found.groups())
            self._registers[Register.CH1SET + number - 1] = off << 7 | gain << 4 | source
            self._registers[Register.MISC1] = chip.MISC1_COMMON_REFERENCE * common_reference
            return b"Success: Channel set for %d" % number
        elif found := re.fullmatch(r"z([1-8])([01])([01])Z", command):
            number, positive, negative = map(int, found.groups())
            for address, on in ((Register.LOFF_SENSP, positive), (Register.LOFF_SENSN, negative)):
                self._registers[address] = self._registers[address] & ~(1 << number - 1) | on << number - 1
            return b"Success: Lead off set for %d" % number
        elif command[0] in "xz":
            return b"Failure: Err: too many chars"
        return None

    def _reset(self) -> None:
        self.streaming = False
        self._registers = bytearray(len(Register))
        self._registers[Register.LOFF] = chip.LOFF_31_HZ
        self._sampler = None
        self._default_channels()

    def _default_channels(self) -> None:
        self._registers[Register.CH1SET : Register.CH8SET + 1] = [chip.CHANNEL_GAINS[24]] * chip.N_INPUTS
        # The board joins its inputs through SRB2. To the front end that is a common reference like SRB1's.
        self._registers[Register.MISC1] = chip.MISC1_COMMON_REFERENCE


class CytonCable:
    """The driver's serial port on a simulated Cyton. Like the dongle, it erases a command that follows too soon."""

    name = "its simulated serial port"

    def __init__(self, board: CytonBoard, clock: SignalClock) -> None:
        self._board = board
        self._clock = clock
        self._port: PySerialPort | None = None
        self._bytes_received = 0
        self._erasing_until_s = 0.0

    def open(self) -> None:
        if self._port:
            self._port.close()
        self._port = None
        self._board.catch_up()
        if self._board.path:
            self._port = PySerialPort(self._board.path, BAUD)
            self._bytes_received = self._board.bytes_sent
        self._plugged_port().open()

    def write(self, data: bytes) -> None:
        port, board = self._plugged_port(), self._board
        if self._clock.slept_s < self._erasing_until_s:
            return
        was_streaming, bytes_sent = board.streaming, board.bytes_sent
        port.write(data)
        unheard = len(data)
        while unheard > 0 and self._still_plugged():
            unheard -= board.process_commands(RECEIVE_WAIT_S)
        # The buffer is cleared two polls later, or as soon as the board sends anything.
        if not (was_streaming or board.streaming or board.bytes_sent > bytes_sent):
            self._erasing_until_s = self._clock.slept_s + 2 * _POLL_S

    def receive(self) -> Arrival:
        port, board = self._plugged_port(), self._board
        ready_ns = 0
        if self._bytes_received == board.bytes_sent:
            if board.streaming:
                ready_ns = board.step()
            else:
                self._clock.sleep(RECEIVE_WAIT_S)
                board.catch_up()
        data = b""
        # With the cable pulled, it is pyserial that must find the port gone.
        while self._bytes_received + len(data) < board.bytes_sent or not self._still_plugged():
            data += port.receive().data
        self._bytes_received += len(data)
        return Arrival(data, board.sample / RATE_HZ, ready_ns)

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._board.close()

    def _still_plugged(self) -> bool:
        return self._port is not None and self._port.name == self._board.path

    def _plugged_port(self) -> PySerialPort:
        if self._port is None:
            raise HardwareError("The simulated Cyton's serial cable is pulled.")
        return self._port


def simulate(settings: CytonSettings, wiring: Wiring, simulation: Simulation, clock: SignalClock) -> Cyton:
    board = CytonBoard(wiring, simulation, clock, electrodes_on_n_pins=settings.invert)
    return Cyton(settings, wiring, CytonCable(board, clock), clock)
