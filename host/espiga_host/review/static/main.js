// The shell: its four views, and the address that says which recording is open and where.

import { ReportMenu } from "/report/menu.js";
import { getJson, isAborted, messageOf, queryOf, RequestError } from "/shared/api.js";
import { byId, element, setFlag } from "/shared/dom.js";
import { languageButton, translate, translated } from "/shared/language.js";
import { themeButton } from "/shared/theme.js";
import { fileSettingsButton } from "./file-dialog.js";
import { helpButton } from "./keys.js";
import { TAB } from "./marks-link.js";
import { showProblem } from "./notices.js";
import { RecordingList } from "./recording-list.js";
import { Review } from "./review.js";
import { showHeading, studyForReport } from "./top-bar.js";
import { mountWorkstation } from "./workstation.js";

/** @import { Child } from "/shared/types.js" */
/** @import { Library, Recording } from "./types.js" */

const ADDRESS_DELAY_MS = 300; // browsers refuse more than a few changes of the address a second
const tabs = [...byId("tabs").querySelectorAll("button")];
const list = new RecordingList(byId("recordings"));
const report = new ReportMenu();
/** @type {{ id: string | null, review: Review | null, workstation: { destroy(): void } | null }} */
let current = { id: null, review: null, workstation: null };
/** @type {{ destroy(): void } | null} */
let bandsView = null;
let isPaperMounted = false;
let addressTimer = 0;

/** @param {string} name */
async function showView(name) {
  for (const tab of tabs) {
    setFlag(tab, "aria-current", tab.name === name);
    byId(tab.name).hidden = tab.name !== name;
  }
  bandsView?.destroy();
  bandsView = null;
  if (name === "recordings") {
    await current.review?.findings.saved();
    await list.refresh(current.id);
  } else if (name === "bands" && current.review) {
    await mountBands(current.review);
  } else if (name === "paper") {
    const { mountView } = await import("/paper/view.js");
    if (!isPaperMounted) {
      isPaperMounted = true;
      mountView(byId("paper"), { api: "/api/paper", openRecording });
    }
  }
}

/** @param {Review} review */
async function mountBands(review) {
  const { mountView } = await import("/bands/view.js");
  const { selected, selection } = review;
  const span = selection && { onset_s: selection.fromS, duration_s: selection.toS - selection.fromS };
  /** @param {number} timeS */
  const seek = (timeS) => {
    review.goTo(timeS);
    showView("traces");
  };
  bandsView?.destroy();
  byId("bands").replaceChildren();
  bandsView = mountView(byId("bands"), {
    api: `${review.api}/bands`,
    durationS: review.durationS,
    channels: review.recording.channels,
    cursorS: review.cursorS,
    selected: span ?? selected,
    seek,
  });
}

/** @param {string} id @param {number} [timeS] */
function openRecording(id, timeS = 0) {
  history.pushState(null, "", `#${queryOf({ recording: id, t: timeS })}`);
  return load(id, timeS);
}

/** @param {string} id @param {number} timeS */
async function load(id, timeS) {
  current.workstation?.destroy();
  /** @type {typeof current} */
  const opening = { id, review: null, workstation: null };
  current = opening;
  showRecording();
  showView("traces");
  byId("traces").replaceChildren(notice("waiting", "shell.opening", translated("p", "shell.analysing")));
  const api = `/api/recordings/${encodeURIComponent(id)}`;
  const reopen = () => load(id, opening.review?.fromS ?? timeS);
  try {
    /** @type {Recording} */
    const recording = await getJson(`${api}?tab=${TAB}`);
    if (current === opening) {
      current.review = new Review(api, recording, timeS);
      current.review.on("page", () => noteInAddress(opening));
      current.workstation = mountWorkstation(byId("traces"), current.review);
      showRecording(recording.has_settings && fileSettingsButton(api, reopen));
    }
  } catch (error) {
    const hasSettings = Boolean(await getJson(`${api}/settings`).catch(() => null));
    if (current === opening) {
      const cause = element("p", { role: "alert" }, messageOf(error));
      const settings = hasSettings && fileSettingsButton(api, reopen, messageOf(error));
      byId("traces").replaceChildren(notice("failed", "shell.failed", cause, settings));
    }
  }
}

/** @param {Child} [settings] */
function showRecording(settings) {
  const recording = current.review?.recording ?? null;
  showHeading(byId("heading"), recording, settings);
  document.title = recording ? `${recording.name} · Espiga` : "Espiga";
  for (const tab of tabs) {
    tab.disabled = (tab.name === "traces" && current.id === null) || (tab.name === "bands" && recording === null);
  }
  report.show(current.review && studyForReport(current.review));
}

/** @param {string} kind @param {string} titleKey @param {...Child} details */
function notice(kind, titleKey, ...details) {
  return element("div", { class: `placeholder ${kind}` }, translated("h3", titleKey), details);
}

/** @param {typeof current} opened */
function noteInAddress(opened) {
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => {
    if (current === opened && opened.review && location.hash) {
      const place = queryOf({ recording: opened.id, t: Number(opened.review.fromS.toFixed(3)) });
      history.replaceState(null, "", `#${place}`);
    }
  }, ADDRESS_DELAY_MS);
}

async function followAddress() {
  const place = new URLSearchParams(location.hash.slice(1));
  const id = place.get("recording");
  await (id !== null ? load(id, Number(place.get("t")) || 0) : showView("recordings"));
}

/**
 * Shows every failure to the user. Only a bug in the page is also left to reach the console.
 * @param {PromiseRejectionEvent} failure
 */
function onFailure(failure) {
  if (!isAborted(failure.reason)) {
    showProblem(failure.reason);
  }
  if (isAborted(failure.reason) || failure.reason instanceof RequestError) {
    failure.preventDefault();
  }
}

async function start() {
  byId("tools").append(report.element, helpButton(), languageButton(), themeButton());
  translate();
  showRecording();
  tabs.forEach((tab) => tab.addEventListener("click", () => showView(tab.name)));
  addEventListener("hashchange", followAddress);
  addEventListener("unhandledrejection", onFailure);
  /** @type {Library | null} */
  const library = location.hash ? null : await getJson("/api/recordings");
  const only = library?.only;
  if (only) {
    history.replaceState(null, "", `#recording=${only}`);
  }
  await followAddress();
}

start();
