// The open recording's name and facts, in the top bar.

import { element } from "/shared/dom.js";
import { formatClock, formatNumber, onLanguageChange, t } from "/shared/language.js";
import { formatStart } from "./wording.js";

let stopFollowing = () => {};

export function showHeading(container, recording) {
  const show = () => container.replaceChildren(...(recording ? parts(recording) : []));
  stopFollowing();
  stopFollowing = onLanguageChange(show);
  show();
}

function parts(recording) {
  const count = recording.channels.length;
  const facts = [
    recording.subject,
    formatStart(recording.start),
    formatClock(recording.duration_s),
    t(count === 1 ? "heading.channel" : "heading.channels", { n: count }),
    `${formatNumber(recording.rate_hz)} Hz`,
  ];
  return [
    element("strong", { title: recording.name }, recording.name),
    element("span", { class: "soft facts" }, facts.filter(Boolean).join(" · ")),
    recording.simulated && element("span", { class: "chip" }, t("heading.simulated")),
    recording.still_recording && element("span", { class: "chip" }, t("heading.recording")),
    recording.repairs.length > 0 && repairs(recording.repairs),
  ].filter(Boolean);
}

function repairs(lines) {
  const summary = element("summary", { class: "chip warning" }, t("heading.repairs", { n: lines.length }));
  const items = lines.map((line) => element("p", {}, line));
  return element("details", { class: "menu", id: "repairs" }, summary, element("div", { class: "panel stack" }, items));
}
