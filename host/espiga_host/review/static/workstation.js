// Lays out the panels of an open recording: findings on the left, traces in the middle, the map on the right.

import { element, setFlag } from "/shared/dom.js";
import { onLanguageChange, translate, translated } from "/shared/language.js";
import { recall, remember } from "/shared/preferences.js";
import { onThemeChange } from "/shared/theme.js";
import { EventList } from "./event-list.js";
import { GroupList } from "./group-list.js";
import { iconButton } from "./icons.js";
import { Inspector } from "./inspector.js";
import { listenToKeys } from "./keys.js";
import { Navigation } from "./navigation.js";
import { Overview } from "./overview.js";
import { Toolbar } from "./toolbar.js";
import { TracePanel } from "./trace-panel.js";

/** @import { MapPanel } from "/map/panel.js" */
/** @import { Review } from "./review.js" */

/** @param {HTMLElement} container @param {Review} review */
export function mountWorkstation(container, review) {
  const findingsColumn = element("aside", { id: "findings" });
  const mapColumn = element("aside", { id: "map", class: "scroller" });
  /** @type {MapPanel | null} */
  let map = null;
  const toolbar = new Toolbar(review);
  const traces = new TracePanel(review, (timeS) => review.isCursorSet || map?.hover(timeS ?? review.cursorS));
  const navigation = new Navigation(review);
  const overview = new Overview(review);
  const events = new EventList(review);
  const inspector = new Inspector(review);
  const groups = new GroupList(review, {
    onShow: (number) => map?.showGroup(number),
    onBrowse: () => showTab("events"),
  });

  /** @param {string} name */
  const showTab = (name) => {
    [...tabs.children].forEach((tab) => setFlag(tab, "aria-current", tab.id === `${name}-tab`));
    events.element.hidden = inspector.element.hidden = name !== "events";
    groups.element.hidden = name !== "groups";
    groups.show();
  };
  /** @param {string} name */
  const tab = (name) =>
    translated("button", `${name}.title`, { id: `${name}-tab`, type: "button", onclick: () => showTab(name) });
  const tabs = element("nav", {}, tab("events"), tab("groups"));
  findingsColumn.append(tabs, events.element, inspector.element, groups.element);
  showTab("events");

  const controls = [toggle(findingsColumn, "leftPanel"), toolbar.element, toggle(mapColumn, "rightPanel")];
  const middle = [
    element("div", { class: "toolbar" }, controls),
    traces.element,
    traces.scores.element,
    navigation.element,
  ];
  const panels = [findingsColumn, element("div", { class: "middle" }, middle), mapColumn, overview.element];
  container.replaceChildren(element("div", { class: "workstation" }, panels));
  translate(container);

  // The traces come first, and the rest fills in while the reviewer looks at them.
  traces.firstDrawn.finally(async () => {
    review.loadPeaks().finally(() => review.loadScores());
    const { MapPanel } = await import("/map/panel.js");
    if (mapColumn.isConnected) {
      /** @param {number} timeS */
      const onSeek = (timeS) => review.goTo(timeS);
      map = new MapPanel(mapColumn, { api: `${review.api}/map`, durationS: review.durationS, onSeek });
      followReview(map, review);
      overview.loadSpectrogram();
    }
  });

  const repaint = () => {
    toolbar.relabel();
    navigation.paging.relabel();
    traces.showEvents();
    overview.draw();
    [navigation, events, inspector, groups].forEach((panel) => panel.show());
  };
  const stops = [listenToKeys(container, review), onLanguageChange(repaint), onThemeChange(repaint)];
  return {
    destroy() {
      stops.forEach((stop) => stop());
      review.findings.close();
      [map, traces, overview, events, inspector].forEach((panel) => panel?.destroy());
    },
  };
}

/** @param {MapPanel} map @param {Review} review */
function followReview(map, review) {
  const { durationS } = review;
  const follow = () => {
    map.setSpan(review.selection?.fromS ?? review.fromS, review.selection?.toS ?? Math.min(review.toS, durationS));
    map.setCursor(review.cursorS);
  };
  review.on("page cursor", follow);
  review.on("marks", () => map.refresh());
  follow();
}

/** @param {HTMLElement} column @param {"leftPanel" | "rightPanel"} iconName */
function toggle(column, iconName) {
  /** @param {boolean} isShown */
  const apply = (isShown) => {
    column.hidden = !isShown;
    setFlag(button, "aria-expanded", isShown);
    remember(`review.${column.id}`, isShown);
  };
  const button = iconButton(iconName, `panel.${column.id}`, { onclick: () => apply(column.hidden) });
  apply(recall(`review.${column.id}`, true));
  return button;
}
