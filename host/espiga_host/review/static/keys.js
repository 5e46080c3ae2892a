// The keyboard, and the help that lists it. Both come from one table.

import { element } from "/shared/dom.js";
import { SPIKE } from "/shared/events.js";
import { t, translated } from "/shared/language.js";
import { openAddDialog } from "./add-dialog.js";
import { iconButton } from "./icons.js";
import { showNote } from "./notices.js";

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
/** @param {Review} review @param {(trace: string) => void} act */
const onTrace = ({ cursorTrace }, act) => (cursorTrace ? act(cursorTrace) : showNote(t("trace.clickFirst")));
/** @param {Review} review */
const toggleFold = (review) => {
  const run = review.selected && (review.findings.folding.runOf(review.selected) ?? review.selected);
  return run && review.setFolded(run, review.unfolded.has(run));
};

// A row with two keys gives its action -1 for the first and 1 for the second.
/** @type {{ help: string, keys: string[], once?: boolean, act: (review: Review, way: number) => unknown }[]} */
const BINDINGS = [
  { help: "page", keys: ["←", "→"], act: (review, way) => turn(review, way * review.display.spanS) },
  { help: "second", keys: ["Shift ←", "Shift →"], act: turn },
  { help: "ends", keys: ["Home", "End"], act: (review, way) => turn(review, way * review.durationS) },
  { help: "paging", keys: ["Space"], once: true, act: (review) => review.togglePaging() },
  { help: "cursor", keys: [",", "."], act: stepCursor },
  { help: "event", keys: ["P", "N"], act: (review, way) => review.step(way) },
  { help: "fold", keys: ["O"], once: true, act: toggleFold },
  { help: "judge", keys: ["A", "R"], once: true, act: (review, way) => judge(review, way, false) },
  { help: "judgeRun", keys: ["Shift A", "Shift R"], once: true, act: (review, way) => judge(review, way, true) },
  { help: "clear", keys: ["U"], once: true, act: (review) => review.judge("unreviewed") },
  { help: "spike", keys: ["S"], once: true, act: addSpike },
  { help: "add", keys: ["E"], once: true, act: openAddDialog },
  { help: "undo", keys: ["Z", "Shift Z"], once: true, act: (review, way) => review.reverse(way < 0 ? "undo" : "redo") },
  { help: "gain", keys: ["↑", "↓"], act: (review, way) => review.stepDisplay("uvPerMm", way) },
  {
    help: "scale",
    keys: ["Shift ↑", "Shift ↓"],
    act: (review, way) => onTrace(review, (trace) => review.scaleTrace(trace, -way)),
  },
  { help: "hide", keys: ["H"], act: (review) => onTrace(review, (trace) => review.hideTrace(trace)) },
  { help: "showAll", keys: ["Shift H"], act: (review) => review.showAllTraces() },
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
  " ": "Space",
};
// What a control keeps for itself when it was reached with Tab. Every other key still works on the traces.
const KEYS_OF_CONTROLS = {
  select: ["↑", "↓", "Home", "End", "Space"],
  "[type=range]": ["←", "→", "↑", "↓", "Home", "End"],
  "button, summary, [type=checkbox]": ["Space"],
};
const TYPED_IN = "input:not([type=checkbox], [type=range]), textarea";

/**
 * Returns a function that stops listening.
 * @param {HTMLElement} container @param {Review} review
 */
export function listenToKeys(container, review) {
  let isTabbing = false;
  /** @param {KeyboardEvent} press */
  const onKey = (press) => {
    isTabbing ||= press.key === "Tab";
    const name = keyName(press);
    const isForDialog = document.querySelector("dialog:modal") || isWithin(press, "dialog");
    if (container.hidden || press.defaultPrevented || isForDialog) {
      return;
    }
    if (name === "Esc" && (isWithin(press, "input, select") || document.querySelector(":popover-open"))) {
      releaseFocus();
      return;
    }
    const binding = BINDINGS.find(({ keys }) => keys.includes(name));
    const isKept = Object.entries(KEYS_OF_CONTROLS).some(
      ([kind, keys]) => keys.includes(name) && isWithin(press, kind),
    );
    if (binding && !isWithin(press, TYPED_IN) && !(isTabbing && isKept)) {
      press.preventDefault();
      if (isWithin(press, "input, select")) {
        releaseFocus();
      }
      if (!(binding.once && press.repeat)) {
        binding.act(review, name === binding.keys[0] ? -1 : 1);
      }
    }
  };
  const listening = new AbortController();
  const options = { signal: listening.signal };
  document.addEventListener("keydown", onKey, options);
  document.addEventListener("pointerdown", () => (isTabbing = false), options);
  return () => listening.abort();
}

function releaseFocus() {
  if (document.activeElement instanceof HTMLElement) {
    document.activeElement.blur();
  }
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
    const name = altKey ? undefined : { z: shiftKey ? "Shift Z" : "Z", y: "Shift Z" }[key.toLowerCase()];
    return name ?? ""; // the others are the browser's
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
