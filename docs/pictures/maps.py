"""The synthetic patient's averaged spike in every view, and two pages of its report."""

import io
import tempfile
from dataclasses import replace
from pathlib import Path

import pypdfium2
from PIL import Image, ImageOps

import espiga_host as espiga
from espiga_device.eeg.electrodes import TEN_TWENTY, Channel
from espiga_device.eeg.events import Event
from espiga_device.patient.script import ScriptedEvent
from espiga_device.patient.synthetic import SyntheticPatient
from espiga_host.analysis.judgements import change_judgements, judgement_on, update_study
from espiga_host.cartography.picture import figure_bytes
from espiga_host.report.particulars import Particulars

FOLDER = Path(__file__).parent
SCRIPT = (
    *(ScriptedEvent("spike", at_s, electrode="T7") for at_s in range(7, 420, 9) if not 170 < at_s < 310),
    *(ScriptedEvent("spike_wave", at_s, length_s) for at_s, length_s in ((210, 3), (246, 7), (280, 11))),
    *(ScriptedEvent("blink", at_s) for at_s in (3, 20, 38, 47, 345)),
    ScriptedEvent("muscle", 184, 6),
)
PHASES = ((0, 60, "eyes_open"), (60, 100, "eyes_closed"), (180, 120, "hyperventilation"), (350, 50, "photic"))
TYPED = Particulars(age="7 years", indication="Staring spells", medication="None", state="awake")
REVIEWED_UNTIL_S = 260
PAGE_SCALE = 1.25


def main() -> None:
    patient = SyntheticPatient([Channel(name, name) for name in TEN_TWENTY], script=SCRIPT)
    phases = tuple(Event(onset_s, length_s, "mark", label="phase", text=name) for onset_s, length_s, name in PHASES)
    with tempfile.TemporaryDirectory() as scratch:
        recording = replace(patient.as_recording(420), path=Path(scratch, "absence-study"), events=phases)
        found = (each for each in espiga.analyze(recording).reviewed if each.event.trial_type.startswith("spike"))
        seen = [judgement_on(each.event, "accepted") for each in found if each.time_s < REVIEWED_UNTIL_S]
        change_judgements(recording.path, seen)
        update_study(recording.path, Particulars, lambda _: TYPED)
        analysis = espiga.analyze(recording)
        espiga.write_report(analysis, Path(scratch, "report.pdf"))
        report = pypdfium2.PdfDocument(Path(scratch, "report.pdf").read_bytes())

    focal = next(group for group in analysis.groups if 0 in group.members)
    figure = espiga.average_spike_map(analysis, focal.number, average_reference=True).plot("all")
    _save(Image.open(io.BytesIO(figure_bytes(figure, "png", dpi=100))), "map-views.png")

    pages = [ImageOps.expand(report[index].render(PAGE_SCALE).to_pil(), 1, "#b8c0c8") for index in (0, 1)]
    spread = Image.new("RGB", (2 * pages[0].width + 12, pages[0].height), "white")
    for index, page in enumerate(pages):
        spread.paste(page, (index * (page.width + 12), 0))
    _save(spread, "report-pages.png")


def _save(image: Image.Image, name: str) -> None:
    image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(FOLDER / name, optimize=True)


if __name__ == "__main__":
    main()
