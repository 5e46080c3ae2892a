// The shell: its four views, and the address that says which recording is open and where.

import { getJson, RequestError } from "/shared/api.js";
import { element } from "/shared/dom.js";
import { languageButton, translate, translated } from "/shared/language.js";
import { themeButton } from "/shared/theme.js";
import { showHeading } from "./heading.js";
import { helpButton } from "./keys.js";
import { showProblem } from "./notices.js";
import { RecordingList } from "./recording-list.js";
import { reportMenu } from "./report-menu.js";
import { Review } from "./review.js";
import { mountWorkstation } from "./workstation.js";

const ADDRESS_DELAY_MS = 300; // browsers refuse more than a few changes of the address a second
const byId = (id) => document.getElementById(id);
const tabs = [...byId("tabs").children];
const list = new RecordingList(byId("recordings"));
const report = reportMenu(() => current.review);
let current = { id: null, review: null, workstation: null };
let bandsView = null;
let paperView = null;
let addressTimer = null;

async function showView(name) {
  for (const tab of tabs) {
    tab.setAttribute("aria-current", String(tab.dataset.view === name));
    byId(tab.dataset.view).hidden = tab.dataset.view !== name;
  }
  bandsView?.destroy();
  bandsView = null;
  if (name === "recordings") {
    await list.refresh(current.id);
  } else if (name === "bands") {
    await mountBands(current.review);
  } else if (name === "paper") {
    const { mountView } = await import("/paper/view.js");
    paperView ??= mountView(byId("paper"), { api: "/api/paper", openRecording });
  }
}

async function mountBands(review) {
  const { mountView } = await import("/bands/view.js");
  const { selected, selection } = review;
  const span = selection && { onset_s: selection.fromS, duration_s: selection.toS - selection.fromS, trial_type: "" };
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

function openRecording(id, timeS = 0) {
  history.pushState(null, "", `#${new URLSearchParams({ recording: id, t: timeS })}`);
  return load(id, timeS);
}

async function load(id, timeS) {
  current.workstation?.destroy();
  const opening = (current = { id, review: null, workstation: null });
  showRecording();
  showView("traces");
  byId("traces").replaceChildren(notice("waiting", "shell.opening", translated("p", "shell.analysing")));
  try {
    const api = `/api/recordings/${encodeURIComponent(id)}`;
    const recording = await getJson(api);
    if (current === opening) {
      current.review = new Review(api, recording, timeS);
      current.review.on("page", () => noteInAddress(opening));
      current.workstation = mountWorkstation(byId("traces"), current.review);
      showRecording();
    }
  } catch (error) {
    if (current === opening) {
      byId("traces").replaceChildren(notice("failed", "shell.failed", element("p", { role: "alert" }, error.message)));
    }
  }
}

function showRecording() {
  const recording = current.review?.recording ?? null;
  showHeading(byId("heading"), recording);
  document.title = recording ? `${recording.name} · Espiga` : "Espiga";
  tabs.find((tab) => tab.dataset.view === "traces").disabled = current.id === null;
  tabs.find((tab) => tab.dataset.view === "bands").disabled = recording === null;
  report.hidden = recording === null;
}

function notice(kind, titleKey, details) {
  return element("div", { class: `placeholder ${kind}` }, translated("h3", titleKey), details);
}

function noteInAddress(opened) {
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => {
    if (current === opened && location.hash) {
      const place = new URLSearchParams({ recording: opened.id, t: Number(opened.review.fromS.toFixed(3)) });
      history.replaceState(null, "", `#${place}`);
    }
  }, ADDRESS_DELAY_MS);
}

async function followAddress() {
  const place = new URLSearchParams(location.hash.slice(1));
  await (place.has("recording") ? load(place.get("recording"), Number(place.get("t")) || 0) : showView("recordings"));
}

/** Whatever fails is said. Only a fault of the page's own also goes to the console. */
function onFailure(failure) {
  const isAborted = failure.reason?.name === "AbortError";
  if (!isAborted) {
    showProblem(failure.reason);
  }
  if (isAborted || failure.reason instanceof RequestError) {
    failure.preventDefault();
  }
}

async function start() {
  byId("tools").append(report, helpButton(), languageButton(), themeButton());
  translate();
  showRecording();
  tabs.forEach((tab) => tab.addEventListener("click", () => showView(tab.dataset.view)));
  addEventListener("hashchange", followAddress);
  addEventListener("unhandledrejection", onFailure);
  const only = location.hash ? null : (await getJson("/api/recordings")).only;
  if (only) {
    history.replaceState(null, "", `#recording=${only}`);
  }
  await followAddress();
}

start();
