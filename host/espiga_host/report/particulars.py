"""What the reader types and chooses for a report, and the signature. They are the `study` of the marks file."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Literal

import msgspec

from espiga_host.analysis.judgements import Seconds
from espiga_host.analysis.reviewed_events import ReviewedEvent

MAX_PAGES = 40
MAX_PHASES = 2000

Line = Annotated[str, msgspec.Meta(max_length=200)]
Paragraph = Annotated[str, msgspec.Meta(max_length=500)]
Essay = Annotated[str, msgspec.Meta(max_length=5000)]
PhaseName = Literal["eyes_open", "eyes_closed", "hyperventilation", "photic", "sleep"]
Symmetry = Literal["symmetric", "lower_left", "lower_right", "slower_left", "slower_right"]


class Phase(msgspec.Struct, frozen=True, omit_defaults=True):
    name: PhaseName
    onset_s: Seconds
    duration_s: Seconds
    flash_hz: Annotated[float, msgspec.Meta(gt=0, le=100)] | None = None  # of photic stimulation

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


class ChosenPage(msgspec.Struct, frozen=True):
    from_s: Seconds
    span_s: Annotated[float, msgspec.Meta(ge=0.1, le=60)]
    montage: Line
    traces: Annotated[tuple[Line, ...], msgspec.Meta(min_length=1, max_length=1024)]
    caption: Paragraph = ""


class Signature(msgspec.Struct, frozen=True):
    signed_at: datetime
    digest: str  # of what was signed


class Particulars(msgspec.Struct, frozen=True, omit_defaults=True):
    patient: Line = ""
    age: Line = ""
    indication: Paragraph = ""
    medication: Paragraph = ""
    state: Paragraph = ""
    rhythm_hz: Annotated[float, msgspec.Meta(ge=1, le=30)] | None = None  # this and the next overrule the measurement
    rhythm_symmetry: Symmetry | Literal["absent"] | None = None
    background: Essay = ""
    phases: Annotated[tuple[Phase, ...], msgspec.Meta(max_length=MAX_PHASES)] | None = None  # None: as recorded
    pages: Annotated[tuple[ChosenPage, ...], msgspec.Meta(max_length=MAX_PAGES)] = ()
    conclusion: Essay = ""
    reader: Line = ""
    signature: Signature | None = None


def digest_of(particulars: Particulars, reviewed: Iterable[ReviewedEvent]) -> str:
    """Returns a digest of all that a signature covers: what was typed, and every event with its status."""
    marks = (
        (each.event if each.event.kind.is_episode else each.judgement or each.event, each.status) for each in reviewed
    )
    events = sorted((float(e.onset_s), float(e.duration_s), e.trial_type, e.text, status) for e, status in marks)
    unsigned = msgspec.structs.replace(particulars, signature=None)
    return hashlib.sha256(msgspec.json.encode((unsigned, events), order="sorted")).hexdigest()


def standing(particulars: Particulars, digest: str) -> Literal["draft", "changed", "signed"]:
    """Returns whether the report is signed. One that has changed since is a draft again."""
    if particulars.signature is None:
        return "draft"
    return "signed" if particulars.signature.digest == digest else "changed"
