"""Where the example configurations, bench scenarios and systemd units are."""

from pathlib import Path
from typing import Literal


def shipped_folder(name: Literal["config", "systemd"]) -> Path:
    """Inside the package when installed from a wheel, at the top of the checkout otherwise."""
    package = Path(__file__).parents[1]
    installed = package / "_shipped" / name
    return installed if installed.is_dir() else package.parents[1] / name
