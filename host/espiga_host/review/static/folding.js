// Spikes fold under the run or seizure that they lie in, by the rule of analysis/spikes_in_runs.py.

import { isEpisode, isSpike } from "/shared/events.js";

/** @import { Finding } from "./types.js" */

export class Folding {
  /** @type {Map<Finding, Finding>} */
  #runs = new Map(); // by spike
  #spikes;
  #edgeS;

  /**
   * A rejected run lets its spikes go, except those that were rejected too.
   * @param {Finding[]} events in order of time @param {number} edgeS how far outside a run its spikes may lie
   */
  constructor(events, edgeS) {
    this.#spikes = events.filter(isSpike);
    this.#edgeS = edgeS;
    /** @param {Finding} event */
    const stands = (event) => event.status !== "rejected";
    for (const run of events.filter(isEpisode).sort((a, b) => Number(stands(a)) - Number(stands(b)))) {
      const held = this.spikesAround(run).filter((spike) => stands(run) || !stands(spike));
      held.forEach((spike) => this.#runs.set(spike, run));
    }
  }

  /** @param {Finding} event */
  runOf(event) {
    return this.#runs.get(event) ?? null;
  }

  /** @param {Finding} run */
  spikesAround({ onset_s: onsetS, duration_s: durationS }) {
    return this.#spikes.slice(this.#placeOf(onsetS - this.#edgeS), this.#placeOf(onsetS + durationS + this.#edgeS));
  }

  /**
   * The rows of a list of these events, and for each run among the rows the spikes that it has in the list.
   * @param {Finding[]} events @param {Set<Finding>} unfolded the runs whose spikes are rows too
   */
  fold(events, unfolded) {
    /** @type {Map<Finding, Finding[]>} */
    const held = new Map();
    /** @type {Set<Finding>} */
    const tops = new Set();
    for (const event of events) {
      const run = this.runOf(event);
      tops.add(run ?? event);
      if (run) {
        held.get(run)?.push(event) ?? held.set(run, [event]);
      }
    }
    const inOrder = [...tops].sort((a, b) => a.timeS - b.timeS);
    return { rows: inOrder.flatMap((top) => (unfolded.has(top) ? [top, ...(held.get(top) ?? [])] : top)), held };
  }

  /** @param {number} timeS */
  #placeOf(timeS) {
    let [low, high] = [0, this.#spikes.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      [low, high] = this.#spikes[middle].timeS < timeS ? [middle + 1, high] : [low, middle];
    }
    return low;
  }
}
