import pytest

from espiga_device.formats.typed_text import read_typed_text
from espiga_firmware.errors import EspigaError

TEXT = "señal: 50 µV\nfin: sí\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_an_editor_saved_it(tmp_path, encoding, line_end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_typed_text(tmp_path / "a", 1000) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"), [(b"PK\x03\x04", "spreadsheet"), (bytes(range(50)), "binary"), (b"a" * 101, "limit of 100")]
)
def test_what_is_not_a_short_text_is_named(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(EspigaError, match=cause):
        read_typed_text(tmp_path / "a", 100)
