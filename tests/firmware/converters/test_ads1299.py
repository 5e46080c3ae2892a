"""Register values and opcodes are written out here as the data sheet gives them, not taken from the driver."""

import json
import re
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from espiga_device.configuration.config import Config, load_config
from espiga_device.configuration.examples import shipped_folder
from espiga_firmware.converters.ads1299 import Ads1299, Ads1299Settings
from espiga_firmware.converters.ads1299_registers import decode_words
from espiga_firmware.converters.converter import Wiring
from espiga_firmware.converters.pieeg16 import SecondChip
from espiga_firmware.errors import HardwareError
from espiga_firmware.simulated.ads1299_twin import Ads1299Chip
from espiga_firmware.simulated.pins import SimulatedPins
from espiga_firmware.simulated.signal_clock import SignalClock
from espiga_firmware.simulated.simulation import Fault
from tests.firmware.streams import EIGHT, Rows, Sawtooth, fast, in_uv, play, read_until, wrong_samples

PIEEG = Ads1299Settings()


class Bench:
    """The driver on the twin, with a hand on the wires between them."""

    def __init__(self, settings=PIEEG, *faults, wiring=EIGHT, **chip_options):
        self.clock = SignalClock(simulation := fast(*faults))
        self.chip = Ads1299Chip(wiring, simulation, self.clock, **chip_options)
        self.on_answer = lambda sent, answer: answer
        self.on_edge = lambda edge: edge
        self.driver = Ads1299(settings, wiring, self, self, self.clock)

    def transfer(self, sent):
        return self.on_answer(sent, self.chip.transfer(sent))

    def wait(self, timeout_s):
        return self.on_edge(self.chip.wait(timeout_s))

    def pending(self):
        return self.chip.pending()

    def registers(self):
        return self.chip.transfer(b"\x11\x20\x17" + bytes(24))[3:].hex(" ")


def _reading_register(address, value):
    def change(sent, answer):
        return answer[: 2 + address] + bytes([value]) + answer[3 + address :] if sent[0] == 0x20 else answer

    return change


def test_the_driver_decodes_a_real_pieegs_frames(recordings):
    text = (recordings / "as-published" / "eeg_data_3.txt").read_text()
    frames = [bytes(json.loads(frame)) for frame in re.findall(r"\[.*?\]", text)]
    bench, remaining = Bench(), iter(frames)
    bench.on_answer = lambda sent, answer: answer if any(sent) else next(remaining)
    bench.driver.start()
    counts = [bench.driver.read().counts for _ in frames]
    assert len(counts) == 19_250
    assert counts[0] == (128831, 179856, 119641, 253614, 207047, 264358, 213889, 215803)
    assert counts == [
        tuple(int.from_bytes(frame[at : at + 3], signed=True) for at in range(3, 27, 3)) for frame in frames
    ]


@given(st.lists(st.integers(-(2**23), 2**23 - 1), min_size=8, max_size=8))
def test_words_are_twos_complement(counts):
    words = b"".join(count.to_bytes(3, signed=True) for count in counts)
    assert decode_words(words, 8) == tuple(max(count, 1 - 2**23) for count in counts)


def test_one_count_is_what_the_data_sheet_says():
    assert in_uv(PIEEG, [0, 1, 2**23 - 1]) == pytest.approx([0, 0.02235, 187_500], abs=1e-5)


@pytest.mark.parametrize(
    ("settings", "wiring", "expected"),
    [
        (PIEEG, EIGHT, "3e 96 c0 ec 00 60 60 60 60 60 60 60 60 ff ff ff 00 00 00 00 80 20 00 02"),
        (
            Ads1299Settings(board="generic", gain=8, bias_drive=False),
            Wiring(3, bipolar=True),
            "3e 96 c0 e0 00 40 40 40 81 81 81 81 81 00 00 07 07 00 00 00 0f 00 00 02",
        ),
        (
            Ads1299Settings(bias_loop=False),
            EIGHT,
            "3e 96 c0 ec 00 60 60 60 60 60 60 60 60 00 00 ff 00 00 00 00 80 20 00 02",
        ),
        (
            Ads1299Settings(source="test_signal"),
            EIGHT,
            "3e 96 d0 e0 00 65 65 65 65 65 65 65 65 00 00 00 00 00 00 00 80 20 00 00",
        ),
        (
            Ads1299Settings(source="impedance"),
            EIGHT,
            "3e 96 c0 ec 02 60 60 60 60 60 60 60 60 ff ff ff 00 00 00 00 80 20 00 00",
        ),
    ],
)
def test_the_registers_are_set_as_the_data_sheet_asks(settings, wiring, expected):
    bench = Bench(settings, wiring=wiring)
    bench.driver.start()
    assert bench.registers() == expected


