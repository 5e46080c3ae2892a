// The display filters of an EEG machine. They change the picture only, never what is recorded or detected.

import { formatNumber, t } from "./language.js";

/** @import { FilterSettings } from "./types.js" */

const NOTCH_Q = 12; // about 5 Hz wide: settles within a page's margin and leaves spikes alone

/** Causal, one trace. A cutoff of 0 is off. After a NaN it goes on from where it stood, with no step. */
export class DisplayFilter {
  /** @type {{ b: number[], a: number[], memory: Float64Array }[]} */
  #sections = [];
  /** @type {number | null} */
  #offsetUv = null;
  #heldUv = 0;

  /** @param {FilterSettings} settings @param {number} rateHz */
  constructor({ highPassHz = 0, lowPassHz = 0, notchesHz = [] }, rateHz) {
    /** @param {number} frequencyHz */
    const usable = (frequencyHz) => frequencyHz > 0 && frequencyHz < rateHz / 2;
    /** @param {number} frequencyHz */
    const warped = (frequencyHz) => Math.tan((Math.PI * frequencyHz) / rateHz);
    if (usable(highPassHz)) {
      this.#sections.push(highPass(warped(highPassHz)));
    }
    if (usable(lowPassHz)) {
      this.#sections.push(lowPass(warped(lowPassHz)));
    }
    this.#sections.push(...notchesHz.filter(usable).map((frequencyHz) => notch(warped(frequencyHz))));
  }

  /** @param {number} valueUv */
  next(valueUv) {
    if (Number.isNaN(valueUv)) {
      this.#offsetUv = null;
      this.#through(this.#heldUv);
      return NaN;
    }
    this.#offsetUv ??= valueUv - this.#heldUv;
    this.#heldUv = valueUv - this.#offsetUv;
    return this.#through(this.#heldUv);
  }

  /** @param {number} inputUv */
  #through(inputUv) {
    let value = inputUv;
    for (const { b, a, memory } of this.#sections) {
      const output = b[0] * value + memory[0];
      memory[0] = b[1] * value - a[1] * output + memory[1];
      memory[1] = b[2] * value - a[2] * output;
      value = output;
    }
    return value;
  }
}

/** @param {number} cutoffHz */
export function formatCutoff(cutoffHz) {
  return cutoffHz > 0 ? `${formatNumber(cutoffHz, Number.isInteger(cutoffHz) ? 0 : 1)} Hz` : t("display.off");
}

// Analog prototypes through the bilinear transform; k is the tangent of half the cutoff's angle per sample.

/**
 * First order, like the time constant of a paper machine.
 * @param {number} k
 */
function highPass(k) {
  return section([1, -1, 0], [1 + k, k - 1, 0]);
}

/**
 * Second-order Butterworth.
 * @param {number} k
 */
function lowPass(k) {
  return section([k * k, 2 * k * k, k * k], poles(k, Math.SQRT1_2));
}

/** @param {number} k */
function notch(k) {
  return section([1 + k * k, 2 * (k * k - 1), 1 + k * k], poles(k, NOTCH_Q));
}

/** @param {number} k @param {number} q */
function poles(k, q) {
  return [1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k];
}

/** @param {number[]} b @param {number[]} a */
function section(b, a) {
  /** @param {number[]} coefficients */
  const scaled = (coefficients) => coefficients.map((value) => value / a[0]);
  return { b: scaled(b), a: scaled(a), memory: new Float64Array(2) };
}
