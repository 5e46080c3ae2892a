# lines.py
from espiga_firmware.converters.converter import RATE_HZ, SILENCE_LIMIT_S, ConverterSettings, Frame, Scale
from espiga_firmware.converters.driver import Driver
from espiga_firmware.errors import HardwareError
from espiga_firmware.ports.clock import SteadyClock
from espiga_firmware.ports.serial_port import Arrival, PySerialPort

SCALE = Scale(min_count=-1_000_000, max_count=1_000_000, min_uv=-100_000.0, max_uv=100_000.0)


class Settings(ConverterSettings, frozen=True):
    port: str = "/dev/ttyACM0"


class Lines:
    def __init__(self, wiring, port, clock):
        self.n_inputs, self.port, self.now_s = wiring.n_inputs, port, clock.now_s

    def start(self):
        self.port.open()
        self.pending, self.number = b"", None

    def read(self):
        deadline_s = self.now_s() + SILENCE_LIMIT_S
        while not (values := self.next_line()):
            self.arrival = self.port.receive()
            self.pending += self.arrival.data
            if self.now_s() > deadline_s and b"\n" not in self.pending:
                raise HardwareError(f"{self.port.name} is silent. Check the board's cable and battery.")
        number, *counts = values
        lost = 0 if self.number is None else number - self.number - 1
        if lost < 0:
            raise HardwareError("The board has restarted. Check its battery.")
        self.number = number
        counts = [min(max(count, SCALE.min_count), SCALE.max_count) for count in counts[: self.n_inputs]]
        return Frame(tuple(counts), lost, 0, self.arrival.time_s, self.arrival.ready_ns)

    def next_line(self):
        """A damaged line is skipped: the next frame number shows it as lost."""
        while b"\n" in self.pending:
            line, _, self.pending = self.pending.partition(b"\n")
            fields = line.strip().split(b",")
            if len(fields) == 9 and all(field.removeprefix(b"-").isdigit() for field in fields):
                return [int(field) for field in fields]
        return None

    def stop(self):
        self.port.close()

    close = stop


class SimulatedPort:
    name = "The simulated board"

    def __init__(self, simulation, clock):
        self.signal, self.clock = simulation.signal, clock

    def open(self):
        self.sample = self.clock.sample()

    def receive(self):
        self.sample += 1
        [row_uv] = self.signal.frames_uv(self.sample, 1)
        values = [self.sample, *(round(value_uv * 10) for value_uv in row_uv), *[0] * (8 - len(row_uv))]
        ready_ns = self.clock.wait_for(self.sample)
        return Arrival(b",".join(b"%d" % value for value in values) + b"\n", self.sample / RATE_HZ, ready_ns)

    def close(self):
        pass


DRIVER = Driver(
    settings=Settings,
    scale=lambda settings: SCALE,
    pins=lambda settings: {},
    open=lambda settings, wiring: Lines(wiring, PySerialPort(settings.port, 460_800), SteadyClock()),
    simulate=lambda settings, wiring, simulation, clock: Lines(wiring, SimulatedPort(simulation, clock), clock),
)
