// The scrolling page of traces. It moves only as far as the samples that have come, and is covered when they stop.

import { setText } from "/shared/dom.js";
import { formatClock, t } from "/shared/language.js";
import { TraceView } from "/shared/trace-view.js";
import { DisplayControls } from "./display-controls.js";
import { RecentSamples } from "./recent-samples.js";
import { clockZeroS } from "./study-clock.js";

const PAGE_S = 10;
// Samples come ten times a second, and each batch slides in while the next is measured.
const GLIDE_S = matchMedia("(prefers-reduced-motion: reduce)").matches ? 0 : 0.1;
const MIN_FRAME_MS = 30; // half of a screen's frames are smooth enough, and spare a tablet's battery
const SLOW_FRAME_MS = 50; // a device that keeps a frame waiting this long stops gliding for a while, to stay up to date
const STEP_FOR_MS = 3000;

export class LiveTraces {
  #feed;
  #spikePanel;
  #view;
  #controls;
  #samples = null;
  #glideFrom = { edgeS: 0, atMs: 0 };
  #hasNews = false;
  #frame = null;
  #nextFrameMs = 0;
  #stepUntilMs = 0;

  constructor(feed, spikePanel) {
    this.#feed = feed;
    this.#spikePanel = spikePanel;
    this.#view = new TraceView(document.querySelector("#traces"), {
      onPick: ({ spike }) => (spike ? spikePanel.open(spike) : spikePanel.close()),
    });
    this.#controls = new DisplayControls(document.querySelector("#display-controls"), () => {
      this.#samples?.setFilters(this.#controls.filters);
      this.#view.show(this.#scene());
    });
    feed.addEventListener("restart", () => this.#restart());
    feed.addEventListener("samples", ({ detail }) => this.#add(detail));
  }

  render() {
    const { isLive, isStarting, frozenForS } = this.#feed;
    document.querySelector("#frozen").hidden = isLive || isStarting;
    const clock = formatClock(frozenForS);
    setText(document.querySelector("#frozen-for"), isLive ? "" : t("traces.frozenFor", { clock }));
  }

  #restart() {
    const { channels, rate_hz: rateHz, montage } = this.#feed.monitor;
    this.#controls.suggestMontage(montage);
    this.#samples = new RecentSamples(channels.length, rateHz, this.#controls.filters);
  }

  #add({ first_sample: firstSample, samples_uv: samplesUv }) {
    const edgeS = this.#samples.endS;
    this.#samples.add(firstSample, samplesUv);
    this.#glideFrom = { edgeS: Math.max(edgeS, this.#samples.endS - GLIDE_S), atMs: performance.now() };
    this.#nextFrameMs = 0;
    this.#hasNews = true;
    this.#frame ??= this.#requestFrame();
  }

  #requestFrame() {
    const askedMs = performance.now();
    return requestAnimationFrame(() => {
      const nowMs = performance.now();
      if (nowMs - askedMs > SLOW_FRAME_MS) {
        this.#stepUntilMs = nowMs + STEP_FOR_MS;
      }
      this.#frame = this.#glide(nowMs) ? null : this.#requestFrame();
    });
  }

  /** Whether the newest sample is now on show. */
  #glide(nowMs) {
    if (nowMs < this.#nextFrameMs) {
      return false;
    }
    const { endS } = this.#samples;
    const glidedS = this.#glideFrom.edgeS + (nowMs - this.#glideFrom.atMs + MIN_FRAME_MS) / 1000;
    const edgeS = nowMs < this.#stepUntilMs ? endS : Math.min(glidedS, endS);
    this.#view.draw({ ...(this.#hasNews && this.#scene()), fromS: edgeS - PAGE_S });
    this.#view.canvas.dataset.shownToS = edgeS;
    this.#hasNews = false;
    this.#nextFrameMs = nowMs + MIN_FRAME_MS;
    return edgeS === endS;
  }

  #scene() {
    if (this.#samples === null) {
      return {};
    }
    const { monitor, events, ongoing } = this.#feed;
    const montage = monitor.montages[this.#controls.montage];
    const { startS } = this.#samples;
    const recent = [...events.filter((event) => event.onset_s + event.duration_s >= startS), ...ongoing];
    const repeatsItsPhase = (event) => event.label === "start_phase";
    return {
      names: montage.names,
      samplesUv: this.#samples.traces(montage),
      startS,
      rateHz: monitor.rate_hz,
      spanS: PAGE_S,
      uvPerMm: this.#controls.uvPerMm,
      events: recent.filter((event) => !repeatsItsPhase(event)),
      spikes: recent.flatMap((event) => event.spike ?? []),
      selectedS: this.#spikePanel.shown?.peak_s ?? null,
      clockZeroS: clockZeroS(this.#feed),
    };
  }
}
