// The alarm banner. Its lamps and its sound follow the monitor's pins; only "no data" can be the page's own alarm.

import { byId, control, setFlag, setText } from "/shared/dom.js";
import { eventName } from "/shared/events.js";
import { formatNumber, hasString, t } from "/shared/language.js";
import { EVENT_KINDS } from "/shared/tables.js";
import { act } from "./actions.js";
import { countdown, studyClock } from "./study-clock.js";

/** @import { Feed } from "./feed.js" */
/** @import { AlarmSound } from "./sound.js" */
/** @import { Alarms, Condition, Status } from "./types.js" */

// Each kind has its own outline, so that it can be told without colour.
const ICONS = {
  starting: "M24 6a18 18 0 1 0 18 18",
  calm: "M24 5a19 19 0 1 0 0 38a19 19 0 1 0 0-38M15 25l6 6l12-13",
  muted: "M10 35h28l-4-6v-9a10 10 0 0 0-20 0v9zM21 41h6M7 7l34 34",
  clinical: "M24 5l21 37H3zM24 19v11M24 36v0",
  technical: "M30 6a11 11 0 0 0-10 15L6 35l7 7l14-14a11 11 0 0 0 15-12l-7 7l-8-2l-2-8l7-7z",
  "no-data": "M16 5h16l11 11v16L32 43H16L5 32V16zM17 17l14 14M31 17L17 31",
};
const OWN_ALARM_PAUSE_MS = 120_000; // like the monitor's mute, silencing the page's own alarm does not last

const MAX_NAMED_CHANNELS = 3;
const CLINICAL_TYPES = EVENT_KINDS.filter((kind) => kind.alarm === "clinical").map((kind) => kind.name);

export class Banner {
  #feed;
  #sound;
  #ownAlarmPausedUntilMs = 0;
  #spikeLampWasLit = false;

