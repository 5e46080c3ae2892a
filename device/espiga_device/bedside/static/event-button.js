// The event button: one tap, stamped when pressed. Words can follow at any time.

import { byId, control, setText } from "/shared/dom.js";
import { t } from "/shared/language.js";
import { act, screenName, showNotice } from "./actions.js";

/** @import { Feed } from "./feed.js" */

const words = control("press-words", "input");

export class EventButton {
  #feed;
  /** @type {number[]} */
  #pressesMs = []; // those that wait for the monitor to answer again
  /** @type {number | null} */
  #describedS = null;

  /** @param {Feed} feed */
  constructor(feed) {
    this.#feed = feed;
    byId("event-button").addEventListener("click", () => {
      this.#pressesMs.push(Date.now());
      if (!feed.isConnected) {
        showNotice([t("press.waits")], { isProblem: true });
      }
      this.render();
    });
    byId("press-form").addEventListener("submit", (submit) => {
      submit.preventDefault();
      this.#describe();
    });
    feed.addEventListener("recording", () => {
      this.#pressesMs = [];
      this.#closeForm();
    });
  }

  render() {
    const { status, isConnected } = this.#feed;
    control("event-button", "button").disabled = !status?.session;
    setText(byId("event-button"), t(status && !status.session ? "press.needsRecording" : "press.button"));
    for (const pressedMs of isConnected ? this.#pressesMs.splice(0) : []) {
      const agoS = Math.max(Date.now() - pressedMs, 0) / 1000;
      act({ action: "event", by: screenName(), ago_s: agoS }).then(
        (isDone) => isDone && showNotice([t("press.marked")]),
      );
    }
  }

  /** @param {number} onsetS @param {string} clock */
  askForWords(onsetS, clock) {
    this.#describedS = onsetS;
    words.placeholder = words.ariaLabel = t("press.words", { clock });
    byId("press-form").hidden = false;
    words.focus();
  }

  async #describe() {
    const [onsetS, text] = [this.#describedS, words.value.trim()];
    this.#closeForm();
    if (text && onsetS !== null && !(await act({ action: "describe_event", onset_s: onsetS, text }))) {
      [this.#describedS, words.value] = [onsetS, text];
      byId("press-form").hidden = false;
    }
  }

  #closeForm() {
    this.#describedS = null;
    words.value = "";
    byId("press-form").hidden = true;
  }
}
