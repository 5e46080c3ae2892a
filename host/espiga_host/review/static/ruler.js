// Measures the span that was dragged: its time, the frequency of one such wave, and its trace from peak to peak.

import { element } from "/shared/dom.js";
import { formatNumber, t } from "/shared/language.js";
import { formatDuration } from "./wording.js";

/** @import { TraceLayout } from "/shared/trace-layout.js" */
/** @import { Selection, ShownPage } from "./types.js" */

const LONGEST_WAVE_S = 10;
const WORDS_PX = 28; // the height of the words, with their margin

export class Ruler {
  #box = element("div", { class: "ruler-box" });
  #words = element("output", { id: "ruler", class: "readout" });
  element = element("div", { hidden: true }, this.#box, this.#words);

  /** @param {Selection | null} selection @param {ShownPage} page @param {TraceLayout} layout */
  show(selection, page, layout) {
    const durationS = selection ? selection.toS - selection.fromS : 0;
    this.element.hidden =
      !selection || !durationS || selection.toS < page.fromS || layout.x(selection.fromS) > layout.right;
    if (!selection || this.element.hidden) {
      return;
    }
    const row = page.names.indexOf(selection.trace ?? "");
    const extremesUv = extremes(page, row, selection);
    const isWave = durationS <= LONGEST_WAVE_S;
    const words = [
      isWave ? `${formatNumber(1000 * durationS)} ms` : formatDuration(durationS),
      isWave && `${formatNumber(1 / durationS, durationS > 1 ? 2 : 1)} Hz`,
      extremesUv && t("ruler.swing", { uv: formatNumber(extremesUv[1] - extremesUv[0]), trace: page.names[row] }),
    ];
    this.#words.textContent = words.filter(Boolean).join(" · ");

    /** @param {number} valueUv */
    const y = (valueUv) => Math.min(Math.max(layout.y(row, valueUv), layout.top), layout.bottom);
    const [top, bottom] = extremesUv ? extremesUv.map(y) : [layout.top, layout.top];
    const left = Math.max(layout.x(selection.fromS), layout.left);
    this.#box.hidden = !extremesUv;
    place(this.#box, { left, top, width: layout.x(selection.toS) - left, height: bottom - top });
    const wordsTop = top - WORDS_PX > layout.top ? top - WORDS_PX : Math.min(bottom + 6, layout.bottom - WORDS_PX);
    place(this.#words, { left: Math.min(left, layout.right - this.#words.offsetWidth - 4), top: wordsTop });
  }
}

/** @param {HTMLElement} node @param {Record<string, number>} pixels */
export function place(node, pixels) {
  Object.entries(pixels).forEach(([name, value]) => node.style.setProperty(name, `${value}px`));
}

/**
 * The lowest and highest value as drawn, so after the display filters. Null unless the whole span is on this page.
 * @param {ShownPage} page @param {number} row @param {Selection} selection
 */
function extremes({ samplesUv, startS, rateHz }, row, { fromS, toS }) {
  const [first, last] = [fromS, toS].map((timeS) => Math.round((timeS - startS) * rateHz));
  if (row < 0 || first < 0 || last > samplesUv[row].length) {
    return null;
  }
  const measured = samplesUv[row]
    .slice(first, last + 1)
    .filter(Number.isFinite)
    .sort();
  return measured.length > 0 ? [measured[0], measured[measured.length - 1]] : null;
}