  /** @param {Feed} feed @param {AlarmSound} sound */
  constructor(feed, sound) {
    this.#feed = feed;
    this.#sound = sound;
    byId("acknowledge").addEventListener("click", () => this.#acknowledge());
    byId("mute").addEventListener("click", () => act({ action: this.#muteLeftS > 0 ? "unmute" : "mute" }));
  }

  render() {
    const { isConnected, currentStatus } = this.#feed;
    if (isConnected) {
      this.#ownAlarmPausedUntilMs = 0;
    }
    const [first, ...others] = conditions(this.#feed);
    const sounding = first.sounding && performance.now() >= this.#ownAlarmPausedUntilMs;
    Object.assign(byId("banner").dataset, { kind: first.kind, sounding });
    byId("banner-icon").children[0].setAttribute("d", ICONS[first.kind]);
    setText(byId("banner-title"), first.title);
    setText(byId("banner-detail"), first.detail);
    setText(byId("banner-also"), others.map(({ title }) => title).join(" · "));
    byId("banner-also").hidden = others.length === 0;
    byId("banner-also").dataset.kind = others[0]?.kind ?? "";
    document.title = ["calm", "starting"].includes(first.kind) ? "Espiga" : `${first.title} · Espiga`;

    const alarms = currentStatus?.alarms;
    for (const lamp of /** @type {const} */ (["spike", "clinical", "technical"])) {
      byId(`${lamp}-lamp`).dataset.lit = String(alarms?.[`${lamp}_lamp`] ?? "unknown");
    }
    const muted = this.#muteLeftS > 0;
    control("acknowledge", "button").disabled = !(sounding || alarms?.clinical || (muted && alarms?.faults.length));
    control("mute", "button").disabled = !isConnected;
    setFlag(byId("mute"), "aria-pressed", muted);
    setText(byId("mute"), muted ? t("alarm.unmute", { clock: countdown(this.#muteLeftS) }) : t("alarm.mute"));

    this.#sound.play(sounding ? (first.kind === "clinical" ? "clinical" : "technical") : null);
    if (alarms?.spike_lamp && !this.#spikeLampWasLit && !sounding) {
      this.#sound.tick();
    }
    this.#spikeLampWasLit = Boolean(alarms?.spike_lamp);
  }

  get #muteLeftS() {
    return this.#feed.currentStatus?.alarms.mute_left_s ?? 0;
  }

  #acknowledge() {
    if (this.#feed.isConnected) {
      act({ action: "acknowledge" });
    } else {
      this.#ownAlarmPausedUntilMs = performance.now() + OWN_ALARM_PAUSE_MS;
      this.render();
    }
  }
}

/**
 * Every condition that holds now, the most urgent first.
 * @param {Feed} feed @returns {Condition[]}
 */
function conditions(feed) {
  if (feed.isStarting) {
    return [{ kind: "starting", sounding: false, title: t("alarm.starting"), detail: "" }];
  }
  const status = feed.currentStatus;
  if (!status) {
    return [unreachable(feed), ...lastKnown(feed.status)];
  }
  const present = [...clinical(feed, status), ...technical(feed, status)];
  present.sort((a, b) => Number(b.sounding) - Number(a.sounding));
  return present.length > 0 ? present : [quiet(status.alarms)];
}

/** @param {Feed} feed @returns {Condition} */
function unreachable(feed) {
  const detail = t(feed.isFull ? "alarm.noData.full" : "alarm.noData.silent");
  const hasBeenLive = feed.status !== null; // before that it is silent: someone may still be signing in
  return { kind: "no-data", sounding: hasBeenLive, title: t("fault.no_data"), detail };
}

/** @param {Status | null} status @returns {Condition[]} */
function lastKnown(status) {
  const type = status?.alarms.clinical;
  return type
    ? [{ kind: "clinical", sounding: false, title: t("alarm.lastKnown", { alarm: eventName(type) }), detail: "" }]
    : [];
}

/**
 * Of several kinds, the one latest in the table is shown: a seizure outranks a run. One under way shows to its end.
 * @param {Feed} feed @param {Status} status @returns {Condition[]}
 */
function clinical(feed, status) {
  const { ongoing, events } = feed;
  const { alarms } = status;
  /** @param {string} type */
  const goingOn = (type) => ongoing.find((event) => event.trial_type === type);
  const type = CLINICAL_TYPES.findLast((name) => name === alarms.clinical || goingOn(name));
  if (!type) {
    return [];
  }
  const running = goingOn(type);
  const run = running ?? events.findLast((event) => event.trial_type === type);
  const onsetS = run?.onset_s ?? alarms.clinical_onset_s ?? status.time_s;
  const facts = [
    t("alarm.began", { clock: studyClock(onsetS, feed) }),
    run && t(running ? "alarm.goesOn" : "alarm.lasted", { seconds: formatNumber(run.duration_s) }),
    run?.frequency_hz && `${formatNumber(run.frequency_hz, 1)} Hz`,
    !alarms.clinical_lamp && whyQuiet(alarms),
  ];
  return [{ kind: "clinical", sounding: alarms.clinical_lamp, title: eventName(type), detail: joined(facts) }];
}

/** @param {Feed} feed @param {Status} status @returns {Condition[]} */
function technical(feed, { alarms }) {
  const sounding = alarms.technical_lamp;
  /** @type {Condition[]} */
  const found = alarms.faults.map(({ name, message, channels }) => {
    const isKnown = hasString(`fault.${name}`);
    const more = channels.length > MAX_NAMED_CHANNELS ? "…" : "";
    const title = t(`fault.${isKnown ? name : "passed"}`, {
      channels: channels.slice(0, MAX_NAMED_CHANNELS).join(", ") + more,
    });
    const detail = joined([isKnown ? t(`fault.${name}.advice`) : message, !sounding && whyQuiet(alarms)]);
    return { kind: name === "no_data" ? "no-data" : "technical", sounding, title, detail };
  });
  if (!feed.isLive && !found.some(({ kind }) => kind === "no-data")) {
    found.unshift({ kind: "no-data", sounding, title: t("fault.no_data"), detail: t("alarm.noData.noSamples") });
  }
  if (sounding && found.length === 0) {
    found.push({ kind: "technical", sounding, title: t("fault.passed"), detail: t("fault.passed.advice") });
  }
  return found;
}

/** @param {Alarms} alarms @returns {Condition} */
function quiet({ mute_left_s: leftS }) {
  const kind = leftS > 0 ? "muted" : "calm";
  const detail = t(`alarm.${kind}.detail`, { clock: countdown(leftS) });
  return { kind, sounding: false, title: t(`alarm.${kind}`), detail };
}

/** @param {Alarms} alarms */
function whyQuiet(alarms) {
  return t(alarms.mute_left_s > 0 ? "alarm.silenced" : "alarm.acknowledged");
}

/** @param {unknown[]} facts */
function joined(facts) {
  return facts.filter(Boolean).join(" · ").replace(". · ", " · ");
}
