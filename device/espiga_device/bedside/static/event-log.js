// The latest discharges, faults and marks, newest first. A spike here opens like one on the traces.

import { byId, element, setText } from "/shared/dom.js";
import { eventName, eventTitle, isArtifact, isNoSignal, isSpike, kindOf } from "/shared/events.js";
import { formatNumber, language, t } from "/shared/language.js";
import { newestOfEachType } from "./feed.js";
import { clockZeroS, studyClock } from "./study-clock.js";

/** @import { EegEvent } from "/shared/types.js" */
/** @import { Feed } from "./feed.js" */
/** @import { SpikePanel } from "./spike-panel.js" */
/** @import { LoggedEvent, Status } from "./types.js" */

const ROWS_PER_TYPE = 60;

export class EventLog {
  #feed;
  #spikePanel;
  /** @type {Map<LoggedEvent, HTMLElement>} */
  #rows = new Map(); // by event: a row that stays keeps its focus, and a press on it is not lost
  /** @type {EegEvent[] | null} */
  #listed = null;
  /** @type {LoggedEvent[]} */
  #goingOn = [];
  #wording = "";

  /** @param {Feed} feed @param {SpikePanel} spikePanel */
  constructor(feed, spikePanel) {
    this.#feed = feed;
    this.#spikePanel = spikePanel;
  }

  render() {
    const { events, ongoing, beforeRestart } = this.#feed;
    const wording = `${language()} ${clockZeroS(this.#feed)}`;
    const goingOn = ongoing.filter((event) => !isArtifact(event)).map((event) => this.#goingOnLike(event));
    const isSame = goingOn.length === this.#goingOn.length && goingOn.every((event) => this.#goingOn.includes(event));
    if (isSame && events === this.#listed && wording === this.#wording) {
      return;
    }
    const listed = worthListing([...events, ...goingOn]);
    for (const [event, row] of this.#rows) {
      if (wording !== this.#wording || !listed.includes(event)) {
        row.remove();
        this.#rows.delete(event);
      }
    }
    const list = byId("events");
    listed.forEach((event, index) => {
      if (!this.#rows.has(event)) {
        this.#rows.set(event, list.insertBefore(this.#row(event), list.children[index] ?? null));
      }
    });
    byId("no-events").hidden = listed.length > 0;
    byId("restarted").hidden = beforeRestart === null;
    setText(byId("restarted"), beforeRestart ? restartWords(beforeRestart) : "");
    [this.#listed, this.#goingOn, this.#wording] = [events, goingOn, wording];
  }

  /**
   * Each update brings a new copy of an ongoing event. The first copy is reused, so that its row is not rebuilt.
   * @param {LoggedEvent} event
   */
  #goingOnLike(event) {
    const key = `${event.trial_type} ${event.onset_s} ${event.channels}`;
    return this.#goingOn.find((known) => known.key === key) ?? { ...event, key, isGoingOn: true };
  }

  /** @param {LoggedEvent} event */
  #row(event) {
    const { trial_type: type, spike } = event;
    const time = element("time", {}, studyClock(event.onset_s, this.#feed));
    const name = element("span", { class: "name" }, eventTitle(event));
    const detail = element("span", { class: "soft" }, spike ? `${spike.channel} ›` : details(event));
    const open = spike && { type: "button", onclick: () => this.#spikePanel.open(spike) };
    const content = element(open ? "button" : "div", open || {}, time, name, detail);
    const row = element("li", { "data-type": type, "data-alarm": kindOf(event).alarm }, content);
    row.style.setProperty("--kind-colour", `var(--event-${kindOf(event).name})`);
    return row;
  }
}

/**
 * A restart empties the list, so the page says so, and names an alarm that was not acknowledged before it.
 * @param {Status} status
 */
function restartWords({ alarms }) {
  const lostAlarm = alarms.clinical && t("log.lostAlarm", { alarm: eventName(alarms.clinical) });
  return [t("log.restarted"), lostAlarm].filter(Boolean).join(" ");
}

/** @param {LoggedEvent} event @param {number} timeS */
function covers(event, timeS) {
  return event.onset_s <= timeS && (event.isGoingOn || timeS <= event.onset_s + event.duration_s);
}

/**
 * Leaves out artifacts and the spikes of a run, which would fill the list. A phase is listed by its start.
 * @param {LoggedEvent[]} events
 */
function worthListing(events) {
  const runs = events.filter((event) => kindOf(event).is_made_of_spikes);
  /** @param {LoggedEvent} run @param {LoggedEvent} spike */
  const overlaps = (run, spike) => covers(run, spike.onset_s) || covers(run, spike.onset_s + spike.duration_s);
  /** @param {LoggedEvent} event */
  const inRun = (event) => isSpike(event) && runs.some((run) => overlaps(run, event));
  const listed = events.filter((event) => !isArtifact(event) && !inRun(event) && event.label !== "phase");
  return newestOfEachType(listed, ROWS_PER_TYPE)
    .sort((a, b) => a.onset_s - b.onset_s)
    .reverse();
}

/** @param {LoggedEvent} event */
function details(event) {
  const where = isNoSignal(event) && event.channels.join(", ");
  const measures = [
    event.duration_s > 0 && `${formatNumber(event.duration_s, event.duration_s < 0.1 ? 3 : 1)} s`,
    event.frequency_hz && `${formatNumber(event.frequency_hz, 1)} Hz`,
  ];
  return [where, ...(event.isGoingOn ? [t("log.goingOn")] : measures)].filter(Boolean).join(" · ");
}
