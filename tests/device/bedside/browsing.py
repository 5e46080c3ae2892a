"""What the browser tests do to the page."""

import io

import numpy as np
from PIL import Image
from playwright.sync_api import expect

expect.set_options(timeout=60_000)

PHONE = {"width": 360, "height": 740}
_PAST_A_DOUBLE_TAP_MS = 700

# Keeps the pitch of the first note of each sound that loops, by its zero crossings.
LISTEN = """
window.looping = new Map();
const { start, stop } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function () {
  const note = this.buffer.getChannelData(0).slice(0, this.buffer.sampleRate / 10);
  if (this.loop) looping.set(this, 10 * note.filter((value, index) => value > 0 && note[index - 1] <= 0).length);
  start.call(this);
};
AudioBufferSourceNode.prototype.stop = function () { looping.delete(this); stop.call(this); };
"""


def pitches_hz(page):
    return page.evaluate("[...looping.values()]")


def open_live(page, monitor, count=1):
    """One sample an update keeps the page live and nearly still."""
    page.add_init_script(LISTEN)
    monitor.run(count)
    page.goto(monitor.url)
    expect(page.locator("#banner-title")).to_have_text("Monitoring")


def ink(page, colour, tolerance=70, canvas="#traces canvas"):
    """Where the canvas has that colour: (rows, columns) of its pixels."""
    picture = np.asarray(Image.open(io.BytesIO(page.locator(canvas).screenshot())).convert("RGB"), int)
    return np.nonzero(np.abs(picture - colour).sum(axis=2) < tolerance)


def press_again(page, selector):
    page.wait_for_timeout(_PAST_A_DOUBLE_TAP_MS)
    page.click(selector)


def double_tap(page, selector):
    """Both taps in one task, so that a loaded machine cannot pull them apart."""
    expect(page.locator(selector)).to_be_enabled()
    page.locator(selector).evaluate(
        "button => [0, 1].map(() => new MouseEvent('click', { bubbles: true, cancelable: true }))"
        ".forEach((tap) => button.dispatchEvent(tap))"
    )
