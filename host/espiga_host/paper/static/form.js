// The side panel: the list of pages, and everything that the user types.

import { element } from "/shared/dom.js";
import { labelled, t, translated } from "/shared/language.js";
import { traceColour } from "./sheet-view.js";

/** @import { Attributes, Child } from "/shared/types.js" */
/** @import { FormActions, Page, TraceRow, Typed } from "./types.js" */

const TURNS_DEG = [0, 90, 180, 270];

/** @param {string} key @param {HTMLElement} input */
export function field(key, input) {
  return element("label", { class: "field grow" }, translated("span", key), input);
}

/** @param {string} id @param {Attributes} [attributes] */
export function numberInput(id, attributes = {}) {
  return element("input", { id: `paper-${id}`, type: "number", step: "any", ...attributes });
}

/** @param {string} sign @param {string} key @param {() => void} onclick @param {Attributes} [attributes] */
export function iconButton(sign, key, onclick, attributes = {}) {
  return element("button", { type: "button", onclick, ...labelled(key), ...attributes }, sign);
}

/** @param {HTMLInputElement} input */
export function numberIn(input) {
  return input.value === "" ? null : input.valueAsNumber;
}

export class Form {
  dpi = numberInput("dpi", { min: 100, max: 1200 });
  speed = numberInput("speed", { min: 0 });
  sensitivity = numberInput("sensitivity", { min: 0 });
  from = numberInput("from", { min: 0 });
  to = numberInput("to", { min: 0 });
  file = element("input", { id: "paper-file" });
  /** @type {TraceRow[]} */
  rows = []; // one a trace
  #rotate = numberInput("rotate", { value: 0, step: 90, min: -360, max: 360 });
  #count = numberInput("count", { min: 1, max: 32, step: 1, "data-placeholder": "paper.found" });
  #method = element(
    "select",
    {},
    ["outline", "published"].map((value) => {
      return translated("option", `paper.method.${value}`, { value });
    }),
  );
  #negativeUp = element("input", { type: "checkbox", checked: true });
  #pages = element("ol", { id: "paper-pages" });
  #traces = element("div", { id: "paper-traces", class: "stack" });
  #actions;
  #blank;

  /** @param {FormActions} actions */
  constructor(actions) {
    this.#actions = actions;
    const picker = element("input", {
      type: "file",
      multiple: true,
      accept: ".png,.jpg,.jpeg,.tif,.tiff,.pdf",
      hidden: true,
    });
    picker.addEventListener("change", () => {
      actions.add([...(picker.files ?? [])]);
      picker.value = "";
    });
    /** @param {...Child} children */
    const row = (...children) => element("div", { class: "row" }, children);
    this.node = element(
      "fieldset",
      { class: "paper-form stack", oninput: actions.changed },
      translated("h2", "paper.scans"),
      picker,
      translated("button", "paper.add", { onclick: () => picker.click() }),
      this.#pages,
      row(field("paper.dpi", this.dpi), field("paper.rotate", this.#rotate)),
      row(field("paper.count", this.#count), field("paper.method", this.#method)),
      translated("button", "paper.trace", { id: "paper-trace", onclick: actions.trace }),
      translated("h2", "paper.scale"),
      row(field("paper.speed", this.speed), field("paper.sensitivity", this.sensitivity)),
      element("label", { class: "row" }, this.#negativeUp, translated("span", "paper.negativeUp")),
      this.#traces,
      translated("p", "paper.namesHelp", { class: "soft" }),
      translated("h2", "paper.recording"),
      row(field("paper.from", this.from), field("paper.to", this.to)),
      field("paper.file", this.file),
      translated("button", "paper.save", { id: "paper-save", class: "primary", onclick: actions.save }),
    );
    this.#blank = this.typed;
  }

  /** @returns {Typed} */
  get typed() {
    return {
      values: Object.fromEntries(Object.entries(this.#inputs()).map(([name, input]) => [name, input.value])),
      negativeUp: this.#negativeUp.checked,
      rows: this.rows.map((row) => [row.name.value, row.sensitivity.value]),
    };
  }

  /** @param {Typed} [typed] by default, an empty form */
  fill({ values, negativeUp, rows } = this.#blank) {
    Object.entries(this.#inputs()).forEach(([name, input]) => (input.value = values[name]));
    this.#negativeUp.checked = negativeUp;
    this.rows = rows.map(([name, sensitivity], trace) => {
      const row = this.#traceRow(trace);
      [row.name.value, row.sensitivity.value] = [name, sensitivity];
      return row;
    });
    this.#traces.replaceChildren(...this.rows.map((row) => row.node));
  }

  get labels() {
    return this.rows.map((row) => row.name.value.trim());
  }

  get chosen() {
    return this.rows.findIndex((row) => row.choice.checked);
  }

  get reading() {
    const [dpi, rotation, count] = [this.dpi, this.#rotate, this.#count].map(numberIn);
    return { dpi, rotate_deg: rotation ?? 0, count, method: this.#method.value };
  }

  /** @param {Page} page */
  readingOf(page) {
    const { reading } = this;
    return { ...reading, rotate_deg: (reading.rotate_deg + page.turnDeg) % 360 };
  }

  /** Throws what is missing. */
  get order() {
    const sensitivities = this.rows.map((row) => numberIn(row.sensitivity) ?? numberIn(this.sensitivity));
    if (numberIn(this.speed) === null || sensitivities.includes(null)) {
      throw new Error(t("paper.needScale"));
    }
    if (this.labels.includes("")) {
      throw new Error(t("paper.needNames"));
    }
    const calibration = {
      labels: this.labels,
      mm_per_s: numberIn(this.speed),
      uv_per_mm: sensitivities,
      negative_up: this.#negativeUp.checked,
    };
    return { name: this.file.value, calibration, from_s: numberIn(this.from), to_s: numberIn(this.to) };
  }

  /** @param {Page[]} pages @param {Page | null} current */
  showPages(pages, current) {
    /** @param {Page} page @param {number} index */
    const item = (page, index) =>
      element(
        "li",
        { class: "row" },
        element(
          "button",
          { class: "grow", "aria-pressed": String(page === current), onclick: () => this.#actions.open(page) },
          element("span", {}, `${page.problem ? "⚠ " : ""}${page.name}`),
        ),
        this.#turnChoice(page),
        iconButton("↑", "paper.earlier", () => this.#actions.moveUp(page), { disabled: index === 0 }),
        iconButton("×", "paper.remove", () => this.#actions.remove(page)),
      );
    this.#pages.replaceChildren(...pages.map(item));
    this.dpi.placeholder = String(current?.dpi ?? "");
    const count = Math.max(0, ...pages.map((page) => page.tracing?.paths_px.length ?? 0));
    if (count > 0 && count !== this.rows.length) {
      this.rows = Array.from({ length: count }, (_, trace) => this.rows[trace] ?? this.#traceRow(trace));
      this.#traces.replaceChildren(...this.rows.map((row) => row.node));
    }
  }

  #inputs() {
    const { dpi, speed, sensitivity, from, to, file } = this;
    return { dpi, speed, sensitivity, from, to, file, rotate: this.#rotate, count: this.#count, method: this.#method };
  }

  /** @param {Page} page */
  #turnChoice(page) {
    const options = TURNS_DEG.map((value) =>
      element("option", { value, selected: value === page.turnDeg }, `${value}°`),
    );
    const choice = element("select", labelled("paper.turnPage"), options);
    choice.addEventListener("change", () => this.#actions.turn(page, Number(choice.value)));
    return choice;
  }

  /** @param {number} trace */
  #traceRow(trace) {
    const n = trace + 1;
    const choice = element("input", { type: "radio", name: "paper-chosen", "aria-label": t("paper.choose", { n }) });
    choice.style.accentColor = traceColour(trace);
    const name = element("input", { class: "grow", placeholder: n, "aria-label": t("paper.name", { n }) });
    name.style.borderLeft = `4px solid ${traceColour(trace)}`;
    name.addEventListener("change", () => this.#spreadNames(trace));
    const sensitivity = numberInput(`sensitivity-${n}`, {
      min: 0,
      placeholder: "µV/mm",
      title: t("paper.ownSensitivity"),
    });
    return { choice, name, sensitivity, node: element("div", { class: "row" }, choice, name, sensitivity) };
  }

  /** @param {number} first */
  #spreadNames(first) {
    const names = this.rows[first].name.value.split(/[,;\t]/);
    this.rows.slice(first, first + names.length).forEach((row, index) => (row.name.value = names[index].trim()));
    this.#actions.changed();
  }
}
