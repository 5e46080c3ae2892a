// The three plots of a fragment, as SVG. Colours come from view.css.

import { svgElement } from "/shared/dom.js";
import { formatNumber } from "/shared/language.js";

/** @import { Children } from "/shared/types.js" */
/** @import { Band, Fragment, Seizure } from "./types.js" */

const HEIGHT = 140;
const MARGIN = { left: 46, right: 14, top: 14, bottom: 20 };
const SPECTRUM_DECADES = 5;
const BAND_COLOURS = 6;

/**
 * `marked` are spans to shade.
 * @param {Fragment} fragment @param {number} tallestUv @param {(Seizure & { phase: string })[]} [marked]
 */
export function envelopePlot(fragment, tallestUv, marked = []) {
  const plot = frame(560, [fragment.start_s, fragment.end_s], [0, tallestUv * 1.05 || 1]);
  const step = (fragment.end_s - fragment.start_s) / Math.max(fragment.envelope_uv.length - 1, 1);
  /** @param {number[]} values */
  const points = (values) => values.map((value, index) => [fragment.start_s + index * step, value]);
  const raw = [[fragment.start_s, 0], ...points(fragment.envelope_uv), [fragment.end_s, 0]];
  return plot.draw(
    marked.map((span) => plot.span(span.start_s, span.end_s, `phase ${span.phase}`)),
    plot.axes(roundTicks(fragment.start_s, fragment.end_s, 6), roundTicks(0, tallestUv || 1, 3)),
    plot.line(raw, "raw"),
    plot.line(points(fragment.clipped_envelope_uv), "clipped"),
  );
}

/**
 * The vertical axis is logarithmic, and reaches `peak`.
 * @param {Fragment} fragment @param {Band[]} bands @param {number} topHz @param {number} peak
 */
export function spectrumPlot(fragment, bands, topHz, peak) {
  const top = Math.log10(2 * (peak || 1));
  const bottom = top - SPECTRUM_DECADES;
  const plot = frame(340, [0, topHz], [bottom, top]);
  const points = fragment.spectrum_uv2_hz.map((power, index) => [
    Math.min((index + 0.5) * fragment.spectrum_step_hz, topHz),
    Math.max(Math.log10(power), bottom),
  ]);
  /** @param {number} exponent */
  const powerOfTen = (exponent) => formatNumber(10 ** exponent, Math.max(0, -exponent));
  return plot.draw(
    bands.map((band, index) => plot.span(band.above_hz, band.up_to_hz, `tint ${bandClass(index)}`)),
    plot.axes(roundTicks(0, topHz, 6), roundTicks(bottom, top, 3), powerOfTen),
    plot.line(points, "spectrum"),
  );
}

/** @param {Fragment} fragment @param {Band[]} bands */
export function sharesPlot(fragment, bands) {
  const plot = frame(260, [0, bands.length], [0, 1]);
  const bars = bands.map((band, index) => {
    const share = fragment.shares?.[index] ?? 0;
    const middle = plot.x(index + 0.5);
    return svgElement(
      "g",
      { "data-band": band.name },
      plot.span(index + 0.12, index + 0.88, bandClass(index), share),
      svgElement("text", { x: middle, y: plot.y(share) - 4, class: "share" }, formatNumber(share, 2)),
      svgElement("text", { x: middle, y: HEIGHT - 5 }, band.name),
    );
  });
  return plot.draw(plot.axes([], [0, 0.5, 1]), bars);
}

/** @param {number} width @param {number[]} across @param {number[]} up */
function frame(width, [left, right], [bottom, top]) {
  /** @param {number} value */
  const x = (value) => MARGIN.left + ((value - left) / (right - left)) * (width - MARGIN.left - MARGIN.right);
  /** @param {number} value */
  const y = (value) => MARGIN.top + ((top - value) / (top - bottom)) * (HEIGHT - MARGIN.top - MARGIN.bottom);

  /** @param {number[][]} points @param {string} name */
  function line(points, name) {
    const placed = points.map(([across, up]) => `${x(across).toFixed(1)},${y(up).toFixed(1)}`);
    return svgElement("polyline", { class: name, points: placed.join(" ") });
  }

  /** @param {number} from @param {number} to @param {string} name @param {number} [reach] */
  function span(from, to, name, reach = top) {
    const size = { width: Math.max(x(to) - x(from), 1), height: y(bottom) - y(reach) };
    return svgElement("rect", { class: name, x: x(from), y: y(reach), ...size });
  }

  /** @param {number[]} acrossTicks @param {number[]} upTicks */
  function axes(acrossTicks, upTicks, formatUp = formatTick) {
    return svgElement(
      "g",
      {},
      upTicks.map((tick) => svgElement("line", { x1: x(left), x2: x(right), y1: y(tick), y2: y(tick) })),
      upTicks.map((tick) => svgElement("text", { x: x(left) - 5, y: y(tick) + 4, class: "end" }, formatUp(tick))),
      acrossTicks.map((tick) => svgElement("text", { x: x(tick), y: HEIGHT - 5 }, formatTick(tick))),
    );
  }

  /** @param {...Children} parts */
  const draw = (...parts) => svgElement("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img" }, ...parts);
  return { x, y, line, span, axes, draw };
}

/**
 * At most about `count` multiples of 1, 2 or 5 times a power of ten.
 * @param {number} low @param {number} high @param {number} count
 */
function roundTicks(low, high, count) {
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** @param {number} value */
function formatTick(value) {
  const decimals = [0, 1, 2].find((digits) => Math.abs(value - Number(value.toFixed(digits))) < 1e-9);
  return formatNumber(value, decimals ?? 3);
}

/** @param {number} index */
function bandClass(index) {
  return `band-${index % BAND_COLOURS}`;
}
