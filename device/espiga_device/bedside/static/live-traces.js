// The scrolling page of traces. It moves only as far as the samples that have come, and is covered when they stop.

import { byId, setText } from "/shared/dom.js";
import { DisplayFilter } from "/shared/filters.js";
import { formatClock, t } from "/shared/language.js";
import { TraceView } from "/shared/trace-view.js";
import { DisplayControls } from "./display-controls.js";
import { clockZeroS } from "./study-clock.js";

/** @import { EegEvent, FilterSettings, Spike } from "/shared/types.js" */
/** @import { Feed } from "./feed.js" */
/** @import { SpikePanel } from "./spike-panel.js" */
/** @import { MontageRecipe, Update } from "./types.js" */

const PAGE_S = 10;
// Samples come ten times a second, and each batch slides in while the next is measured.
const GLIDE_S = matchMedia("(prefers-reduced-motion: reduce)").matches ? 0 : 0.1;
const MIN_FRAME_MS = 30; // half of a screen's frames are smooth enough, and spare a tablet's battery
const SLOW_FRAME_MS = 50; // a device that keeps a frame waiting this long stops gliding for a while, to stay up to date
const STEP_FOR_MS = 3000;
const KEPT_S = 14;

export class LiveTraces {
  #feed;
  #spikePanel;
  /** @type {TraceView<EegEvent, Spike>} */
  #view;
  #controls;
  /** @type {RecentSamples | null} */
  #samples = null;
  #glideFrom = { edgeS: 0, atMs: 0 };
  #hasNews = false;
  /** @type {number | null} */
  #frame = null;
  #nextFrameMs = 0;
  #stepUntilMs = 0;

