"""The pages' language button, however many languages there are."""

from espiga_device.words import languages


def choose_language(page, code):
    shown = page.locator("html").get_attribute("lang")
    for _ in range((languages().index(code) - languages().index(shown)) % len(languages())):
        page.click("#language")
