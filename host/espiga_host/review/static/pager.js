// Fetches pages of samples and filters them for display. The next page is fetched before it is asked for.

import { queryOf, request } from "/shared/api.js";
import { DisplayFilter } from "/shared/filters.js";
import { NOTCHES_HZ } from "./display.js";
import { ownMontage } from "./own-montages.js";

/** @import { Review } from "./review.js" */
/** @import { Display, PageHeader, SamplePage } from "./types.js" */

const KEPT_PAGES = 4;

export class Pager {
  #review;
  /** @type {Map<string, Promise<SamplePage>>} */
  #pages = new Map(); // promises, by address

  /** @param {Review} review */
  constructor(review) {
    this.#review = review;
  }

  /**
   * The parts of the trace view's scene that hold the samples, and the seconds that were blanked.
   * @param {number} fromS @param {Display} display
   */
  async page(fromS, display) {
    const page = await this.#fetched(fromS, display);
    const { samplesUv, startS, rateHz, rejectedSeconds } = page;
    const traces = samplesUv.map((trace) => filtered(trace, display, rateHz));
    for (const second of rejectedSeconds) {
      const [first, end] = [second, second + 1].map((timeS) => Math.max(Math.round((timeS - startS) * rateHz), 0));
      traces.forEach((trace) => trace.fill(NaN, first, end));
    }
    return { ...page, samplesUv: traces };
  }

  /** @param {number} fromS @param {Display} display */
  prefetch(fromS, display) {
    if (fromS < this.#review.durationS) {
      this.#fetched(fromS, display).catch(() => {}); // a failure is shown when the user turns to that page
    }
  }

  forget() {
    this.#pages.clear();
  }

  /** @param {number} fromS @param {Display} display */
  #fetched(fromS, { spanS, montage, view }) {
    const query = { from_s: fromS, span_s: spanS, montage, traces: ownMontage(montage)?.traces, view };
    const address = String(queryOf(query));
    const page = this.#pages.get(address) ?? fetchPage(this.#review.api, query);
    this.#pages.delete(address);
    this.#pages.set(address, page);
    page.catch(() => this.#pages.delete(address));
    if (this.#pages.size > KEPT_PAGES) {
      this.#pages.delete([...this.#pages.keys()][0]);
    }
    return page;
  }
}

/** @param {string} api @param {object} query @returns {Promise<SamplePage>} */
export async function fetchPage(api, query) {
  const response = await request(`${api}/page?${queryOf(query)}`);
  /** @type {PageHeader} */
  const facts = JSON.parse(response.headers.get("Espiga-Page") ?? "{}");
  const { names, missing, start_s: startS, rate_hz: rateHz, rejected_seconds: rejectedSeconds } = facts;
  const all = new Float32Array(await response.arrayBuffer());
  const length = all.length / names.length;
  const samplesUv = names.map((_, row) => all.subarray(row * length, (row + 1) * length));
  return { names, missing, samplesUv, startS, rateHz, rejectedSeconds };
}

/**
 * Without a high-pass a trace keeps its offset, so it is centred on its mean instead.
 * @param {Float32Array} trace @param {Display} display @param {number} rateHz
 */
function filtered(trace, { highPassHz, lowPassHz, notch }, rateHz) {
  const filter = new DisplayFilter({ highPassHz, lowPassHz, notchesHz: NOTCHES_HZ[notch] }, rateHz);
  settle(filter, trace, rateHz);
  const result = trace.map((valueUv) => filter.next(valueUv));
  if (highPassHz > 0) {
    return result;
  }
  const measured = result.filter(Number.isFinite);
  const meanUv = measured.reduce((sum, valueUv) => sum + valueUv, 0) / measured.length;
  return result.map((valueUv) => valueUv - meanUv);
}

/**
 * Settles the filter on the first second played backwards, since a recording's first page has nothing before it.
 * @param {DisplayFilter} filter @param {Float32Array} trace @param {number} rateHz
 */
function settle(filter, trace, rateHz) {
  for (let index = Math.min(Math.round(rateHz), trace.length - 1); index > 0; index--) {
    filter.next(trace[index]);
  }
}
