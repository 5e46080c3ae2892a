// The page of traces: click for the cursor or an event, drag for a span, scroll sideways to move.

import { element } from "/shared/dom.js";
import { eventTitle, isSpike } from "/shared/events.js";
import { formatNumber, t } from "/shared/language.js";
import { UNLISTED_KINDS } from "/shared/tables.js";
import { TraceView } from "/shared/trace-view.js";
import { CHOICES } from "./display.js";
import { Pager } from "./pager.js";
import { formatDuration, formatInstant, STATUS_SIGNS } from "./wording.js";

/** @import { Pointed } from "/shared/types.js" */
/** @import { Review } from "./review.js" */
/** @import { DrawnFinding, DrawnPeak, Finding, ShownPage } from "./types.js" */

const MIN_ROW_PX = 16; // with more traces than fit at this height, the page scrolls
const FIT_ROW_SHARE = 0.8;
const DRAG_PX = 6;
const WHEEL_PX_PER_STEP = 60;

export class TracePanel {
  element;
  firstDrawn;
  #review;
  #pager;
  /** @type {TraceView<DrawnFinding, DrawnPeak>} */
  #view;
  #sheet = element("div", { id: "trace-view" });
  #scroller = element("div", { class: "scroller" }, this.#sheet);
  #pointerLine = element("div", { class: "pointer-line", hidden: true });
  #readout = element("output", { class: "readout", hidden: true });
  /** @type {ShownPage | null} */
  #shown = null; // the page on the screen, which lags the review's while the next is on its way
  #loading = false;
  #outdated = false;
  /** @type {(Pointed<DrawnFinding, DrawnPeak> & { x: number, dragged: boolean }) | null} */
  #pressed = null;
  #wheelPx = 0;
  #onPointer;

