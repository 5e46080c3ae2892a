// The bedside page: one feed from the monitor, and the views that follow it.

import { byId } from "/shared/dom.js";
import { languageButton, onLanguageChange, translate } from "/shared/language.js";
import { themeButton } from "/shared/theme.js";
import { Banner } from "./banner.js";
import { ContactHead } from "./contact-head.js";
import { Counts } from "./counts.js";
import { DetectionControls } from "./detection-controls.js";
import { EventLog } from "./event-log.js";
import { Feed } from "./feed.js";
import { LiveTraces } from "./live-traces.js";
import { AlarmSound } from "./sound.js";
import { SpikePanel } from "./spike-panel.js";
import { StudyControls } from "./study-controls.js";

const feed = new Feed();
const sound = new AlarmSound();
const spikePanel = new SpikePanel(feed);
const views = [
  new Banner(feed, sound),
  new LiveTraces(feed, spikePanel),
  new Counts(feed),
  new ContactHead(feed),
  new StudyControls(feed),
  new DetectionControls(feed),
  new EventLog(feed, spikePanel),
];

function render() {
  byId("simulated").hidden = !feed.status?.simulated;
  document.body.classList.toggle("frozen", !feed.isLive);
  views.forEach((view) => view.render());
}

/** A tablet that falls asleep stops showing and sounding alarms. Browsers drop the lock when the page is hidden. */
function keepScreenOn() {
  navigator.wakeLock?.request("screen").catch(() => {});
}

byId("preferences").append(sound.button, languageButton(), themeButton());
translate();
onLanguageChange(render);
feed.addEventListener("change", render);
document.addEventListener("visibilitychange", keepScreenOn);
document.addEventListener("click", keepScreenOn, { once: true });
keepScreenOn();
render();
feed.start();
