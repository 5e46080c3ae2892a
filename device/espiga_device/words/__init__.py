"""The words that people read, in one JSON catalogue per language. A file's name is its language's code."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

ENGLISH = "en"
_FOLDER = Path(__file__).parent


def languages() -> list[str]:
    """Returns the code of every language that has a catalogue, English first."""
    return sorted((path.stem for path in _FOLDER.glob("*.json")), key=lambda code: (code != ENGLISH, code))


@cache
def catalogue(language: str = ENGLISH) -> Mapping[str, str]:
    """Returns a language's words by key, with English for any key that it lacks."""
    own: dict[str, str] = json.loads((_FOLDER / f"{language}.json").read_text("utf-8"))
    return own if language == ENGLISH else {**catalogue(ENGLISH), **own}