  /**
   * `onPointer` gets the time under the mouse, or null when it leaves.
   * @param {Review} review @param {(timeS: number | null) => void} onPointer
   */
  constructor(review, onPointer) {
    this.#review = review;
    this.#pager = new Pager(review);
    this.#onPointer = onPointer;
    this.#view = new TraceView(this.#sheet);
    this.#sheet.append(this.#pointerLine);
    this.element = element("div", { class: "trace-panel" }, this.#scroller, this.#readout);
    this.#listenToPointer(this.#view.canvas);
    review.on("page display", () => this.#load());
    review.on("fit", () => this.#shown && this.#fitGain(this.#shown));
    review.on("cursor select", () => this.showEvents());
    review.on("marks", () => this.#onMarks());
    this.firstDrawn = this.#load();
  }

  showEvents() {
    if (this.#shown) {
      this.#view.show(this.#overlay(this.#shown));
    }
  }

  /**
   * The gain at which the larger waves of most traces on this page just keep clear of their neighbours.
   * @param {ShownPage} page
   */
  #fitGain({ samplesUv, startS, rateHz, fromS, uvPerMm }) {
    /** @param {Float32Array} values @param {number} share */
    const quantile = (values, share) => values.sort()[Math.floor(share * (values.length - 1))];
    /** @param {Float32Array} trace */
    const onPage = (trace) => trace.slice((fromS - startS) * rateHz).filter(Number.isFinite);
    /** @param {Float32Array} trace */
    const swingUv = (trace) => quantile(onPage(trace).map(Math.abs), 0.98);
    const usualUv = quantile(Float32Array.from(samplesUv, swingUv).filter(Number.isFinite), 0.75);
    const { rowHeight, pxPerUv } = this.#view.layout;
    const wanted = (usualUv * pxPerUv * uvPerMm) / (FIT_ROW_SHARE * rowHeight);
    if (Number.isFinite(wanted)) {
      this.#review.setDisplay({ uvPerMm: CHOICES.uvPerMm.find((each) => each >= wanted) ?? CHOICES.uvPerMm.at(-1) });
    }
  }

  destroy() {
    this.#view.destroy();
  }

  #onMarks() {
    this.#pager.forget();
    this.showEvents();
    if (this.#review.display.view === "clean") {
      this.#load();
    }
  }

  /** One request at a time: a held key then turns pages as fast as they come, and stops when it is released. */
  async #load() {
    this.#outdated = true;
    if (this.#loading) {
      return;
    }
    this.#loading = true;
    try {
      while (this.#outdated) {
        this.#outdated = false;
        const [fromS, display] = [this.#review.fromS, { ...this.#review.display }];
        this.#draw({ ...(await this.#pager.page(fromS, display)), fromS, ...display });
      }
      this.#pager.prefetch(this.#review.toS, this.#review.display);
      this.element.classList.remove("stale");
    } catch (error) {
      this.element.classList.add("stale");
      throw error;
    } finally {
      this.#loading = false;
    }
  }

  /** @param {ShownPage} page */
  #draw(page) {
    const { names, samplesUv, startS, rateHz, fromS, spanS, uvPerMm } = (this.#shown = page);
    this.#sheet.style.minHeight = `${names.length * MIN_ROW_PX}px`;
    this.#view.draw({ names, samplesUv, startS, rateHz, fromS, spanS, uvPerMm, ...this.#overlay(page) });
    Object.assign(this.#sheet.dataset, { fromS, view: page.view, montage: page.montage });
  }

  /** @param {ShownPage} page */
  #overlay({ fromS, spanS, rejectedSeconds }) {
    const { findings, selected, selection, cursorS, isCursorSet } = this.#review;
    const inSight = findings.between(fromS, fromS + spanS);
    /** @param {Finding} event */
    const caption = (event) => `${STATUS_SIGNS[event.status]} ${eventTitle(event)}`.trim();
    const drawn = inSight.map((event) => ({
      ...event,
      peak_s: event.timeS,
      caption: caption(event),
      dimmed: event.status === "rejected",
      sign: STATUS_SIGNS[event.status],
    }));
    const isOnSpike = selected && isSpike(selected) && selected.timeS === cursorS; // which has a line of its own
    return {
      events: [...drawn, ...rejectedSeconds.map(blankSecond)],
      spikes: drawn.filter(isSpike),
      selectedS: selected?.timeS ?? null,
      cursorS: isCursorSet && !isOnSpike ? cursorS : null,
      selection,
    };
  }

  /** @param {HTMLCanvasElement} canvas */
  #listenToPointer(canvas) {
    canvas.addEventListener("pointerdown", (press) => {
      if (press.button === 0) {
        this.#pressed = { x: press.clientX, ...this.#view.at(press), dragged: false };
        canvas.setPointerCapture(press.pointerId);
      }
    });
    canvas.addEventListener("pointermove", (move) => this.#onMove(move));
    canvas.addEventListener("pointerup", () => this.#onRelease());
    canvas.addEventListener("pointercancel", () => (this.#pressed = null));
    canvas.addEventListener("pointerleave", () => this.#hidePointer());
    canvas.addEventListener("wheel", (turn) => this.#onWheel(turn), { passive: false });
  }

  /** @param {PointerEvent} move */
  #onMove(move) {
    if (!this.#shown) {
      return;
    }
    const { trace, timeS: pointedS } = this.#view.at(move);
    const timeS = Math.min(pointedS, this.#review.durationS);
    const pressed = this.#pressed;
    const words = [formatInstant(timeS, 2), trace, this.#valueAt(this.#shown, trace ?? "", timeS)];
    if (pressed && (pressed.dragged ||= Math.abs(move.clientX - pressed.x) > DRAG_PX)) {
      const [fromS, toS] = [Math.min(pressed.timeS, timeS), Math.max(pressed.timeS, timeS)];
      this.#review.selectSpan({ fromS, toS });
      words.push(`Δ ${formatDuration(toS - fromS)}`);
    }
    this.#pointerLine.style.left = `${this.#view.layout.x(timeS)}px`;
    this.#readout.textContent = words.filter(Boolean).join(" · ");
    this.#pointerLine.hidden = this.#readout.hidden = false;
    this.#onPointer(timeS);
  }

  /** @param {ShownPage} page @param {string} trace @param {number} timeS */
  #valueAt({ names, samplesUv, startS, rateHz, rejectedSeconds }, trace, timeS) {
    const valueUv = samplesUv[names.indexOf(trace)]?.[Math.round((timeS - startS) * rateHz)];
    if (rejectedSeconds.includes(Math.floor(timeS))) {
      return t("traces.rejected");
    }
    return Number.isFinite(valueUv) ? `${formatNumber(valueUv)} µV` : "";
  }

  #hidePointer() {
    this.#pointerLine.hidden = this.#readout.hidden = true;
    this.#onPointer(null);
  }

  #onRelease() {
    const pressed = this.#pressed;
    this.#pressed = null;
    if (!pressed) {
      return;
    }
    const review = this.#review;
    const spike = pressed.spike && review.findings.byId(pressed.spike.id);
    if (pressed.dragged) {
      review.goTo(review.selection?.fromS ?? pressed.timeS, pressed.trace);
    } else if (spike) {
      review.select(spike, { seek: false });
      review.goTo(spike.timeS, spike.channel);
    } else {
      review.select(pressed.event?.id === undefined ? null : review.findings.byId(pressed.event.id), { seek: false });
      review.goTo(pressed.timeS, pressed.trace);
    }
  }

  /**
   * The wheel moves through time, unless there are more traces than fit and it is needed to reach them.
   * @param {WheelEvent} turn
   */
  #onWheel(turn) {
    const scroller = this.#scroller;
    const sideways = turn.shiftKey || Math.abs(turn.deltaX) > Math.abs(turn.deltaY);
    if (turn.ctrlKey || (!sideways && scroller.scrollHeight > scroller.clientHeight)) {
      return;
    }
    turn.preventDefault();
    this.#wheelPx += turn.deltaX + turn.deltaY;
    if (Math.abs(this.#wheelPx) >= WHEEL_PX_PER_STEP) {
      this.#review.turnTo(this.#review.fromS + Math.sign(this.#wheelPx));
      this.#wheelPx = 0;
    }
  }
}

/**
 * Shaded, so that a rejected second cannot be taken for the end of the recording.
 * @param {number} second
 */
function blankSecond(second) {
  return { onset_s: second, duration_s: 1, trial_type: UNLISTED_KINDS.artifact, channels: [], caption: "" };
}
