// A spike's wave and parameters. It is never modal: the banner stays in reach while it is open.

import { getJson, queryOf } from "/shared/api.js";
import { byId, control } from "/shared/dom.js";
import { onLanguageChange, t } from "/shared/language.js";
import { SpikeView } from "/shared/spike-view.js";
import { studyClock } from "./study-clock.js";

/** @import { Spike, Wave } from "/shared/types.js" */
/** @import { Feed } from "./feed.js" */

export class SpikePanel {
  /** @type {Spike | null} */
  shown = null;
  #feed;
  #dialog = control("spike", "dialog");
  #view = new SpikeView(byId("spike-view"));

  /** @param {Feed} feed */
  constructor(feed) {
    this.#feed = feed;
    byId("close-spike").addEventListener("click", () => this.close());
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.close());
    onLanguageChange(() => this.shown && this.#name(this.shown));
  }

  /** @param {Spike} spike */
  async open(spike) {
    this.shown = spike;
    this.#name(spike);
    this.#view.show(spike);
    this.#dialog.show();
    const query = queryOf({ channel: spike.channel, peak_s: spike.peak_s });
    // Without the wave, which the monitor keeps for some minutes only, the key points and parameters still show.
    /** @type {Wave | null} */
    const wave = await getJson(`/api/v1/wave?${query}`).catch(() => null);
    if (wave && this.shown === spike) {
      this.#view.show(spike, wave);
    }
  }

  close() {
    this.shown = null;
    this.#dialog.close();
  }

  /** @param {Spike} spike */
  #name(spike) {
    const clock = studyClock(spike.peak_s, this.#feed);
    byId("spike-title").textContent = t("spike.title", { clock });
  }
}
