// The form in which the reader writes and signs the report. It lies beside the traces, which stay usable.

import { getJson, queryOf } from "/shared/api.js";
import { element, setText } from "/shared/dom.js";
import { language, onLanguageChange, t, translate, translated } from "/shared/language.js";
import { PhaseList, removeButton } from "./phase-list.js";

/** @import { Store } from "./store.js" */
/** @import { ChosenPage, Measured, OpenStudy, TextField } from "./types.js" */

const SYMMETRIES = ["symmetric", "lower_left", "lower_right", "slower_left", "slower_right"];
const LINE = 200; // these three are the limits of particulars.py, in characters
const PARAGRAPH = 500;
const ESSAY = 5000;

export class Form {
  /** @type {Map<TextField, HTMLInputElement | HTMLTextAreaElement>} */
  #texts = new Map();
  #measured = element("p", { id: "report-measured", class: "soft" });
  #rhythm = element("input", {
    type: "number",
    min: 1,
    max: 30,
    step: "any",
    "data-placeholder": "report.form.asMeasured",
  });
  #symmetry = element(
    "select",
    {},
    translated("option", "report.form.asMeasured", { value: "" }),
    SYMMETRIES.map((value) => translated("option", `report.symmetry.${value}`, { value })),
    translated("option", "report.form.absent", { value: "absent" }),
  );
  #pages = element("div", { id: "report-pages", class: "stack" });
  #standing = element("p", { id: "report-standing", role: "status" });
  #sign = element("button", { id: "report-sign", type: "button", onclick: () => this.#toggleSignature() });
  #shownPages = "";
  #measuredFor = "";
  #dialog;
  #phases;
  #store;
  #study;

  /** @param {OpenStudy} study @param {Store} store @param {{ addPage: () => void, download: () => void }} actions */
  constructor(study, store, { addPage, download }) {
    this.#study = study;
    this.#store = store;
    this.#phases = new PhaseList(study, (phases) => store.changeNow({ phases }));
    this.#rhythm.addEventListener("change", () => {
      if (this.#rhythm.reportValidity()) {
        store.change({ rhythm_hz: this.#rhythm.value ? this.#rhythm.valueAsNumber : null });
      }
    });
    this.#symmetry.addEventListener("change", () => store.change({ rhythm_symmetry: this.#symmetry.value || null }));
    const fields = element(
      "div",
      { class: "stack fields" },
      translated("h2", "report.patientAndStudy"),
      element("div", { class: "row" }, this.#text("patient", LINE), this.#text("age", LINE)),
      [this.#text("indication", PARAGRAPH), this.#text("medication", PARAGRAPH), this.#text("state", PARAGRAPH)],
      translated("h2", "report.background"),
      this.#measured,
      element(
        "div",
        { class: "row" },
        field("report.form.rhythm", this.#rhythm),
        field("report.form.symmetry", this.#symmetry),
      ),
      this.#text("background", ESSAY, 2),
      translated("h2", "report.form.phases"),
      this.#phases.element,
      translated("h2", "report.chosenPages"),
      this.#pages,
      translated("button", "report.addPage", { type: "button", onclick: addPage }),
      translated("h2", "report.signature"),
      [this.#text("conclusion", ESSAY, 5), this.#text("reader", LINE)],
      translated("p", "report.form.saved", { class: "soft" }),
    );
    const buttons = element(
      "div",
      { class: "row" },
      this.#sign,
      translated("button", "report.pdf", { id: "report-pdf", type: "button", onclick: download }),
      element("span", { class: "grow" }),
      translated("button", "page.close", { type: "button", onclick: () => this.close() }),
    );
    this.#dialog = element(
      "dialog",
      { id: "report-form", onkeydown: ({ key }) => key === "Escape" && this.close() },
      fields,
      element("div", { class: "stack ending" }, this.#standing, buttons),
    );
    store.onSaved = () => this.isOpen && this.#show();
    onLanguageChange(() => this.isOpen && this.#show());
  }

  get isOpen() {
    return this.#dialog.open;
  }

  open() {
    if (!this.isOpen) {
      document.body.append(this.#dialog);
      translate(this.#dialog);
      this.#dialog.show();
    }
    this.#measuredFor = "";
    return this.#show();
  }

  close() {
    this.#dialog.close();
    this.#dialog.remove();
    return this.#store.isSaved || this.#store.sync();
  }

  /** A mark changes what was signed, and may change the measured rhythm. */
  async refresh() {
    await this.#study.marksSaved();
    this.#measuredFor = "";
    await this.#store.sync();
  }

  /** @param {TextField} name @param {number} maxlength @param {number} [rows] */
  #text(name, maxlength, rows = 1) {
    const attributes = { name, maxlength, autocomplete: "off" };
    const input = rows > 1 ? element("textarea", { ...attributes, rows }) : element("input", attributes);
    input.addEventListener("input", () => this.#store.change({ [name]: input.value }));
    this.#texts.set(name, input);
    return field(`report.field.${name}`, input);
  }

  async #show() {
    const { particulars, standing } = this.#store;
    for (const [name, input] of this.#texts) {
      if (input.value !== particulars[name]) {
        input.value = particulars[name];
      }
    }
    if (document.activeElement !== this.#rhythm) {
      this.#rhythm.value = String(particulars.rhythm_hz ?? "");
    }
    this.#symmetry.value = particulars.rhythm_symmetry ?? "";
    this.#showPages(particulars.pages);
    this.#standing.dataset.standing = standing;
    setText(this.#standing, t(`report.standing.${standing}`));
    setText(this.#sign, t(standing === "signed" ? "report.form.withdraw" : "report.form.sign"));
    this.#sign.classList.toggle("primary", standing !== "signed");

    const wanted = JSON.stringify([particulars.phases, language()]);
    if (wanted !== this.#measuredFor) {
      this.#measuredFor = wanted;
      /** @type {Measured} */
      const measured = await getJson(`${this.#study.api}/report/measured?${queryOf({ language: language() })}`);
      if (wanted === this.#measuredFor) {
        setText(this.#measured, measured.rhythm);
        this.#phases.show(this.#store.particulars.phases, measured);
      }
    }
  }

  /** @param {ChosenPage[]} pages */
  #showPages(pages) {
    const isTyping = this.#pages.contains(document.activeElement) && pages.length === this.#pages.childElementCount;
    if (isTyping || JSON.stringify(pages) === this.#shownPages) {
      return;
    }
    this.#shownPages = JSON.stringify(pages);
    const rows = pages.map((page, index) => {
      const caption = element("input", {
        class: "grow",
        maxlength: PARAGRAPH,
        "data-placeholder": "report.form.caption",
      });
      caption.value = page.caption;
      caption.addEventListener("input", () => {
        const now = this.#store.particulars.pages;
        this.#store.change({ pages: now.with(index, { ...now[index], caption: caption.value }) });
      });
      const remove = () => this.#store.changeNow({ pages: this.#store.particulars.pages.toSpliced(index, 1) });
      const time = element("span", { class: "soft" }, this.#study.formatTime(page.from_s));
      return element("div", { class: "row" }, time, caption, removeButton(remove));
    });
    this.#pages.replaceChildren(...rows);
    translate(this.#pages);
  }

  async #toggleSignature() {
    const { conclusion, reader } = this.#store.particulars;
    if (this.#store.standing === "signed" && this.#store.isSaved) {
      await this.#store.changeNow({ signature: null });
    } else if (conclusion.trim() && reader.trim()) {
      await this.#study.marksSaved();
      await this.#store.sign();
    } else {
      setText(this.#standing, t("report.form.needed"));
      this.#texts.get(conclusion.trim() ? "reader" : "conclusion")?.focus();
    }
  }
}

/** @param {string} key @param {HTMLElement} input */
function field(key, input) {
  return element("label", { class: "field grow" }, translated("span", key), input);
}
