// The sessions and recordings under the path that is reviewed. A row's facts are fetched when it comes into sight.

import { getJson } from "/shared/api.js";
import { element } from "/shared/dom.js";
import { countKey, DISCHARGE_KINDS } from "/shared/events.js";
import { formatClock, formatNumber, onLanguageChange, t, translate, translated } from "/shared/language.js";
import { NightTrend } from "./night-trend.js";
import { formatStart } from "./wording.js";

/** @import { Facts, Library } from "./types.js" */

const TEXT_COLUMNS = ["list.name", "list.subject", "list.start"];
const NUMBER_COLUMNS = [
  "list.duration",
  "list.channels",
  ...DISCHARGE_KINDS.map(countKey),
  "status.unreviewed",
  "list.marks",
];

export class RecordingList {
  #body = element("tbody");
  #search = element("input", { type: "search", "data-placeholder": "list.search", "data-label": "list.search" });
  #trend = new NightTrend();
  #table;
  #empty;
  /** @type {Map<HTMLTableRowElement, Facts | { error: Error }>} */
  #facts = new Map(); // by row
  #fetching = Promise.resolve(); // one at a time, so that opening a recording never waits behind them
  #sight = new IntersectionObserver((changes) => changes.forEach((change) => this.#onSight(change)));

  /** @param {HTMLElement} container */
  constructor(container) {
    const heads = [...TEXT_COLUMNS, ...NUMBER_COLUMNS].map((key) =>
      translated("th", key, { scope: "col", class: NUMBER_COLUMNS.includes(key) && "number" }),
    );
    const table = element("table", {}, element("thead", {}, element("tr", {}, heads)), this.#body);
    this.#table = element(
      "div",
      { class: "stack" },
      this.#trend.element,
      this.#search,
      element("div", { class: "panel" }, table),
      translated("p", "list.counted", { class: "soft" }),
    );
    const help = [translated("h3", "list.empty"), translated("p", "list.emptyHelp")];
    this.#empty = element("div", { class: "placeholder", hidden: true }, help);
    container.append(this.#table, this.#empty);
    translate(container);
    this.#search.addEventListener("input", () => this.#applySearch());
    onLanguageChange(() => this.#facts.forEach((facts, row) => fill(row, facts)));
  }

  /** @param {string | null} openId */
  async refresh(openId) {
    /** @type {Library} */
    const { recordings } = await getJson("/api/recordings");
    this.#trend.refresh();
    this.#sight.disconnect();
    this.#facts.clear();
    this.#body.replaceChildren();
    for (const { id, name } of recordings) {
      const link = element("a", { href: `#recording=${id}` }, name);
      const row = element(
        "tr",
        { "data-id": id, "aria-current": id === openId && "true" },
        element("th", { scope: "row" }, link),
        element("td", { colspan: 2 + NUMBER_COLUMNS.length }),
      );
      row.addEventListener("click", (click) => open(click, link));
      this.#body.append(row);
      this.#sight.observe(row);
    }
    this.#table.hidden = recordings.length === 0;
    this.#empty.hidden = recordings.length > 0;
    this.#applySearch();
  }

  #applySearch() {
    const wanted = this.#search.value.trim().toLowerCase();
    for (const row of this.#body.rows) {
      row.hidden = !row.cells[0].textContent.toLowerCase().includes(wanted);
    }
  }

  /** @param {IntersectionObserverEntry} change */
  #onSight({ target: row, isIntersecting }) {
    if (!isIntersecting || !(row instanceof HTMLTableRowElement)) {
      return;
    }
    this.#fetching = this.#fetching.then(async () => {
      if (row.checkVisibility() && !this.#facts.has(row)) {
        /** @type {Facts | { error: Error }} */
        const facts = await getJson(`/api/recordings/${row.dataset.id}/facts`).catch((error) => ({ error }));
        this.#facts.set(row, facts);
        fill(row, facts);
      }
    });
  }
}

/**
 * The whole row is the link. The recording that is open already gives no change of address, so one is announced.
 * @param {MouseEvent} click @param {HTMLAnchorElement} link
 */
function open(click, link) {
  if (click.ctrlKey || click.metaKey || click.shiftKey) {
    return;
  }
  click.preventDefault();
  history.pushState(null, "", link.href);
  dispatchEvent(new HashChangeEvent("hashchange"));
}

/** @param {HTMLTableRowElement} row @param {Facts | { error: Error }} facts */
function fill(row, facts) {
  /** @param {string} text @param {string} [emphasis] */
  const number = (text, emphasis = "") => element("td", { class: `number ${emphasis}` }, text);
  /** @param {number} value @param {string} emphasis */
  const count = (value, emphasis) => number(formatNumber(value), value > 0 ? emphasis : "soft");
  if ("error" in facts) {
    const message = element("td", { colspan: 2 + NUMBER_COLUMNS.length, class: "problem" }, facts.error.message);
    row.replaceChildren(row.cells[0], message);
    return;
  }
  const { counts } = facts;
  const countCells = counts
    ? [
        ...DISCHARGE_KINDS.map((kind) => count(counts[kind.name] ?? 0, kind.alarm === "clinical" ? "alarming" : "")),
        count(facts.n_unreviewed, ""),
      ]
    : [element("td", { colspan: DISCHARGE_KINDS.length + 1, class: "number soft" }, t("list.unanalysed"))];
  row.replaceChildren(
    row.cells[0],
    element("td", {}, facts.subject),
    element("td", {}, formatStart(facts.start)),
    number(formatClock(facts.duration_s)),
    number(String(facts.n_channels)),
    ...countCells,
    count(facts.n_marks, ""),
  );
}
