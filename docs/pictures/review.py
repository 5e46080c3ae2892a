"""The review page, on the synthetic patient."""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

_ESPIGA = (sys.executable, "-m", "espiga_host")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        session = Path(scratch) / "demo"
        demo = ["demo", "--speed", "max", "--duration", "180", "--port", "0", "--out", str(session)]
        subprocess.run([*_ESPIGA, *demo], check=True, capture_output=True)
        with subprocess.Popen(
            [*_ESPIGA, "review", session, "--port", "0"], stdout=subprocess.PIPE, text=True
        ) as server:
            try:
                assert server.stdout is not None
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1500, "height": 930})
                page.goto(server.stdout.readline())
                page.wait_for_selector("#overview[data-spectrogram=whole]")
                for key in ("n", "a", "o", "a", "n", "Shift+ArrowLeft", "Shift+ArrowLeft"):
                    page.wait_for_selector(".trace-panel[aria-busy=false]")
                    page.keyboard.press(key)
                page.locator("#progress", has_text="2 of").wait_for()
                page.wait_for_load_state("networkidle")
                page.wait_for_selector(".map-panel[aria-busy=false]")
                page.wait_for_selector("#inspector .spike-view:not(.stale) .key-point")
                picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
            finally:
                server.terminate()
    small = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    main()
