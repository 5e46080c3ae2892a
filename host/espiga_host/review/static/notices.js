// Short messages over the page. A problem stays until it is closed, since it may be a mark that was not saved.

import { messageOf } from "/shared/api.js";
import { element } from "/shared/dom.js";
import { translated } from "/shared/language.js";

const NOTE_MS = 2500;
const note = element("p", { id: "note", class: "notice", role: "status", hidden: true });
/** @type {Set<string>} */
const problems = new Set();
const problemList = element("div", { class: "stack" });
const close = translated("button", "page.close", { type: "button", onclick: closeProblems });
const problem = element("div", { id: "problem", class: "notice row", role: "alert", hidden: true }, problemList, close);
document.body.append(element("div", { id: "notices", class: "stack" }, note, problem));
let noteTimer = 0;

/** @param {string} text */
export function showNote(text) {
  note.textContent = text;
  note.hidden = false;
  clearTimeout(noteTimer);
  noteTimer = setTimeout(() => (note.hidden = true), NOTE_MS);
}

/** @param {unknown} error */
export function showProblem(error) {
  problems.add(messageOf(error));
  problemList.replaceChildren(...[...problems].map((text) => element("p", {}, text)));
  problem.hidden = false;
}

function closeProblems() {
  problems.clear();
  problem.hidden = true;
}