  /** @param {Feed} feed @param {SpikePanel} spikePanel */
  constructor(feed, spikePanel) {
    this.#feed = feed;
    this.#spikePanel = spikePanel;
    this.#view = new TraceView(byId("traces"), ({ spike }) => (spike ? spikePanel.open(spike) : spikePanel.close()));
    this.#controls = new DisplayControls(byId("display-controls"), () => {
      this.#samples?.setFilters(this.#controls.filters);
      this.#view.show(this.#scene());
    });
    feed.addEventListener("restart", () => this.#restart());
    feed.addEventListener("samples", (event) => this.#add(/** @type {CustomEvent<Update>} */ (event).detail));
  }

  render() {
    const { isLive, isStarting, frozenForS } = this.#feed;
    byId("frozen").hidden = isLive || isStarting;
    const clock = formatClock(frozenForS);
    setText(byId("frozen-for"), isLive ? "" : t("traces.frozenFor", { clock }));
  }

  #restart() {
    if (!this.#feed.monitor) {
      return;
    }
    const { channels, rate_hz: rateHz, montage } = this.#feed.monitor;
    this.#controls.suggestMontage(montage);
    this.#samples = new RecentSamples(channels.length, rateHz, this.#controls.filters);
  }

  /** @param {Update} update */
  #add({ first_sample: firstSample, samples_uv: samplesUv }) {
    if (!this.#samples) {
      return;
    }
    const edgeS = this.#samples.endS;
    this.#samples.add(firstSample, samplesUv);
    this.#glideFrom = { edgeS: Math.max(edgeS, this.#samples.endS - GLIDE_S), atMs: performance.now() };
    this.#nextFrameMs = 0;
    this.#hasNews = true;
    this.#frame ??= this.#requestFrame();
  }

  /** @returns {number} */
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

  /**
   * Whether the newest sample is now on show.
   * @param {number} nowMs
   */
  #glide(nowMs) {
    if (nowMs < this.#nextFrameMs) {
      return false;
    }
    const endS = this.#samples?.endS ?? 0;
    const glidedS = this.#glideFrom.edgeS + (nowMs - this.#glideFrom.atMs + MIN_FRAME_MS) / 1000;
    const edgeS = nowMs < this.#stepUntilMs ? endS : Math.min(glidedS, endS);
    this.#view.draw({ ...(this.#hasNews && this.#scene()), fromS: edgeS - PAGE_S });
    this.#view.canvas.dataset.shownToS = String(edgeS);
    this.#hasNews = false;
    this.#nextFrameMs = nowMs + MIN_FRAME_MS;
    return edgeS === endS;
  }

  #scene() {
    const { monitor, events, ongoing } = this.#feed;
    if (!this.#samples || !monitor) {
      return {};
    }
    const montage = monitor.montages[this.#controls.montage];
    const { startS } = this.#samples;
    const recent = [...events.filter((event) => event.onset_s + event.duration_s >= startS), ...ongoing];
    /** @param {EegEvent} event */
    const repeatsItsPhase = (event) => event.label === "start_phase";
    return {
      names: montage.traces.map((trace) => trace.name),
      samplesUv: this.#samples.traces(montage),
      gains: montage.traces.map(({ row }) => monitor.channels[row].gain),
      namesGains: true,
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

/** The samples of the page on show, and of the seconds before it in which the filters settle. */
class RecentSamples {
  #rateHz;
  #rawUv;
  #filteredUv;
  /** @type {DisplayFilter[]} */
  #filters = [];
  /** @type {number | null} */
  #end = null; // the index of the sample after the newest

  /** @param {number} nChannels @param {number} rateHz @param {FilterSettings} filterSettings */
  constructor(nChannels, rateHz, filterSettings) {
    const empty = () => Array.from({ length: nChannels }, () => new Float32Array(KEPT_S * rateHz).fill(NaN));
    this.#rateHz = rateHz;
    this.#rawUv = empty();
    this.#filteredUv = empty();
    this.setFilters(filterSettings);
  }

  get endS() {
    return (this.#end ?? 0) / this.#rateHz;
  }

  get startS() {
    return this.endS - KEPT_S;
  }

  /**
   * One array a channel, with null where nothing was measured. Samples that were skipped become a gap.
   * @param {number} firstSample @param {(number | null)[][]} samplesUv
   */
  add(firstSample, samplesUv) {
    const skipped = Math.min(Math.max(firstSample - (this.#end ?? firstSample), 0), KEPT_S * this.#rateHz);
    samplesUv.forEach((channel, row) => {
      const fresh = [...new Float32Array(skipped).fill(NaN), ...channel.map((valueUv) => valueUv ?? NaN)];
      shiftIn(this.#rawUv[row], fresh);
      shiftIn(
        this.#filteredUv[row],
        fresh.map((valueUv) => this.#filters[row].next(valueUv)),
      );
    });
    this.#end = firstSample + samplesUv[0].length;
  }

  /** @param {FilterSettings} settings */
  setFilters(settings) {
    this.#filters = this.#rawUv.map(() => new DisplayFilter(settings, this.#rateHz));
    this.#filteredUv = this.#rawUv.map((raw, row) => raw.map((valueUv) => this.#filters[row].next(valueUv)));
  }

  /**
   * The traces of a montage, as /api/v1/monitor describes it.
   * @param {MontageRecipe} montage
   */
  traces({ traces, averaged }) {
    const channels = this.#filteredUv;
    const mean = averaged.length > 0 ? meanOfMeasured(averaged.map((row) => channels[row])) : null;
    return traces.map(({ row, reference_row: referenceRow }) => {
      const common = averaged.includes(row) ? mean : null;
      const against = referenceRow === null ? common : channels[referenceRow];
      return against ? channels[row].map((valueUv, index) => valueUv - against[index]) : channels[row];
    });
  }
}

/** @param {Float32Array} kept @param {number[]} fresh */
function shiftIn(kept, fresh) {
  const newest = fresh.slice(-kept.length);
  kept.copyWithin(0, newest.length);
  kept.set(newest, kept.length - newest.length);
}

/**
 * One lead that is off must not blank every trace of the average montage.
 * @param {Float32Array[]} channels
 */
function meanOfMeasured(channels) {
  return channels[0].map((_, index) => {
    const measured = channels.map((channel) => channel[index]).filter(Number.isFinite);
    return measured.reduce((sum, valueUv) => sum + valueUv, 0) / measured.length;
  });
}
