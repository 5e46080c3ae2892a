"""The band-energy view of the review page, in Chromium."""

from playwright.sync_api import expect

from espiga_device.patient.script import ScriptedEvent
from tests.host.review.review_server import review_server
from tests.host.synthetic_files import read_table, write_patient
from tests.language_button import choose_language

_PATIENCE_MS = 60_000


def test_the_view_shows_the_commands_shares_and_says_what_is_missing(browser, espiga, tmp_path):
    path = write_patient(tmp_path / "a.edf", 60, script=(ScriptedEvent("spike_wave", 25, 5),))
    espiga("bands", path, "--offset", 15, "--channel", "Fp1-O1", "--out", tmp_path / "out.csv")
    (row,) = read_table(tmp_path / "out.csv")
    faults = []
    with review_server(path) as url, browser.new_context() as context:
        context.set_default_timeout(_PATIENCE_MS)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(url)
        page.click("[data-view=bands]:enabled")

        def enter(name, value):
            page.fill(f".bands-controls [name={name}]", value)
            page.keyboard.press("Tab")

        def sees(selector, text):
            expect(page.locator(selector)).to_contain_text(text, timeout=_PATIENCE_MS)

        expect(page.locator(".bands-view svg")).to_have_count(12, timeout=_PATIENCE_MS)
        enter("channel", "Fp1-O1")
        enter("offset_s", "15")
        for phase in ("before", "during", "after"):
            sees(f"[data-phase={phase}] [data-band=alpha]", f"{float(row[f'alpha_{phase}']):.2f}")

        page.uncheck("[name=suppression]")
        enter("start_s", "24")
        page.click("[data-view=traces]")
        page.click("[data-view=bands]")
        for name, value in (("channel", "Fp1-O1"), ("offset_s", "15"), ("start_s", "24")):
            expect(page.locator(f".bands-controls [name={name}]")).to_have_value(value, timeout=_PATIENCE_MS)
        expect(page.locator("[name=suppression]")).not_to_be_checked()

        enter("rate_hz", "20")
        sees(".bands-view .problem", "Raise the study's rate (“Rate (Hz)”)")
        enter("rate_hz", "64")
        enter("offset_s", "1200")
        sees("[data-phase=before]", "before the recording")
        choose_language(page, "es")
        sees("[data-phase=after]", "después del registro")
        enter("channel", "<b>Pz</b>")
        sees(".bands-view .problem", "has no <b>Pz</b>")
    assert faults == []
