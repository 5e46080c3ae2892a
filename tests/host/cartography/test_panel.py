"""The review page's map panel, alone on a page, in Chromium."""

import asyncio
import base64
import io
import threading
from types import SimpleNamespace

import numpy as np
import pypdfium2
import pytest
from PIL import Image
from playwright.sync_api import expect

from espiga_device.eeg.electrodes import TEN_TWENTY
from espiga_device.eeg.events import Event
from espiga_device.web.application import add_static, make_application
from espiga_device.web.serving import listen, serving
from espiga_host.analysis.spike_groups import group_spikes
from espiga_host.cartography.flat_scalp import flatten
from espiga_host.cartography.routes import STATIC_FOLDER, map_routes
from espiga_host.cartography.scalp_maps import voltage_map
from espiga_host.cartography.selection import MapSettings
from espiga_host.cartography.spline import positions
from tests.host.cartography.scalps import (
    assert_left_is_left,
    deep_colours,
    landmarks_uv,
    noise_uv,
    recording_of,
    spike_at,
)

PATIENCE_MS = 60_000
PEAKS_S = (2.0, 4.0, 5.0)
RECORDING = recording_of(
    noise_uv(19, 10, 2) + sum(landmarks_uv(10, peak_s) for peak_s in PEAKS_S),
    events=(Event(7, 0.5, "gap"), Event(9, 1, "lead_off", ("T8",))),
)
MOUNT = """async () => {
  const { MapPanel } = await import("/map/panel.js");
  window.seeks = [];
  window.panel = new MapPanel(document.body, { api: "/api", durationS: 10, onSeek: (timeS) => seeks.push(timeS) });
  panel.setCursor(2);
}"""


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    spikes = [spike_at(peak_s) for peak_s in PEAKS_S]
    groups = group_spikes(RECORDING, spikes)

    async def source_of(request):
        return SimpleNamespace(
            recording=RECORDING, spikes=lambda: spikes, lone_spikes=lambda: spikes, groups=lambda: groups
        )

    folder = tmp_path_factory.mktemp("page")
    (folder / "index.html").write_text('<!doctype html><link rel="stylesheet" href="/shared/theme.css"><body>')
    application = make_application()
    add_static(application, "/", folder)
    add_static(application, "/map/", STATIC_FOLDER)
    application.add_routes(map_routes("/api", source_of))
    endpoint, done = listen("127.0.0.1", 0), threading.Event()

    async def serve():
        async with serving(application, endpoint):
            await asyncio.to_thread(done.wait)

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    yield endpoint.url
    done.set()
    thread.join()


@pytest.fixture
def page(browser, url):
    page = browser.new_page(viewport={"width": 440, "height": 1300}, locale="en")
    page.set_default_timeout(PATIENCE_MS)
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(url)
    page.evaluate(MOUNT)
    shows(page, "Voltage at 2.000 s")
    yield page
    page.close()
    assert errors == []


def shows(page, words, where=".map-title"):
    expect(page.locator(where)).to_contain_text(words, timeout=PATIENCE_MS)
    page.wait_for_selector(".map-panel[aria-busy=false]")


def pixels(page, view, within=".map-panel"):
    address = page.locator(f"{within} [data-view='{view}']").evaluate(
        "canvas => new Promise((resolve) => requestAnimationFrame(() => resolve(canvas.toDataURL())))"
    )
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))


def press(page, name):
    page.click(f".map-panel [name={name}]")


def test_left_is_left_in_every_view_and_the_maps_follow_the_cursor(page):
    for view in ("top", "3d", "left", "right", "front", "back"):
        assert_left_is_left(view, pixels(page, view))
    page.evaluate("panel.setCursor(2.5)")
    shows(page, "2.500 s")
    assert deep_colours(pixels(page, "3d")) == (None, None)
    page.evaluate("panel.setCursor(7.2)")
    shows(page, "Nothing was recorded", ".map-problem")
    page.evaluate("panel.setCursor(9.5)")
    shows(page, "Left out: T8 (lead off)", ".map-problem")


def test_the_browser_paints_the_values_that_the_command_computes(page):
    page.click("text=Scale and method")
    page.select_option("[name=palette]", "continuous")
    page.fill("[name=limit]", "140")
    page.check("[name=laplacian]")
    shows(page, "µV/cm²", ".map-scale")
    page.uncheck("[name=laplacian]")
    shows(page, "Voltage")
    page.fill("[name=limit]", "140")
    page.press("[name=limit]", "Enter")
    shows(page, "+140 µV", ".map-scale")

    image = pixels(page, "top")
    between = positions(("TP7", "FC5", "CPz", "FC4"))
    columns, rows = ((flatten(between) * (1, -1) / 1.2 + 1) / 2 * len(image)).astype(int).T
    scalp_map = voltage_map(RECORDING, 2, MapSettings(average_reference=True))
    expected = scalp_map.scale("continuous", 140).paint(scalp_map.evaluate(between))
    assert np.abs(image[rows, columns, :3].astype(int) - expected).max() < 12


