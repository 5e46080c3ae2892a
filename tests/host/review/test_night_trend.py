import shutil

from playwright.sync_api import expect

from tests.host.analysis.test_nights import STORED


def test_the_trend_opens_a_nights_longest_run(tmp_path, visit):
    shutil.copytree(STORED, tmp_path / "one")
    page = visit(tmp_path)
    page.get_by_text("Trend over nights").click()
    expect(page.locator("#nights tbody tr")).to_have_count(1)
    page.locator("#nights a").first.click()
    expect(page.locator("#heading strong")).to_have_text("one")
