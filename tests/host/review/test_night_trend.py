from playwright.sync_api import expect

from espiga_host.cli import main


def test_the_trend_opens_a_nights_longest_run(tmp_path, visit):
    assert main(["demo", "--speed", "max", "--duration", "30", "--port", "0", "--out", str(tmp_path / "one")]) == 0
    page = visit(tmp_path)
    page.get_by_text("Trend over nights").click()
    expect(page.locator("#nights tbody tr")).to_have_count(1)
    page.locator("#nights a").first.click()
    expect(page.locator("#heading strong")).to_have_text("one")
