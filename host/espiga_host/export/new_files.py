"""An export appears whole or not at all, and never in the place of another file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from espiga_device.formats.safe_writes import replacing
from espiga_firmware.errors import EspigaError


def check_new(*paths: Path) -> None:
    for path in paths:
        if path.exists() or path.is_symlink():
            raise EspigaError(f"{path} exists already, and is never overwritten. Choose another name, or remove it.")


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Gives a draft to write, which takes the name `path` if all goes well."""
    check_new(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        yield Path(draft.name)
        check_new(path)
