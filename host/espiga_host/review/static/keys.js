// The keyboard, and the help that lists it. Both come from one table.

import { element } from "/shared/dom.js";
import { SPIKE } from "/shared/events.js";
import { translated } from "/shared/language.js";
import { openAddDialog } from "./add-dialog.js";
import { iconButton } from "./icons.js";

/** @import { Review } from "./review.js" */

/** @param {Review} review @param {number} seconds */
const turn = (review, seconds) => review.turnTo(review.fromS + seconds);
/** @param {Review} review @param {number} way */
const stepCursor = (review, way) => review.goTo(review.cursorS + way / review.recording.rate_hz);
/** @param {Review} review */
const toggleView = (review) => review.setDisplay({ view: review.display.view === "raw" ? "clean" : "raw" });
/** @param {Review} review @param {number} way @param {boolean} withSpikes */
const judge = (review, way, withSpikes) => review.judge(way < 0 ? "accepted" : "rejected", { withSpikes });
/** @param {Review} review */
const addSpike = (review) =>
  review.cursorTrace
    ? review.add({ trial_type: SPIKE.name, onset_s: review.cursorS, channel: review.cursorTrace })
    : openAddDialog(review);

// A row with two keys gives its action -1 for the first and 1 for the second.
/** @type {{ help: string, keys: string[], once?: boolean, act: (review: Review, way: number) => unknown }[]} */
const BINDINGS = [
  { help: "page", keys: ["←", "→"], act: (review, way) => turn(review, way * review.display.spanS) },
  { help: "second", keys: ["Shift ←", "Shift →"], act: turn },
  { help: "ends", keys: ["Home", "End"], act: (review, way) => turn(review, way * review.durationS) },
  { help: "cursor", keys: [",", "."], act: stepCursor },
  { help: "event", keys: ["P", "N"], act: (review, way) => review.step(way) },
  { help: "judge", keys: ["A", "R"], once: true, act: (review, way) => judge(review, way, false) },
  { help: "judgeRun", keys: ["Shift A", "Shift R"], once: true, act: (review, way) => judge(review, way, true) },
  { help: "clear", keys: ["U"], once: true, act: (review) => review.judge("unreviewed") },
  { help: "spike", keys: ["S"], once: true, act: addSpike },
  { help: "add", keys: ["E"], once: true, act: openAddDialog },
  { help: "undo", keys: ["Z"], once: true, act: (review) => review.undo() },
  { help: "gain", keys: ["↑", "↓"], act: (review, way) => review.stepDisplay("uvPerMm", way) },
  { help: "fit", keys: ["F"], act: (review) => review.fitGain() },
  { help: "span", keys: ["-", "+"], act: (review, way) => review.stepDisplay("spanS", -way) },
  { help: "montage", keys: ["M"], act: (review) => review.stepDisplay("montage", 1, { round: true }) },
  { help: "view", keys: ["V"], act: toggleView },
  { help: "deselect", keys: ["Esc"], act: (review) => review.release() },
];
/** @type {Record<string, string | undefined>} */
const KEY_NAMES = {
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  ArrowDown: "↓",
  PageUp: "←",
  PageDown: "→",
  Escape: "Esc",
  "=": "+",
};

/**
 * Returns a function that stops listening.
 * @param {HTMLElement} container @param {Review} review
 */
export function listenToKeys(container, review) {
  /** @param {KeyboardEvent} press */
  const onKey = (press) => {
    const isTaken = press.defaultPrevented || isWithin(press, "input, textarea, select, dialog");
    const name = keyName(press);
    const binding = BINDINGS.find(({ keys }) => keys.includes(name));
    if (binding && !isTaken && !container.hidden) {
      press.preventDefault();
      if (!(binding.once && press.repeat)) {
        binding.act(review, name === binding.keys[0] ? -1 : 1);
      }
    }
  };
  // A control that was changed with the mouse loses the focus, so that the keys work on the traces again.
  let byMouse = false;
  /** @param {Event} event */
  const noteDevice = ({ type }) => (byMouse = type === "pointerdown");
  /** @param {Event} event */
  const release = ({ target }) =>
    byMouse &&
    target instanceof HTMLElement &&
    target.matches("select, [type=checkbox], [type=range]") &&
    target.blur();
  const listening = new AbortController();
  const options = { signal: listening.signal };
  document.addEventListener("keydown", onKey, options);
  container.addEventListener("keydown", noteDevice, options);
  container.addEventListener("pointerdown", noteDevice, options);
  container.addEventListener("change", release, options);
  return () => listening.abort();
}

export function helpButton() {
  /** @param {KeyboardEvent} press */
  const asksForHelp = (press) => press.key === "?" && !isWithin(press, "input, textarea, dialog");
  document.addEventListener("keydown", (press) => asksForHelp(press) && showHelp());
  return iconButton("keys", "keys.title", { id: "help", onclick: showHelp });
}

/** @param {Event} event @param {string} selector */
function isWithin({ target }, selector) {
  return target instanceof Element && target.closest(selector) !== null;
}

/** @param {KeyboardEvent} press */
function keyName({ key, shiftKey, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey || altKey) {
    return key === "z" && !altKey && !shiftKey ? "Z" : ""; // the others are the browser's
  }
  const name = KEY_NAMES[key] ?? (key.length === 1 ? key.toUpperCase() : key);
  return shiftKey && BINDINGS.some(({ keys }) => keys.includes(`Shift ${name}`)) ? `Shift ${name}` : name;
}

function showHelp() {
  const rows = BINDINGS.flatMap(({ help, keys }) => [
    element(
      "dt",
      {},
      keys.map((key) => element("kbd", {}, key)),
    ),
    translated("dd", `keys.${help}`),
  ]);
  const form = element(
    "form",
    { method: "dialog", class: "stack" },
    translated("h2", "keys.title"),
    element("dl", {}, rows),
    translated("p", "keys.mouse", { class: "soft" }),
    element("div", { class: "row end" }, translated("button", "page.close")),
  );
  const dialog = element("dialog", { id: "help-dialog" }, form);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}