def test_stopping_takes_every_current_off_the_patient():
    bench = Bench()
    bench.driver.start()
    bench.driver.stop()
    assert bench.registers() == "3e 96 c0 60 00 61 61 61 61 61 61 61 61 00 00 00 00 00 00 00 0f 00 00 00"


@pytest.mark.parametrize("chip_id", [0x00, 0xFF, 0x3F, 0x92])
def test_another_id_is_named_beside_the_one_expected(chip_id):
    bench = Bench()
    bench.on_answer = _reading_register(0, chip_id)
    with pytest.raises(HardwareError, match=f"not found on SPI 0.0: .* reads 0x{chip_id:02X}, expected 0x3E"):
        bench.driver.start()


@pytest.mark.parametrize(("address", "value"), [(0x00, 0x1E), (0x03, 0xED), (0x14, 0xAF)])
def test_a_revision_a_loose_bias_lead_or_a_high_gpio_input_is_no_error(address, value):
    bench = Bench(Ads1299Settings(board="generic"))
    bench.on_answer = _reading_register(address, value)
    assert read_until(bench.driver, 5).errors == []


def test_a_register_that_does_not_keep_its_value_is_named():
    bench = Bench()
    bench.on_answer = _reading_register(0x07, 0x61)
    with pytest.raises(HardwareError, match="CH3SET reads 0x61, expected 0x60"):
        bench.driver.start()


def test_the_pieeg_preset_lets_go_of_a_gpio_pin_that_another_board_has_grounded():
    bench = Bench()
    bench.on_answer = _reading_register(0x14, 0x00)
    with pytest.raises(HardwareError, match="board: generic"):
        bench.driver.start()
    assert bench.registers().split()[0x14] == "0f"


def test_a_chip_left_in_standby_is_woken():
    bench = Bench()
    bench.chip.transfer(b"\x04")
    assert read_until(bench.driver, 5).errors == []


@pytest.mark.parametrize("board", ["pieeg", "generic"])
@pytest.mark.parametrize("hidden_by", [(), (Fault("missed_frames", 0.3, 0.3),), (Fault("spi_stuck_low", 0.3, 0.3),)])
def test_a_chip_that_resets_and_streams_on_gives_no_wrong_sample(board, hidden_by):
    settings = Ads1299Settings(board=board)
    stream = read_until(Bench(settings, Fault("chip_reset", 0.4), *hidden_by, start_tied_high=True).driver, 300)
    assert wrong_samples(settings, stream) == []
    assert len(stream.errors) == 1
    assert "reset itself: CONFIG3 reads 0x60, expected 0xEC" in stream.errors[0]
    assert 299 in stream.frames


def test_a_read_that_overlaps_the_next_conversion_is_not_trusted():
    bench = Bench()

    def slow_once(sent, answer):
        if bench.clock.sample() == 10 and not any(sent):
            bench.clock.sleep(0.005)
        return answer

    bench.on_answer = slow_once
    assert read_until(bench.driver, 20).missing(20) == [10]


def test_a_conversion_that_ends_while_the_registers_are_being_read_back_is_not_trusted():
    bench = Bench(PIEEG, Fault("missed_frames", 0.036))

    def slow_once(sent, answer):
        if bench.clock.sample() == 10 and sent[0] == 0x20:
            bench.clock.sleep(0.005)
        return answer

    bench.on_answer = slow_once
    assert read_until(bench.driver, 20).missing(20) == [9, 11]


@pytest.mark.parametrize("period_s", [0.0039, 0.0041])
def test_lost_frames_are_counted_by_edges_however_far_the_chips_clock_is_from_the_pis(period_s):
    bench = Bench(PIEEG, Fault("missed_frames", 0.004, 20))
    bench.on_edge = lambda edge: edge._replace(time_s=edge.time_s * 250 * period_s)
    bench.driver.start()
    assert [bench.driver.read().lost_before for _ in range(3)] == [0, 5000, 0]


def test_an_interrupt_that_comes_late_is_not_a_lost_frame():
    bench = Bench()
    bench.on_edge = lambda edge: edge._replace(time_s=edge.time_s + 0.0025 * (edge.number == 3))
    bench.driver.start()
    assert [bench.driver.read().lost_before for _ in range(5)] == [0] * 5


