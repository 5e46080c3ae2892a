// A recording's events with the reviewer's marks over them. A status changes here only once the server has saved it.

import { getJson, postJson } from "/shared/api.js";
import { isArtifact, isDischarge, isSpike } from "/shared/events.js";

/** @import { Addition, BriefEvent, Edit, Edited, EventId, Finding, Judgement, Marks, Peak, Recording, ReviewStatus } from "./types.js" */

/** @param {Finding} a @param {Finding} b */
const byTime = (a, b) => a.timeS - b.timeS;

/**
 * Gaps, leads off and the operator's marks are facts, and not for a reviewer to judge.
 * @param {Finding} event
 */
export const canJudge = (event) => isDischarge(event) || isArtifact(event) || event.status === "added";

export class Findings {
  /** @type {Finding[]} */
  events = []; // in order of time
  canUndo = false;
  #api;
  #edition;
  #detected;
  /** @type {Map<EventId, Finding>} */
  #unmatched = new Map(); // the reviewer's events that the detector did not find, by id
  #onChange;
  #saving = Promise.resolve();

  /** @param {string} api @param {Recording} recording @param {() => void} onChange */
  constructor(api, recording, onChange) {
    this.#api = api;
    this.#edition = recording.edition;
    this.#onChange = onChange;
    this.#detected = recording.events.map((sent, index) => eventOf(index, sent));
    this.#applyMarks(recording.marks);
  }

  /** @param {EventId} id */
  byId(id) {
    return (typeof id === "number" ? this.#detected[id] : this.#unmatched.get(id)) ?? null;
  }

  /** @param {number} fromS @param {number} toS */
  between(fromS, toS) {
    return this.events.filter((event) => event.onset_s <= toS && event.onset_s + event.duration_s >= fromS);
  }

  /** Until the peaks have come, a spike is placed at the middle of its span. */
  async loadPeaks() {
    /** @type {Peak[]} */
    const peaks = await getJson(`${this.#api}/peaks`);
    for (const { id, peak_s: timeS, channel } of peaks) {
      Object.assign(this.#detected[id], { timeS, channel });
    }
    this.events.sort(byTime);
  }

  /**
   * This, `add` and `undo` resolve to the events that it touched.
   * @param {Finding[]} events @param {Judgement} status
   */
  judge(events, status) {
    return this.#save({ action: "judge", ids: events.map((event) => event.id), status });
  }

  /** @param {Addition} fields */
  add(fields) {
    return this.#save({ action: "add", ...fields });
  }

  undo() {
    return this.#save({ action: "undo" });
  }

  saved() {
    return this.#saving;
  }

  /**
   * One after another, so that quick keys are saved, and undone, in the order in which they were pressed.
   * @param {Edit} edit
   */
  #save(edit) {
    const saving = this.#saving.then(async () => {
      /** @type {Edited} */
      const { touched, marks } = await postJson(`${this.#api}/marks`, { ...edit, edition: this.#edition });
      this.#applyMarks(marks);
      this.#onChange();
      return touched.map((id) => this.byId(id));
    });
    /** @param {Event} leaving */
    const holdThePage = (leaving) => leaving.preventDefault();
    addEventListener("beforeunload", holdThePage);
    this.#saving = saving.catch(() => {}).then(() => removeEventListener("beforeunload", holdThePage));
    return saving;
  }

  /** @param {Marks} marks */
  #applyMarks({ statuses, unmatched, can_undo: canUndo }) {
    this.canUndo = canUndo;
    this.#detected.forEach((event) => (event.status = "unreviewed"));
    statuses.forEach(({ id, status }) => (this.#detected[id].status = status));
    const own = unmatched.map(
      ({ id, status, event, peak_s: peakS }) => this.#unmatched.get(id) ?? eventOf(id, event, status, peakS),
    );
    this.#unmatched = new Map(own.map((event) => [event.id, event]));
    this.events = this.#detected.concat(own).sort(byTime);
  }
}

/**
 * @param {EventId} id
 * @param {BriefEvent} sent
 * @param {ReviewStatus} [status]
 * @param {number | null} [peakS]
 * @returns {Finding}
 */
function eventOf(id, sent, status = "unreviewed", peakS = null) {
  const { onset_s, duration_s, trial_type, channels = [], label = "", text = "" } = sent;
  const timeS = peakS ?? (isSpike(sent) ? onset_s + duration_s / 2 : onset_s);
  return { id, onset_s, duration_s, trial_type, channels, label, text, timeS, channel: channels[0] ?? "", status };
}
