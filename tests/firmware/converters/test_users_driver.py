"""Follows docs/converters.md to the letter."""

import json
import re
from contextlib import closing
from pathlib import Path

import pytest

from espiga_firmware.drivers import open_converter, settings_type
from espiga_firmware.errors import EspigaError
from espiga_firmware.simulated.cyton_twin import PseudoTerminal
from tests.firmware.streams import EIGHT, fast, play, wrong_samples

_PAGE = Path(__file__).parents[3] / "docs" / "converters.md"


@pytest.fixture
def folder(tmp_path):
    for language, name in (("python", "lines.py"), ("yaml", "lines.yaml")):
        block = re.search(f"```{language}\n(.*?)```", _PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]
        (tmp_path / name).write_text(block, encoding="utf-8")
    return tmp_path


def _settings(folder, **keys):
    return settings_type(str(folder / "lines.py"))(type=str(folder / "lines.py"), **keys)


def test_the_monitor_records_from_a_converter_added_in_one_file(folder, espiga):
    out = folder / "session"
    run = espiga("run", "--config", folder / "lines.yaml", "--speed", "max", "--duration", 3, "--port", 0, "--out", out)
    assert run.returncode == 0, run.stderr
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["duration_s"], summary["samples_lost"]) == (3, 0)


def test_the_doctor_examines_it(folder, espiga):
    assert "the simulated lines answers and streams" in espiga("doctor", "--config", folder / "lines.yaml").stdout


def test_its_twin_gives_the_signal(folder):
    stream = play(_settings(folder), fast(), 100)
    assert (stream.missing(100), wrong_samples(_settings(folder), stream)) == ([], [])


def test_it_reads_a_real_serial_port_and_counts_a_damaged_line_as_lost(folder):
    with closing(PseudoTerminal()) as board:
        with closing(open_converter(_settings(folder, port=board.path), EIGHT, None)) as converter:
            converter.start()
            board.write(b"3,4\r\n7,1,2,3,4,5,6,7,-8\r\n8,1,\xff\r\n9,0,0,0,0,0,0,0,0\r\n")
            first, second = converter.read(), converter.read()
        assert (first.counts, second.lost_before) == ((1, 2, 3, 4, 5, 6, 7, -8), 1)


@pytest.mark.parametrize(
    ("text", "message"), [(None, "does not exist"), ("def (", "does not load: SyntaxError"), ("", "define `DRIVER")]
)
def test_a_file_that_is_no_driver_gets_one_clear_message(tmp_path, text, message):
    if text is not None:
        (tmp_path / "mine.py").write_text(text)
    with pytest.raises(EspigaError, match=message):
        settings_type(str(tmp_path / "mine.py"))


def test_an_unknown_type_lists_the_known_ones():
    with pytest.raises(EspigaError, match="ads1299, cyton, mcp3208"):
        settings_type("converter")
