// The page counts time as events.tsv does, from the start of the recording.

import { formatClock } from "/shared/language.js";

/** @import { Feed } from "./feed.js" */

/**
 * After a recording its clock runs on, so that the events on show keep the times that they have in its file.
 * @param {Feed} feed
 */
export function clockZeroS({ status, events }) {
  if (status?.session) {
    return status.session.onset_s;
  }
  const start = events.findLast((event) => event.label === "start_recording");
  return Math.floor(start?.onset_s ?? 0); // a recording begins at the last whole second
}

/** @param {number} seconds */
export function countdown(seconds) {
  return formatClock(Math.ceil(seconds));
}

/** @param {number} timeS @param {Feed} feed */
export function studyClock(timeS, feed) {
  return formatClock(timeS - clockZeroS(feed));
}
