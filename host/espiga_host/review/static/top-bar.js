// What the top bar shows of the open recording: its name and facts, and the menu that downloads its report.

import { request } from "/shared/api.js";
import { element, isGiven } from "/shared/dom.js";
import { formatClock, formatNumber, onLanguageChange, t, translated } from "/shared/language.js";
import { showNote } from "./notices.js";
import { formatStart } from "./wording.js";

/** @import { Review } from "./review.js" */
/** @import { Recording } from "./types.js" */

let stopFollowing = () => {};

/** @param {HTMLElement} container @param {Recording | null} recording */
export function showHeading(container, recording) {
  const show = () => container.replaceChildren(...(recording ? parts(recording) : []));
  stopFollowing();
  stopFollowing = onLanguageChange(show);
  show();
}

/** @param {Recording} recording */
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
  ].filter(isGiven);
}

/** @param {string[]} lines */
function repairs(lines) {
  const summary = element("summary", { class: "chip warning" }, t("heading.repairs", { n: lines.length }));
  const items = lines.map((line) => element("p", {}, line));
  return element("details", { class: "menu", id: "repairs" }, summary, element("div", { class: "panel stack" }, items));
}

/** @param {() => Review | null} currentReview */
export function reportMenu(currentReview) {
  /** @param {string} format */
  const download = async (format) => {
    const review = currentReview();
    if (!review) {
      return;
    }
    menu.open = false;
    menu.setAttribute("aria-busy", "true");
    showNote(t("report.making"));
    try {
      await review.findings.saved();
      const address = URL.createObjectURL(await (await request(`${review.api}/report.${format}`)).blob());
      const stem = review.recording.name.replace(/.*\//, "").replace(/\.\w{3,4}$/, "");
      element("a", { href: address, download: `${stem}-report.${format}` }).click();
      URL.revokeObjectURL(address);
    } finally {
      menu.removeAttribute("aria-busy");
    }
  };
  /** @param {string} format */
  const choice = (format) =>
    translated("button", `report.${format}`, { type: "button", class: "quiet", onclick: () => download(format) });
  const menu = element(
    "details",
    { id: "report", class: "menu" },
    translated("summary", "report.menu"),
    element("div", { class: "panel stack" }, choice("pdf"), choice("html")),
  );
  return menu;
}
