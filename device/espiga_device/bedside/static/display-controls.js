// Montage, gain and filters. They change this browser's picture only, and it remembers them.

import { element } from "/shared/dom.js";
import { formatCutoff } from "/shared/filters.js";
import { onLanguageChange, t, translated } from "/shared/language.js";
import { recall, remember } from "/shared/preferences.js";

const isPhone = matchMedia("(max-width: 640px), (max-height: 500px)").matches;

const CHOICES = {
  montage: {
    nameKey: "display.montage",
    values: ["longitudinal", "transverse", "referential", "average"],
    name: (value) => t(`display.montage.${value}`),
  },
  gain: {
    nameKey: "display.uvPerMm",
    values: [2, 3, 5, 7, 10, 15, 20, 30, 50, 100],
    usual: isPhone ? 20 : 10,
    name: (value) => `${value} µV/mm`,
  },
  highPass: { nameKey: "display.highPassHz", values: [0.1, 0.3, 0.5, 1, 1.6, 5], usual: 0.5, name: formatCutoff },
  lowPass: { nameKey: "display.lowPassHz", values: [15, 35, 70, 0], usual: 70, name: formatCutoff },
  notch: {
    nameKey: "display.notch",
    values: ["50+60", "50", "60", ""],
    usual: "50+60",
    name: (value) => (value ? `${value} Hz` : t("display.off")),
  },
};

export class DisplayControls {
  #chosen = {};
  #selects = {};

  constructor(container, onChange) {
    for (const [key, { nameKey, values, usual }] of Object.entries(CHOICES)) {
      const remembered = recall(`bedside.${key}`);
      this.#chosen[key] = values.includes(remembered) ? remembered : usual;
      const choose = ({ target }) => {
        this.#chosen[key] = values[target.selectedIndex];
        remember(`bedside.${key}`, this.#chosen[key]);
        onChange();
      };
      this.#selects[key] = element("select", { id: key, onchange: choose });
      container.append(element("label", { class: "field" }, translated("span", nameKey), this.#selects[key]));
    }
    onLanguageChange(() => this.#fill());
    this.#fill();
  }

  get montage() {
    return this.#chosen.montage;
  }

  get uvPerMm() {
    return this.#chosen.gain;
  }

  get filters() {
    const { highPass, lowPass, notch } = this.#chosen;
    return { highPassHz: highPass, lowPassHz: lowPass, notchesHz: notch.split("+").map(Number) };
  }

  /** Until the user chooses, the page shows the montage that the detector reads. */
  suggestMontage(name) {
    this.#chosen.montage ??= name;
    this.#selects.montage.value = this.#chosen.montage;
  }

  #fill() {
    for (const [key, { values, name }] of Object.entries(CHOICES)) {
      const option = (value) => element("option", { value, selected: value === this.#chosen[key] }, name(value));
      this.#selects[key].replaceChildren(...values.map(option));
    }
  }
}
