"""A signal in which every sample tells its own number, and a reader that recovers as the monitor's does."""

import math
from contextlib import closing
from dataclasses import dataclass, field

from espiga_firmware.converters.converter import Wiring
from espiga_firmware.drivers import open_converter, scale_of
from espiga_firmware.errors import HardwareError
from espiga_firmware.simulated.simulation import Simulation

EIGHT = Wiring(8)


def sawtooth_uv(sample, index):
    return float((sample * 7 + index * 31) % 301 - 150)


@dataclass(frozen=True)
class Sawtooth:
    n_inputs: int = 8

    def frames_uv(self, first_sample, count):
        samples = range(first_sample, first_sample + count)
        return [[sawtooth_uv(sample, index) for index in range(self.n_inputs)] for sample in samples]


@dataclass(frozen=True)
class Rows:
    """The given rows, over and over."""

    rows: tuple

    def frames_uv(self, first_sample, count):
        return [self.rows[sample % len(self.rows)] for sample in range(first_sample, first_sample + count)]


def fast(*faults, signal=None, **options):
    return Simulation(signal or Sawtooth(), math.inf, faults=faults, **options)


@dataclass
class Stream:
    frames: dict = field(default_factory=dict)  # the good ones, by sample
    errors: list = field(default_factory=list)

    def missing(self, stop):
        return sorted(set(range(stop)) - set(self.frames))


def read_until(converter, stop):
    """Numbers frames by `lost_before` alone while the stream lives, and holds `time_s` to the same count."""
    stream, sample = Stream(), -1
    while sample < stop - 1:
        assert len(stream.errors) < 200, stream.errors[-1]
        try:
            converter.start()
            frame = converter.read()
            assert frame.lost_before == 0
            assert round(frame.time_s * 250) > sample
            sample = round(frame.time_s * 250)
            while True:
                assert abs(frame.time_s * 250 - sample) < 1e-3
                if frame.counts is not None and sample < stop:
                    stream.frames[sample] = frame
                if sample >= stop - 1:
                    break
                frame = converter.read()
                sample += 1 + frame.lost_before
        except HardwareError as error:
            stream.errors.append(str(error))
        finally:
            converter.stop()
    return stream


def play(settings, simulation, stop, wiring=EIGHT):
    with closing(open_converter(settings, wiring, simulation)) as converter:
        return read_until(converter, stop)


def in_uv(settings, counts):
    scale = scale_of(settings)
    step_uv = (scale.max_uv - scale.min_uv) / (scale.max_count - scale.min_count)
    return [scale.min_uv + (count - scale.min_count) * step_uv for count in counts]


def wrong_samples(settings, stream):
    """Those that are more than half a step from the sawtooth."""
    half_step_uv = 0.501 * (in_uv(settings, [1])[0] - in_uv(settings, [0])[0])
    return [
        sample
        for sample, frame in stream.frames.items()
        if any(
            abs(value_uv - sawtooth_uv(sample, index)) > half_step_uv
            for index, value_uv in enumerate(in_uv(settings, frame.counts))
        )
    ]
