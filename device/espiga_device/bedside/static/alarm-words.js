// What the banner says: every condition that holds now, the most urgent first.

import { eventName } from "/shared/event-names.js";
import { formatClock, formatNumber, hasString, t } from "/shared/language.js";
import { studyClock } from "./study-clock.js";

const MAX_NAMED_CHANNELS = 3;

/** Each is { kind, sounding, title, detail }. While the monitor answers, `sounding` is what its pin shows. */
export function conditions(feed) {
  if (feed.isStarting) {
    return [{ kind: "starting", sounding: false, title: t("alarm.starting"), detail: "" }];
  }
  if (!feed.isConnected) {
    return [unreachable(feed), lastKnown(feed.status)].filter(Boolean);
  }
  const present = [clinical(feed), ...technical(feed)].filter(Boolean);
  present.sort((a, b) => Number(b.sounding) - Number(a.sounding));
  return present.length > 0 ? present : [quiet(feed.status.alarms)];
}

export function countdown(seconds) {
  return formatClock(Math.ceil(seconds));
}

function unreachable(feed) {
  const detail = t(feed.isFull ? "alarm.noData.full" : "alarm.noData.silent");
  const hasBeenLive = feed.status !== null; // until then, someone is at the page: signing in, perhaps
  return { kind: "no-data", sounding: hasBeenLive, title: t("fault.no_data"), detail };
}

function lastKnown(status) {
  const type = status?.alarms.clinical;
  return type && { kind: "clinical", sounding: false, title: t("alarm.lastKnown", { alarm: eventName(type) }) };
}

/** A seizure that goes on outranks a later spike-wave run, and an acknowledged run shows until it ends. */
function clinical(feed) {
  const { status, ongoing, events } = feed;
  const { alarms } = status;
  const goingOn = (type) => ongoing.find((event) => event.trial_type === type);
  const type = goingOn("seizure")?.trial_type || alarms.clinical || goingOn("spike_wave")?.trial_type;
  if (!type) {
    return null;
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
  return { kind: "clinical", sounding: alarms.clinical_lamp, title: eventName(type), detail: joined(facts) };
}

function technical(feed) {
  const { alarms } = feed.status;
  const sounding = alarms.technical_lamp;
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

function quiet({ mute_left_s: leftS }) {
  const kind = leftS > 0 ? "muted" : "calm";
  const detail = t(`alarm.${kind}.detail`, { clock: countdown(leftS) });
  return { kind, sounding: false, title: t(`alarm.${kind}`), detail };
}

function whyQuiet(alarms) {
  return t(alarms.mute_left_s > 0 ? "alarm.silenced" : "alarm.acknowledged");
}

function joined(facts) {
  return facts.filter(Boolean).join(" · ").replace(". · ", " · ");
}
