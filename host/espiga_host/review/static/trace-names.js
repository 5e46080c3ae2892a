// Each trace's name is a button, with a menu that scales or hides that trace alone.

import { element } from "/shared/dom.js";
import { formatNumber, t, translated } from "/shared/language.js";

/** @import { TraceLayout } from "/shared/trace-layout.js" */
/** @import { Review } from "./review.js" */

export class TraceNames {
  element = element("div");
  #review;
  #buttons = element("div");
  #menu = element("div", { id: "trace-menu", class: "panel", popover: "auto" });
  #names = "";

  /** @param {Review} review */
  constructor(review) {
    this.#review = review;
    this.element.append(this.#buttons, this.#menu);
  }

  /** @param {string[]} names @param {TraceLayout} layout @param {number[]} markedRows */
  show(names, layout, markedRows) {
    if (this.#names !== String(names)) {
      this.#names = String(names);
      this.#buttons.replaceChildren(...names.map((name) => this.#button(name)));
    }
    this.#buttons.querySelectorAll("button").forEach((button, row) => {
      const [gain, height] = [this.#review.gainOf(names[row]), Math.min(layout.rowHeight, 24)];
      button.title = button.ariaLabel = t("trace.menu", { name: names[row] });
      button.textContent = gain === 1 ? "" : `×${formatNumber(gain, String(gain).split(".")[1]?.length)}`;
      button.classList.toggle("drove", markedRows.includes(row));
      const top = layout.baseline(row) - height / 2;
      Object.assign(button.style, { top: `${top}px`, width: `${layout.left - 3}px`, height: `${height}px` });
    });
  }

  /** @param {string} name */
  #button(name) {
    const button = element("button", { type: "button", "data-trace": name });
    button.addEventListener("click", () => this.#openMenu(name, button.getBoundingClientRect()));
    return button;
  }

  /** @param {string} name @param {DOMRect} beside */
  #openMenu(name, beside) {
    const review = this.#review;
    const hide = () => {
      this.#menu.hidePopover();
      review.hideTrace(name);
    };
    /** @param {string} key @param {() => void} onclick */
    const choice = (key, onclick) => translated("button", key, { type: "button", onclick });
    const choices = [
      choice("trace.larger", () => review.scaleTrace(name, 1)),
      choice("trace.smaller", () => review.scaleTrace(name, -1)),
      choice("trace.usual", () => review.scaleTrace(name, 0)),
      choice("trace.hide", hide),
    ];
    this.#menu.replaceChildren(element("div", { class: "row" }, element("strong", {}, name), choices));
    Object.assign(this.#menu.style, { left: `${beside.right + 4}px`, top: `${beside.bottom}px` });
    this.#menu.showPopover();
  }
}
