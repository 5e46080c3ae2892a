// The monitor's live stream, and whether what it last said is still current.

import { request, RequestError } from "/shared/api.js";
import { isArtifact } from "/shared/events.js";

/** @import { EegEvent } from "/shared/types.js" */
/** @import { Monitor, Status, StreamMessage, Update } from "./types.js" */

const STALE_S = 2;
const SILENT_CONNECTION_MS = 5000; // a lost network does not close the connection, so the page does
const RETRY_MS = 1000;
const CLOCK_DRIFT = 0.001; // seconds a second: far more than two quartz clocks differ by
const KEPT_EVENTS = 200; // of each type
const TOO_MANY_VIEWERS = 503;

const nowS = () => performance.now() / 1000;

/** Sends "change" when anything below has changed, "restart" on a new connection, and "samples" with each update. */
export class Feed extends EventTarget {
  /** @type {Monitor | null} */
  monitor = null; // its channels and montages
  /** @type {Status | null} */
  status = null;
  /** @type {EegEvent[]} */
  events = []; // those that have ended
  /** @type {EegEvent[]} */
  ongoing = [];
  isFull = false; // the monitor has no room for another viewer
  /** @type {Status | null} */
  beforeRestart = null; // the last status of a monitor that has since started afresh

  #samplesAtS = -Infinity; // on our clock: when the newest measured sample was taken
  #statusAtS = -Infinity;
  #clockOffset = { valueS: 0, atS: 0 }; // our clock minus the monitor's, by the quickest message so far
  #replacesEvents = false;
  #startedS = nowS();
  #watchdog = 0;

  /** Measured samples have come within the last two seconds. */
  get isLive() {
    return this.isConnected && this.frozenForS < STALE_S;
  }

  /** The status is the present one, and actions can be sent. */
  get isConnected() {
    return nowS() - this.#statusAtS < STALE_S;
  }

  get isStarting() {
    return !this.isLive && this.#samplesAtS === -Infinity && nowS() - this.#startedS < STALE_S;
  }

  get frozenForS() {
    return nowS() - (this.#samplesAtS === -Infinity ? this.#startedS : this.#samplesAtS);
  }

  /** The status, while it is the present one. */
  get currentStatus() {
    return this.isConnected ? this.status : null;
  }

  async start() {
    this.#changed();
    for (;;) {
      try {
        await this.#listen();
      } catch (error) {
        this.isFull = error instanceof RequestError && error.status === TOO_MANY_VIEWERS;
      }
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }

  async #listen() {
    const connection = new AbortController();
    let silence = setTimeout(() => connection.abort(), SILENT_CONNECTION_MS);
    try {
      const response = await request("/api/v1/stream", { signal: connection.signal });
      for await (const { name, data } of serverSentEvents(response)) {
        if (name === "monitor") {
          this.#greet(data);
        } else if (name === "update") {
          this.#update(data);
        }
        if (this.isConnected) {
          clearTimeout(silence);
          silence = setTimeout(() => connection.abort(), SILENT_CONNECTION_MS);
        }
      }
    } finally {
      clearTimeout(silence);
      connection.abort();
    }
  }

  /** @param {Monitor} monitor */
  #greet(monitor) {
    this.monitor = monitor;
    this.isFull = false;
    this.#clockOffset = { valueS: nowS() - monitor.sent_s, atS: nowS() };
    this.#replacesEvents = true;
  }

  /** @param {Update} update */
  #update(update) {
    if (this.#replacesEvents) {
      this.events = [];
      this.#replacesEvents = false;
      this.dispatchEvent(new Event("restart"));
    }
    if (update.events.length > 0) {
      this.events = newestOfEachType([...this.events, ...update.events], KEPT_EVENTS);
    }
    if (this.status && update.status.time_s < this.status.time_s) {
      this.beforeRestart = this.status;
    }
    this.ongoing = update.ongoing;
    this.status = update.status;
    this.#statusAtS = this.#onOurClock(update.sent_s);
    if (update.samples_uv.some((channel) => Number.isFinite(channel.at(-1)))) {
      this.#samplesAtS = this.#statusAtS - update.sample_age_s;
    }
    this.dispatchEvent(new CustomEvent("samples", { detail: update }));
    this.#changed();
  }

  /**
   * When a message was sent, on our clock, so that one delayed by the network counts as old.
   * @param {number} sentS
   */
  #onOurClock(sentS) {
    const known = this.#clockOffset;
    const allowedS = known.valueS + CLOCK_DRIFT * (nowS() - known.atS);
    this.#clockOffset = { valueS: Math.min(nowS() - sentS, allowedS), atS: nowS() };
    return sentS + this.#clockOffset.valueS;
  }

  /** Announces a change now, again when the samples go stale, and each second after that. */
  #changed() {
    this.dispatchEvent(new Event("change"));
    clearTimeout(this.#watchdog);
    const waitS = this.isLive ? STALE_S - this.frozenForS : 1 - (this.frozenForS % 1);
    this.#watchdog = setTimeout(() => this.#changed(), Math.ceil(1000 * waitS));
  }
}

/**
 * `EventSource` would hide a refusal's status, and gives up after one.
 * @param {Response} response
 */
async function* serverSentEvents({ body }) {
  if (!body) {
    return;
  }
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const messages = (unfinished + piece.value).split("\n\n");
    unfinished = messages.pop() ?? "";
    for (const message of messages) {
      const [name, data] = message.split("\n");
      yield/** @type {StreamMessage} */ ({
        name: name.slice("event: ".length),
        data: JSON.parse(data.slice("data: ".length)),
      });
    }
  }
}

/**
 * Keeps the last `count` events of each type, so that a night of blinks does not push out its one seizure.
 * @param {EegEvent[]} events @param {number} count
 */
export function newestOfEachType(events, count) {
  /** @type {Map<string, number>} */
  const seen = new Map();
  /** @param {EegEvent} event */
  const hasRoom = (event) => {
    const type = isArtifact(event) ? "artifact" : event.trial_type; // all artifacts share one allowance
    const place = (seen.get(type) ?? 0) + 1;
    seen.set(type, place);
    return place <= count;
  };
  return [...events].reverse().filter(hasRoom).reverse();
}
