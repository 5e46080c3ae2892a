"""The tools for reading traces, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from espiga_host.analysis.results import open_results
from espiga_host.analysis.reviewed_analysis import Analysis
from tests.host.review.review_page import drag, judge, point, press, ready, turn_to, write_known_study

_RED_SHARES = """(selector) => {
  const canvas = document.querySelector(selector);
  const { width, height } = canvas;
  const pixels = canvas.getContext("2d").getImageData(0, Math.min(height - 6, 68), width, 1).data;
  const red = [...Array(width).keys()].filter((x) => pixels[4 * x] > pixels[4 * x + 1] + 60);
  const left = selector === "#scores" ? 62 : 108;
  return [red[0], red.at(-1)].map((x) => (x - left) / (width - left));
}"""


@pytest.fixture
def study(tmp_path):
    return write_known_study(tmp_path / "anna.bdf")


@pytest.fixture
def page(visit, study):
    return ready(visit(study))


def shows_traces(page, names):
    traces = page.locator("[data-trace]")
    expect(traces).to_have_count(len(names))
    assert [each.get_attribute("data-trace") for each in traces.all()] == names


def test_the_ecg_is_under_every_montage_and_ones_own_is_remembered(page):
    for montage in ("transverse", "average", "referential", "longitudinal"):
        page.select_option("#montage", montage)
        expect(page.locator("#trace-view")).to_have_attribute("data-montage", montage)
        expect(page.locator("[data-trace]").last).to_have_attribute("data-trace", "ECG")
    expect(page.locator("#view option")).to_have_text(["Raw", "Artifacts rejected"])

    page.click("#own-montage")
    page.fill("#montage-dialog [name=name]", "<b>Temporal")
    page.fill("textarea", "T3-T4, Fp1-F7")
    page.click("#montage-dialog .primary")
    expect(page.locator("#montage-dialog .problem")).to_contain_text("cannot give Fp1-F7")
    page.fill("textarea", "T3-T4, O1")
    page.click("#montage-dialog .primary")
    shows_traces(page, ["T7-T8", "O1", "ECG"])

    page.reload()
    shows_traces(page, ["T7-T8", "O1", "ECG"])
    expect(page.locator("#montage option:checked")).to_have_text("<b>Temporal")
    page.click("#own-montage")
    page.get_by_text("Delete").click()
    expect(page.locator("#trace-view")).to_have_attribute("data-montage", "longitudinal")


def test_the_ruler_measures_a_sine_whatever_its_trace_is_scaled_by_and_a_trace_can_be_hidden(page):
    turn_to(page, 30)
    drag(page, point(page, 35, "T7-O1"), point(page, 35.2, "T7-O1"))

    def measured():
        words = re.fullmatch(r"(\d+) ms · (\S+) Hz · (\d+) µV peak to peak on T7-O1", page.inner_text("#ruler"))
        return [*map(float, words.groups()), page.locator(".ruler-box").bounding_box()["height"]]

    assert measured() == pytest.approx([200, 5, 100, 37.8], rel=0.08)
    page.click("[data-trace='T7-O1']")
    page.get_by_text("Larger").click()
    expect(page.locator("[data-trace='T7-O1']")).to_have_text("×2")
    assert measured() == pytest.approx([200, 5, 100, 75.6], rel=0.08)

    page.get_by_text("Hide", exact=True).click()
    expect(page.locator("[data-trace='T7-O1']")).to_have_count(0)
    page.get_by_text("Show 1 hidden").click()
    expect(page.locator("[data-trace]")).to_have_count(9)


def test_pages_turn_by_themselves_to_the_end_and_none_is_skipped(page):
    page.evaluate("""() => {
      const sheet = document.getElementById("trace-view");
      window.drawn = [];
      new MutationObserver(() => drawn.push(sheet.dataset.fromS)).observe(sheet, { attributeFilter: ["data-from-s"] });
    }""")
    page.select_option("#paging-speed", "4")

    press(page, "Space")

    expect(page.locator("#trace-view")).to_have_attribute("data-from-s", "30")
    expect(page.locator("#paging")).to_have_attribute("aria-pressed", "false")
    assert page.evaluate("drawn") == ["10", "20", "30"]


def test_a_seizure_shows_why_it_was_found_and_its_edges_are_dragged(page, study):
    turn_to(page, 20)
    page.mouse.click(*point(page, 25, "Fp1-C3"))

    expect(page.locator("#inspector .facts")).to_contain_text("Driven byC3-O1, T7-O1")
    assert "%" not in page.inner_text("#inspector")
    assert [each.get_attribute("data-trace") for each in page.locator(".drove").all()] == ["C3-O1", "T7-O1"]
    expect(page.locator("#scores")).to_be_visible()
    assert page.evaluate(_RED_SHARES, "#scores") == pytest.approx([0.2, 0.8], abs=0.01)
    assert page.evaluate(_RED_SHARES, "#overview canvas") == pytest.approx([22 / 40, 28 / 40], abs=0.01)

    drag(page, point(page, 22, "Fp1-C3"), point(page, 26, "Fp1-C3"))
    expect(page.locator("#event-status")).to_have_text("Accepted")
    drag(page, point(page, 28, "Fp1-C3"), point(page, 29, "Fp1-C3"))
    expect(page.locator("#inspector .facts")).to_contain_text("Duration3.0 s")
    (seizure,) = Analysis.of(open_results(study)).kept("seizure")
    assert (seizure.event.onset_s, seizure.event.end_s) == pytest.approx((26, 29), abs=0.03)
    press(page, "z", "z")
    expect(page.locator("#inspector .facts")).to_contain_text("Duration6.0 s")


def test_spikes_fold_under_their_run_until_it_is_rejected(page):
    rows = page.locator(".event-row")
    expect(page.locator(".event-row .fold")).to_have_text("3")
    expect(rows).to_have_count(5)
    expect(page.locator("#kind")).to_contain_text("Spikes (3)")
    page.click(".event-row .fold")
    expect(page.locator(".event-row.held")).to_have_count(3)
    page.locator(".event-row.held").first.click()
    expect(page.locator(".spike-summary")).to_have_text("Fp2-T8 · positive")

    page.click("#groups-tab")
    expect(page.locator(".group:visible")).to_have_count(1)
    expect(page.locator("#group-list details .group")).to_contain_text("3 in runs")

    page.click("#events-tab")
    press(page, "o")
    judge(page, "r")
    expect(page.locator("#kind")).to_contain_text("Spikes (6)")
    expect(rows).to_have_count(8)