@pytest.mark.parametrize("watching", [True, False])
def test_a_loose_lead_is_flagged_while_it_is_off(watching):
    stream = play(Ads1299Settings(lead_off=watching), fast(Fault("lead_off", 0.04, 0.008, inputs=(0, 6))), 20)
    flagged = {sample: frame.lead_off for sample, frame in stream.frames.items() if frame.lead_off}
    assert flagged == ({10: 0b1000001, 11: 0b1000001} if watching else {})


@pytest.mark.parametrize(("bipolar", "expected"), [(True, 0b101), (False, 0b001)])
def test_a_negative_inputs_flag_counts_only_where_an_electrode_is_on_it(bipolar, expected):
    bench = Bench(wiring=Wiring(3, bipolar))
    bench.on_answer = lambda sent, answer: answer if any(sent) else bytes.fromhex("c81848") + answer[3:]
    bench.driver.start()
    assert bench.driver.read().lead_off == expected


@pytest.mark.parametrize("gain", [1, 24])
def test_the_test_signal_is_a_square_wave_of_1875_uv_at_any_gain(gain):
    settings = Ads1299Settings(source="test_signal", gain=gain)
    wave_uv = [in_uv(settings, frame.counts)[7] for frame in play(settings, fast(), 512).frames.values()]
    assert wave_uv == pytest.approx(np.repeat([1875, -1875, 1875, -1875], 128), abs=0.3)


@pytest.mark.parametrize(("n_inputs", "n_used", "chip_id"), [(4, 4, "3c"), (4, 2, "3c"), (6, 6, "3d")])
def test_an_ads1299_4_or_6_is_known_by_its_id_and_read_in_its_shorter_frames(n_inputs, n_used, chip_id):
    bench, lengths = Bench(wiring=Wiring(n_used), n_inputs=n_inputs), set()
    bench.on_answer = lambda sent, answer: (any(sent) or lengths.add(len(sent)), answer)[1]
    stream = read_until(bench.driver, 50)
    assert (stream.missing(50), stream.errors, wrong_samples(PIEEG, stream)) == ([], [], [])
    assert lengths == {3 + 3 * n_inputs}
    assert bench.registers().startswith(chip_id + " 96 c0 60 00" + " 61" * n_inputs + " 00" * (8 - n_inputs))


def test_more_electrodes_than_the_chip_has_inputs_are_refused_by_the_configuration_or_else_at_the_start():
    assert play(Ads1299Settings(inputs=6), fast(signal=Sawtooth(6)), 5, Wiring(6)).errors == []
    with pytest.raises(ValueError, match="has 6 inputs, not 8"):
        Config(converter=Ads1299Settings(inputs=6))
    with pytest.raises(HardwareError, match="is an ADS1299-4, and 8 electrodes"):
        Bench(n_inputs=4).driver.start()


def test_a_pieeg_16_gives_wrong_samples_that_pass_every_check_unless_its_second_chip_is_deselected():
    stream = read_until(Bench(header=SimulatedPins()).driver, 50)
    assert (stream.errors, len(wrong_samples(PIEEG, stream))) == ([], 50)
    assert wrong_samples(PIEEG, play(PIEEG, fast(), 50)) == []


@pytest.mark.parametrize("second_chip_is", ["absent", "selected", "left streaming"])
def test_where_bcm_19_is_refused_only_a_second_chip_that_obeys_is_an_error(second_chip_is):
    bench, header = Bench(), SimulatedPins()
    header.input(19, pull_up=False)
    second = Bench()
    if second_chip_is == "selected":
        bench.on_answer = lambda sent, answer: (second.clock.sleep(0.001), second.chip.transfer(sent), answer)[2]
    elif second_chip_is == "left streaming":
        second.driver.start()
    driver = Ads1299(PIEEG, EIGHT, bench, bench, bench.clock, SecondChip(header, {13: second.chip}.get))
    with pytest.raises(HardwareError, match="Both chips") if second_chip_is == "selected" else nullcontext():
        driver.start()
        assert driver.read().counts


def test_the_pieeg_preset_takes_twice_the_offsets_of_its_makers_own_recording():
    settings = load_config(shipped_folder("config") / "pieeg.yaml").converter
    frame = play(settings, fast(signal=Rows(((300_000.0, -300_000.0),))), 1, Wiring(2)).frames[0]
    assert in_uv(settings, frame.counts) == pytest.approx([300_000, -300_000], abs=0.1)


def test_data_ready_cannot_share_a_pin_with_spi():
    with pytest.raises(ValueError, match="BCM 9, which SPI needs"):
        Ads1299Settings(data_ready_pin=9)
