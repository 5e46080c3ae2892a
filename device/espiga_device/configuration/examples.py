"""Where the example configurations, bench scenarios and systemd units are."""

from pathlib import Path
from typing import Literal


def shipped_folder(name: Literal["config", "systemd"]) -> Path:
    """Returns the folder: inside the package if installed from a wheel, else at the top of the checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_shipped" / name
    return installed if installed.is_dir() else package.parents[1] / name
