"""Runs a Python file that the user's configuration names: a converter's driver, or a detector."""

import sys
import zlib
from pathlib import Path
from types import ModuleType

from espiga_firmware.errors import EspigaError


def load_users_file(path: Path, what: str, key: str) -> ModuleType:
    """`what` says what the file should be, and `key` where the configuration names it."""
    if not path.is_file():
        raise EspigaError(f"The {what} {path} does not exist. Correct the path in `{key}`.")
    module = ModuleType(f"espiga_users_file_{zlib.crc32(bytes(path)):08x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # msgspec and dataclasses look annotations up there
    try:
        exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise EspigaError(f"The {what} {path} does not load: {error!r}. Run it with Python to see where.") from None
    return module