def test_the_head_turns_with_the_pointer_and_the_keys(page):
    head = page.locator("[data-view='3d']")
    box = head.bounding_box()
    page.mouse.move(box["x"] + 10, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 10 + box["width"] * 140 / 240, box["y"] + 100, steps=3)
    page.mouse.up()
    assert_left_is_left("right", pixels(page, "3d"))
    for _ in range(6):
        head.press("ArrowLeft")
    assert_left_is_left("front", pixels(page, "3d"))


def test_the_movie_steps_plays_reverses_repeats_and_pauses(page):
    press(page, "forward")
    shows(page, "2.004 s")
    press(page, "back")
    shows(page, "2.000 s")

    page.evaluate("panel.setSpan(1.9, 2.1); seeks.length = 0")
    page.select_option("[name=speed]", "0.5")
    press(page, "play")
    shows(page, "2.100 s")
    press(page, "reverse")
    shows(page, "1.900 s")
    seeks = page.evaluate("seeks.splice(0)")
    turn = seeks.index(2.1)
    assert seeks[: turn + 1] == sorted(seeks[: turn + 1]) and seeks[turn:] == sorted(seeks[turn:], reverse=True)
    assert np.abs(np.diff(seeks)).max() <= 0.05 + 1e-9

    press(page, "repeat")
    press(page, "play")
    while page.evaluate("seeks.filter((timeS, index) => timeS < seeks[index - 1]).length") < 2:
        expect(page.locator("[name=play]")).to_have_attribute("aria-pressed", "true")
    press(page, "pause")
    paused = page.evaluate("seeks.length")
    page.wait_for_timeout(200)
    assert page.evaluate("seeks.length") == paused


def test_the_movie_starts_at_a_typed_time_even_past_its_end_and_keeps_it_when_the_page_turns(page):
    page.evaluate("panel.setSpan(0, 3)")
    for typed_s, end_s in (("1", "3"), ("5", "7")):
        page.fill("[name=from]", typed_s)
        page.keyboard.press("Enter")
        shows(page, f"{typed_s}.000 s")
        expect(page.locator("[name=to]")).to_have_value(end_s)

    page.evaluate("panel.setSpan(4, 9); seeks.length = 0")
    expect(page.locator("[name=from]")).to_have_value("5")
    page.select_option("[name=speed]", "2")
    press(page, "play")
    shows(page, "7.000 s")
    assert 5 <= page.evaluate("seeks[0]") <= 5.2 + 1e-9


def test_unpicked_electrodes_leave_the_map(page):
    page.click("text=Electrodes in use")
    page.click("text=None")
    shows(page, "Pick the electrodes", ".map-problem")
    for name in TEN_TWENTY:
        if name in ("Fp2", "F8", "T8", "C4", "O2"):
            page.click(f"[data-electrode={name}]")
    shows(page, "5 electrodes make a coarse map", ".map-method")
    image = pixels(page, "top").astype(int)
    assert np.ptp(image[len(image) // 2, len(image) // 6, :3]) < 25  # T7's place is grey


def test_every_kind_of_map_is_shown_and_a_group_has_a_thumbnail(page):
    page.evaluate("panel.showGroup(1)")
    shows(page, "Group 1, average of 3, at 0 ms")
    assert_left_is_left("top", pixels(page, "top"))
    page.evaluate("panel.hover(6)")
    press(page, "forward")
    shows(page, "at 4 ms")
    page.select_option("[name=kind]", "counts")
    shows(page, "spikes", ".map-scale")
    page.select_option("[name=kind]", "band")
    shows(page, "Alpha power, 0.0 to 10.0 s")
    page.evaluate("import('/shared/language.js').then((language) => language.setLanguage('es'))")
    shows(page, "Potencia Alfa")
    page.evaluate(
        "import('/map/group-thumbnail.js').then(async (m) => document.body.append(await m.groupThumbnail('/api', 1)))"
    )
    assert_left_is_left("top", pixels(page, "top", ".map-thumbnail"))


def test_the_map_is_saved_and_printed(page):
    with page.expect_download() as download:
        press(page, "pdf")
    assert download.value.suggested_filename == "map-voltage-2.000s.pdf"
    assert "Voltage at 2 s" in pypdfium2.PdfDocument(download.value.path())[0].get_textpage().get_text_range()

    page.evaluate("() => { window.print = () => (document.body.dataset.printed = true) }")
    press(page, "print")
    page.wait_for_selector("body[data-printed]")
    page.emulate_media(media="print")
    assert page.locator(".map-print").is_visible() and not page.locator(".map-panel").is_visible()


@pytest.mark.parametrize(
    "query",
    [
        "values?at_s=nan",
        "values?at_s=11",
        "values?kind=x",
        "field?electrodes=C3,,",
        "picture?limit=inf",
        "values?kind=spike&group=0",
    ],
)
def test_a_bad_request_gets_a_message(browser, url, query):
    with browser.new_context() as context:
        answer = context.request.get(f"{url.rstrip('/')}/api/{query}")
        assert answer.status == 400 and answer.json()["error"]
