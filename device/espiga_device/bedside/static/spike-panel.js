// A spike's wave and parameters. It is never modal: the banner stays in reach while it is open.

import { getJson } from "/shared/api.js";
import { onLanguageChange, t } from "/shared/language.js";
import { SpikeView } from "/shared/spike-view.js";
import { studyClock } from "./study-clock.js";

export class SpikePanel {
  shown = null;
  #feed;
  #dialog = document.querySelector("#spike");
  #view = new SpikeView(document.querySelector("#spike-view"));

  constructor(feed) {
    this.#feed = feed;
    document.querySelector("#close-spike").addEventListener("click", () => this.close());
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.close());
    onLanguageChange(() => this.shown && this.#name());
  }

  async open(spike) {
    this.shown = spike;
    this.#name();
    this.#view.show(spike);
    this.#dialog.show();
    const query = new URLSearchParams({ channel: spike.channel, peak_s: spike.peak_s });
    // Without the wave, which the monitor keeps for some minutes only, the key points and parameters still show.
    const wave = await getJson(`/api/v1/wave?${query}`).catch(() => null);
    if (wave && this.shown === spike) {
      this.#view.show(spike, { startS: wave.start_s, rateHz: wave.rate_hz, samplesUv: wave.samples_uv });
    }
  }

  close() {
    this.shown = null;
    this.#dialog.close();
  }

  #name() {
    const clock = studyClock(this.shown.peak_s, this.#feed);
    document.querySelector("#spike-title").textContent = t("spike.title", { clock });
  }
}
