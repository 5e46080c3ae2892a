// Sensitivity, the artifact counter's repeat count, and its window.

import { setText } from "/shared/dom.js";
import { t } from "/shared/language.js";
import { act, showNotice } from "./actions.js";

const part = (id) => document.getElementById(id);

export class DetectionControls {
  #feed;
  #shown = {};

  constructor(feed) {
    this.#feed = feed;
    part("sensitivity").addEventListener("change", ({ target }) => this.#set("sensitivity", target.value));
    part("repeat-count").addEventListener("change", ({ target }) => {
      if (target.reportValidity()) {
        this.#set("repeat_count", target.valueAsNumber);
      }
    });
    part("repeat-count").addEventListener("blur", ({ target }) => {
      if (!target.validity.valid) {
        this.#shown = {};
      }
    });
    part("confirm-window").addEventListener("click", async () => {
      if (await act({ action: "confirm_window" }, "detection.notClean")) {
        showNotice([t("detection.confirmed")]);
      }
    });
  }

  /** A field is rewritten only when the monitor's value changes, so that it can be typed in. */
  render() {
    const { status, isConnected } = this.#feed;
    part("detection").disabled = !isConnected;
    const windowState = status?.window_confirmed ? "detection.windowConfirmed" : "detection.windowAutomatic";
    setText(part("window-state"), t(windowState));
    for (const [key, id] of Object.entries({ sensitivity: "sensitivity", repeat_count: "repeat-count" })) {
      if (status && status[key] !== this.#shown[key]) {
        part(id).value = this.#shown[key] = status[key];
      }
    }
  }

  async #set(action, value) {
    if (!(await act({ action, value }))) {
      this.#shown = {};
    }
  }
}
