// The running count of the latest recording.

import { element, setText } from "/shared/dom.js";
import { formatNumber, translated } from "/shared/language.js";

const MB_PER_GB = 1000;

/** A run counts from the moment it alarms; the monitor counts it once it has ended. */
function discharges(type) {
  const isOne = (event) => event.trial_type === type;
  return (status, ongoing) => formatNumber((status.counts[type] ?? 0) + ongoing.filter(isOne).length);
}

const COUNTS = {
  clean: (status) => formatNumber(Math.floor(status.clean_s / 6) / 10, 1),
  spike: discharges("spike"),
  spike_wave: discharges("spike_wave"),
  seizure: discharges("seizure"),
  lost: (status) => formatNumber(status.samples_lost),
  disk: ({ disk_free_mb: freeMb }) => (freeMb === null ? "–" : `${formatNumber(freeMb / MB_PER_GB, 1)} GB`),
};

export class Counts {
  #feed;
  #values = {};

  constructor(feed) {
    this.#feed = feed;
    for (const name of Object.keys(COUNTS)) {
      this.#values[name] = element("dd", { id: `count-${name}` }, "–");
      const label = translated("dt", name === "lost" ? "event.gap" : `counts.${name}`);
      document.querySelector("#counts").append(element("div", {}, label, this.#values[name]));
    }
  }

  render() {
    const { status, ongoing } = this.#feed;
    if (status) {
      Object.entries(COUNTS).forEach(([name, count]) => setText(this.#values[name], count(status, ongoing)));
      this.#values.lost.classList.toggle("problem", status.samples_lost > 0);
    }
  }
}
