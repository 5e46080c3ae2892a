"""The options that `map` and `movie` share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from espiga_host.cli.options import COMMA_LIST, Number


def map_options(function: Callable[..., None]) -> Callable[..., None]:
    """Gives the command `settings`, `palette` and `limit`."""

    @click.option("--electrodes", type=COMMA_LIST, help="Use only these. [default: every scalp electrode]")
    @click.option("--keep-bad", is_flag=True, help="Use flat and noisy electrodes too.")
    @click.option("--no-filter", is_flag=True, help="Map the samples as recorded.")
    @click.option("--average-reference", is_flag=True, help="Against the mean of the electrodes in use.")
    @click.option("--laplacian", is_flag=True, help="Map the surface Laplacian, which needs no reference.")
    @click.option("--order", type=int, metavar="M", help="Of the spline, 2 to 6. [default: to suit the electrodes]")
    @click.option(
        "--palette",
        type=click.Choice(("tones", "continuous"), case_sensitive=False),
        default="tones",
        help="The published 14 tones (default), or a continuous, colour-blind-safe scale.",
    )
    @click.option("--limit", type=Number(positive=True), help="The top of the scale. [default: to fit]")
    @wraps(function)
    def with_settings(*, no_filter: bool, **options: Any) -> None:
        from espiga_host.cartography.selection import MapSettings

        chosen = {
            name: options.pop(name) for name in ("electrodes", "order", "laplacian", "average_reference", "keep_bad")
        }
        function(settings=MapSettings(filtered=not no_filter, **chosen), **options)

    return with_settings
