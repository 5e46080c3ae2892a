"""What a reviewer does on the page, and a recording whose events are known without asking the detector."""

from pathlib import Path
from unittest import mock

import numpy as np
from playwright.sync_api import expect

from espiga_device.eeg.electrodes import DEFAULT_ELECTRODES
from espiga_device.eeg.events import Event, Findings, Verdict
from espiga_host.analysis.results import open_results
from espiga_host.export.edf import write_edf
from tests.host.cartography.scalps import recording_of, spike_at

PX_PER_UV = 96 / 25.4 / 10  # at 10 µV/mm
SPIKE_UV = 120
LONE_SPIKES_S = (2, 4, 6)  # negative, at T7
RUN_SPIKES_S = (12.2, 12.6, 13)  # at Fp2, in a run from 12 to 15 s
TIP_S = 8  # a negative spike at C4 that was not detected
DURATION_S = 40


def write_known_study(path: Path) -> Path:
    """Also a seizure from 22 to 28 s, an ECG, and a 5 Hz sine of 100 µV from peak to peak at O1 from 32 to 38 s."""
    times_s = np.arange(DURATION_S * 250) / 250
    rows = dict(
        zip((*DEFAULT_ELECTRODES, "ECG"), np.random.default_rng(0).normal(0, 0.7, (9, len(times_s))), strict=True)
    )
    for name, peaks_s in (("T7", LONE_SPIKES_S), ("Fp2", RUN_SPIKES_S), ("C4", [TIP_S])):
        rows[name] -= sum(SPIKE_UV * np.exp(-(((times_s - peak_s) / 0.02) ** 2)) for peak_s in peaks_s)
    rows["O1"] += 50 * np.sin(2 * np.pi * 5 * times_s) * (abs(times_s - 35) < 3)
    rows["ECG"] += 1000 * (times_s % 1 < 0.02)
    path.parent.mkdir(exist_ok=True)
    write_edf(recording_of(np.array(list(rows.values())), list(rows)), path)

    spikes = [spike_at(at_s, "T7-O1") for at_s in LONE_SPIKES_S] + [spike_at(at_s, "Fp2-T8") for at_s in RUN_SPIKES_S]
    events = [Event(spike.peak_s - 0.03, 0.06, "spike", (spike.channel,), spike=spike) for spike in spikes]
    events += [Event(12, 3, "spike_wave"), Event(22, 6, "seizure", ("C3-O1", "T7-O1"), confidence=0.87)]
    scores = [None, *(0.9 if 22 <= second < 28 else 0.1 for second in range(1, DURATION_S))]
    verdicts = tuple(Verdict(second, False, (), score) for second, score in enumerate(scores))
    _replace_findings(path, Findings(tuple(events), (), verdicts))
    return path


def _replace_findings(path, findings):
    with mock.patch("espiga_host.analysis.analyze.detect", return_value=[findings]):
        assert open_results(path).folder.is_dir()  # which the cache now holds


def ready(page):
    page.wait_for_selector("#overview[data-spectrogram=whole]")
    return page


def second_tab(page):
    other = page.context.new_page()
    other.goto(page.url)
    return ready(other)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def judge(page, *keys):
    """Presses each key once the selected event's page is on the screen."""
    for key in keys:
        page.wait_for_selector(".trace-panel[aria-busy=false]")
        page.keyboard.press(key)


def turn_to(page, from_s):
    press(page, "Home", *["ArrowRight"] * (from_s // 10))
    expect(page.locator("#trace-view")).to_have_attribute("data-from-s", str(from_s))


def point(page, time_s, trace, value_uv=0):
    """Where a time lies on a trace of a page of 10 s."""
    sheet, name = (page.locator(each).bounding_box() for each in ("#trace-view", f"[data-trace='{trace}']"))
    left = name["width"] + 3
    share = (time_s - float(page.get_attribute("#trace-view", "data-from-s"))) / 10
    return sheet["x"] + left + share * (sheet["width"] - left), name["y"] + name["height"] / 2 + value_uv * PX_PER_UV


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def add_event(page, kind, **fields):
    press(page, "e")
    page.select_option("[name=type]", kind)
    for name, value in fields.items():
        page.fill(f"#add-dialog [name={name}]", str(value))
    page.click("#add-dialog .primary")
    expect(page.locator("#add-dialog")).to_have_count(0)
