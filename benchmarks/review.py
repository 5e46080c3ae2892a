"""The review page on a 24 h session, in Chromium: from the command to the first traces, turning pages, and memory."""

import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright

from benchmarks.figures import ESPIGA, CannotMeasure, Figure, Options
from benchmarks.long_sessions import STRETCH_S, write_long_session
from espiga_device.eeg.events import DISCHARGE_TYPES
from espiga_device.patient.script import ScriptedEvent

_PERIODS_S = np.random.default_rng(0).uniform(0.7, 1.5, STRETCH_S)  # periodic discharges that never stop: the worst day
_TURNS = 40
_READING_MS = 150  # between two turns: a fast reader

_FIRST_TRACES = """() => new Promise((resolve) => {
  const look = () => (document.querySelector("#trace-view[data-from-s]") ? resolve() : setTimeout(look, 10));
  look();
})"""
# From the key to the first frame after the new page is drawn. Going back, no page was fetched ahead.
_TIME_A_TURN = """(key) => new Promise((resolve) => {
  const sheet = document.getElementById("trace-view");
  const startedMs = performance.now();
  const drawn = new MutationObserver(() => {
    drawn.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - startedMs)));
  });
  drawn.observe(sheet, { attributeFilter: ["data-from-s"] });
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
})"""


def measure(options: Options) -> Iterator[Figure]:
    executable = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if executable is None:
        raise CannotMeasure("this needs Chromium on PATH")
    hours = 1 if options.quick else 24
    periodic = [ScriptedEvent("spike", at_s) for at_s in np.cumsum(_PERIODS_S).tolist() if at_s < STRETCH_S]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=["--disable-background-networking"])
        for script in (None, periodic):
            session = options.scratch / "session"
            summary = write_long_session(session, hours * 3600, script)
            n_discharges = sum(summary.counts[trial_type] for trial_type in DISCHARGE_TYPES)
            yield from _figures(browser, session, f"{hours} h, synthetic, {n_discharges} discharges")
            shutil.rmtree(session)


def _figures(browser: Browser, session: Path, name: str) -> Iterator[Figure]:
    page = browser.new_page(viewport={"width": 1600, "height": 900})
    page.set_default_timeout(300_000)
    started_s = time.perf_counter()
    command = [*ESPIGA, "review", str(session), "--port", "0"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    try:
        assert server.stdout is not None
        page.goto(server.stdout.readline())
        page.evaluate(_FIRST_TRACES)
        yield Figure(f"{name}: command to traces", time.perf_counter() - started_s, "s", at_most=2)

        # The first turns are made while the spectrogram is still being worked out, as a reader's would be.
        turns_ms = []
        for key in ["ArrowRight"] * (_TURNS // 2) + ["End"] + ["ArrowLeft"] * (_TURNS // 2):
            page.wait_for_timeout(_READING_MS)
            turns_ms.append(page.evaluate(_TIME_A_TURN, key))
        yield Figure("  turning a page, median", statistics.median(turns_ms), "ms", at_most=100)
        yield Figure("  turning a page, 9 in 10", statistics.quantiles(turns_ms, n=10)[-1], "ms", at_most=100)

        page.wait_for_selector("#overview[data-spectrogram=whole]")
        yield Figure("  command to the exact spectrogram", time.perf_counter() - started_s, "s")
        page.keyboard.press("Home")
        page.keyboard.press("n")
        page.wait_for_selector("#inspector [data-parameter]")
        page.select_option("#view", "clean")
        page.wait_for_selector("#trace-view[data-view=clean]")
        status = Path(f"/proc/{server.pid}/status").read_text()
        yield Figure(
            "  the server's peak memory", int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024, "MB", at_most=300
        )
        yield Figure("  the page's script memory", page.evaluate("performance.memory.usedJSHeapSize") / 2**20, "MB")
    finally:
        server.terminate()
        server.wait()
        page.close()
