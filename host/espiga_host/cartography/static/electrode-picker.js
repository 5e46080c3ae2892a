// A head on which the electrodes in use are switched on and off.

import { element, svgElement } from "/shared/dom.js";
import { translated } from "/shared/language.js";
import { TOP_VIEW_REACH } from "./surface.js";

const CROWDED_FROM = 33;

export class ElectrodePicker {
  #buttons = new Map();
  #onChange;

  constructor(head, onChange) {
    this.#onChange = onChange;
    const reach = TOP_VIEW_REACH;
    const outline = svgElement(
      "svg",
      { viewBox: `${-reach} ${-reach} ${2 * reach} ${2 * reach}`, "aria-hidden": "true" },
      head.outline.map((line) => svgElement("polyline", { points: line.map(([x, y]) => `${x},${-y}`).join(" ") })),
    );
    for (const { name, plane } of head.electrodes) {
      const button = element("button", { type: "button", "aria-pressed": "true", "data-electrode": name }, name);
      button.addEventListener("click", () => this.#set([button], !isPressed(button)));
      button.style.left = `${50 + (50 * plane[0]) / reach}%`;
      button.style.top = `${50 - (50 * plane[1]) / reach}%`;
      this.#buttons.set(name, button);
    }
    const buttons = [...this.#buttons.values()];
    const setAll = (pressed) => ({ type: "button", class: "quiet", onclick: () => this.#set(buttons, pressed) });
    this.element = element(
      "div",
      { class: `map-picker${buttons.length >= CROWDED_FROM ? " crowded" : ""}` },
      element("div", { class: "map-picker-head" }, outline, buttons),
      translated("b", "side.letter.left"),
      translated("button", "maps.all", setAll(true)),
      translated("button", "maps.none", setAll(false)),
      translated("b", "side.letter.right"),
    );
  }

  /** The names that are switched on, or null if all are. */
  get picked() {
    const names = [...this.#buttons.keys()].filter((name) => isPressed(this.#buttons.get(name)));
    return names.length === this.#buttons.size ? null : names;
  }

  markBad(leftOut) {
    this.#buttons.forEach((button, name) => button.classList.toggle("bad", name in leftOut));
  }

  #set(buttons, pressed) {
    buttons.forEach((button) => button.setAttribute("aria-pressed", pressed));
    this.#onChange();
  }
}

function isPressed(button) {
  return button.getAttribute("aria-pressed") === "true";
}
