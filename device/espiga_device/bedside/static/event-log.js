// The latest discharges, faults and marks, newest first. A spike here opens like one on the traces.

import { element, setText } from "/shared/dom.js";
import { eventName, eventTitle, isArtifact } from "/shared/event-names.js";
import { formatNumber, language, t } from "/shared/language.js";
import { newestOfEachType } from "./newest-events.js";
import { clockZeroS, studyClock } from "./study-clock.js";

const ROWS_PER_TYPE = 60;

export class EventLog {
  #feed;
  #spikePanel;
  #rows = new Map(); // by event: a row that stays keeps its focus, and a press on it is not lost
  #listed = null;
  #goingOn = [];
  #wording = "";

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
    const list = document.querySelector("#events");
    listed.forEach((event, index) => {
      if (!this.#rows.has(event)) {
        this.#rows.set(event, list.insertBefore(this.#row(event), list.children[index] ?? null));
      }
    });
    document.querySelector("#no-events").hidden = listed.length > 0;
    document.querySelector("#restarted").hidden = beforeRestart === null;
    setText(document.querySelector("#restarted"), beforeRestart ? restartWords(beforeRestart) : "");
    [this.#listed, this.#goingOn, this.#wording] = [events, goingOn, wording];
  }

  /** Every update brings a new copy of what has not ended. The first stands for them all, so that its row stays. */
  #goingOnLike(event) {
    const key = `${event.trial_type} ${event.onset_s} ${event.channels}`;
    return this.#goingOn.find((known) => known.key === key) ?? { ...event, key, isGoingOn: true };
  }

  #row(event) {
    const { trial_type: type, spike } = event;
    const time = element("time", {}, studyClock(event.onset_s, this.#feed));
    const name = element("span", { class: "name" }, eventTitle(event));
    const detail = element("span", { class: "soft" }, spike ? `${spike.channel} ›` : details(event));
    const open = spike && { type: "button", onclick: () => this.#spikePanel.open(spike) };
    return element("li", { "data-type": type }, element(open ? "button" : "div", open || {}, time, name, detail));
  }
}

/** A new monitor knows nothing of the old one's alarm, and an empty list would pass for a quiet night. */
function restartWords({ alarms }) {
  const lostAlarm = alarms.clinical && t("log.lostAlarm", { alarm: eventName(alarms.clinical) });
  return [t("log.restarted"), lostAlarm].filter(Boolean).join(" ");
}

function covers(event, timeS) {
  return event.onset_s <= timeS && (event.isGoingOn || timeS <= event.onset_s + event.duration_s);
}

/** Artifacts and the spikes of a run would push all else out of sight. A phase is listed by its start. */
function worthListing(events) {
  const runs = events.filter((event) => event.trial_type === "spike_wave");
  const overlaps = (run, spike) => covers(run, spike.onset_s) || covers(run, spike.onset_s + spike.duration_s);
  const inRun = (event) => event.trial_type === "spike" && runs.some((run) => overlaps(run, event));
  const listed = events.filter((event) => !isArtifact(event) && !inRun(event) && event.label !== "phase");
  return newestOfEachType(listed, ROWS_PER_TYPE).sort((a, b) => a.onset_s - b.onset_s).reverse();
}

function details(event) {
  const where = event.trial_type === "lead_off" && event.channels.join(", ");
  const measures = [
    event.duration_s > 0 && `${formatNumber(event.duration_s, event.duration_s < 0.1 ? 3 : 1)} s`,
    event.frequency_hz && `${formatNumber(event.frequency_hz, 1)} Hz`,
  ];
  return [where, ...(event.isGoingOn ? [t("log.goingOn")] : measures)].filter(Boolean).join(" · ");
}
