// The controls over the traces: montage, filters, gain, page length and view.

import { element } from "/shared/dom.js";
import { formatCutoff } from "/shared/filters.js";
import { t, translated } from "/shared/language.js";
import { CHOICES } from "./display.js";
import { iconButton } from "./icons.js";

const LABELS = {
  montage: (name) => t(`display.montage.${name}`),
  highPassHz: formatCutoff,
  lowPassHz: formatCutoff,
  notch: (name) => (name === "both" ? "50+60" : formatCutoff(Number(name))),
  uvPerMm: (value) => `${value} µV/mm`,
  spanS: (value) => `${value} s`,
  view: (name) => t(`display.view.${name}`),
};

export class Toolbar {
  element;
  #review;
  #selects = new Map();

  constructor(review) {
    this.#review = review;
    const fields = Object.keys(LABELS).map((name) => {
      const select = element("select", { id: name });
      select.addEventListener("change", () => review.setDisplay({ [name]: this.#choices(name)[select.selectedIndex] }));
      this.#selects.set(name, select);
      return element("label", { class: "field" }, translated("span", `display.${name}`), select);
    });
    const fit = iconButton("fit", "keys.fit", { id: "fit", onclick: () => review.fitGain() });
    this.element = element("div", { class: "display-controls" }, fields);
    this.#selects.get("uvPerMm").parentElement.after(fit);
    review.on("display", () => this.#showChoices());
    this.relabel();
  }

  relabel() {
    for (const [name, select] of this.#selects) {
      select.replaceChildren(...this.#choices(name).map((value) => element("option", { value }, LABELS[name](value))));
    }
    this.#showChoices();
  }

  #showChoices() {
    this.#selects.forEach((select, name) => (select.value = this.#review.display[name]));
    this.#selects.get("view").classList.toggle("altered", this.#review.display.view !== "raw");
  }

  #choices(name) {
    return name === "montage" ? Object.keys(this.#review.recording.montages) : CHOICES[name];
  }
}
