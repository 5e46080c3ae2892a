// The controls over the traces: montage, filters, gain, page length and view.

import { element, setText } from "/shared/dom.js";
import { formatCutoff } from "/shared/filters.js";
import { t, translated } from "/shared/language.js";
import { iconButton } from "./icons.js";
import { openMontageDialog } from "./montage-dialog.js";
import { ownMontage } from "./own-montages.js";

/** @import { Review } from "./review.js" */
/** @import { Display } from "./types.js" */

/** @type {(keyof Display)[]} */
const NAMES = ["montage", "highPassHz", "lowPassHz", "notch", "uvPerMm", "spanS", "view"];

export class Toolbar {
  element;
  #review;
  /** @type {Map<keyof Display, HTMLSelectElement>} */
  #selects = new Map();
  #hidden = element("button", { id: "hidden-traces", type: "button", class: "altered", hidden: true });

  /** @param {Review} review */
  constructor(review) {
    this.#review = review;
    const fields = NAMES.map((name) => {
      const select = element("select", { id: name });
      select.addEventListener("change", () =>
        review.setDisplay({ [name]: review.choices(name)[select.selectedIndex] }),
      );
      this.#selects.set(name, select);
      return element("label", { class: "field" }, translated("span", `display.${name}`), select);
    });
    const fit = iconButton("fit", "keys.fit", { id: "fit", onclick: () => review.fitGain() });
    this.element = element("div", { class: "display-controls" }, fields, this.#hidden);
    const own = iconButton("edit", "montage.title", { id: "own-montage", onclick: () => openMontageDialog(review) });
    this.#selects.get("montage")?.parentElement?.after(own);
    this.#hidden.addEventListener("click", () => review.showAllTraces());
    this.#selects.get("uvPerMm")?.parentElement?.after(fit);
    review.on("display", () => this.relabel());
    review.on("drawn", () => this.#showHidden());
    this.relabel();
  }

  relabel() {
    for (const [name, select] of this.#selects) {
      select.replaceChildren(
        ...this.#review.choices(name).map((value) => element("option", { value }, labelOf(name, value))),
      );
    }
    this.#selects.forEach((select, name) => (select.value = String(this.#review.display[name])));
    this.#selects.get("view")?.classList.toggle("altered", this.#review.display.view !== "raw");
    this.#showHidden();
  }

  #showHidden() {
    const { drawn, hiddenTraces } = this.#review;
    const count = drawn?.traces.filter((name) => hiddenTraces.has(name)).length ?? 0;
    this.#hidden.hidden = count === 0;
    setText(this.#hidden, t("trace.showHidden", { n: count }));
  }
}

/** @param {keyof Display} name @param {string | number} value */
function labelOf(name, value) {
  switch (name) {
    case "montage":
      return ownMontage(String(value))?.name ?? t(`display.${name}.${value}`);
    case "view":
      return t(`display.${name}.${value}`);
    case "uvPerMm":
      return `${value} µV/mm`;
    case "spanS":
      return `${value} s`;
    default:
      return value === "both" ? "50+60" : formatCutoff(Number(value));
  }
}
