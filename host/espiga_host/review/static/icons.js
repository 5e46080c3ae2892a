// Line icons on a grid of 20 by 20, buttons that show one, and their clicks.

import { element, icon } from "/shared/dom.js";
import { labelled } from "/shared/language.js";

/** @import { Attributes } from "/shared/types.js" */

export const ICONS = {
  left: "M12.5 4l-6 6 6 6",
  right: "M7.5 4l6 6-6 6",
  up: "M4 12.5l6-6 6 6",
  down: "M4 7.5l6 6 6-6",
  accept: "M4 10.5l4 4 8-9",
  reject: "M5 5l10 10M15 5L5 15",
  add: "M10 4v12M4 10h12",
  undo: "M7 4L3.5 7.5 7 11M4 7.5h8a4.25 4.25 0 0 1 0 8.5H8",
  redo: "M13 4l3.5 3.5L13 11M16 7.5H8a4.25 4.25 0 0 0 0 8.5h4",
  edit: "M4 16l1-4 8.5-8.5 3 3L8 15zM11.5 5.5l3 3",
  play: "M6 4l9 6-9 6z",
  pause: "M7 4v12M13 4v12",
  fit: "M10 5v10M7 8l3-3 3 3M7 12l3 3 3-3M4 2.5h12M4 17.5h12",
  keys: "M2.5 5.5h15v9h-15zM6 8.5h.1M10 8.5h.1M14 8.5h.1M7 11.7h6",
  leftPanel: "M3 4h14v12H3zM8 4v12",
  rightPanel: "M3 4h14v12H3zM12 4v12",
};

/** @param {keyof typeof ICONS} name @param {string} labelKey @param {Attributes} attributes */
export function iconButton(name, labelKey, attributes) {
  const look = { type: "button", class: "quiet square" };
  return element("button", { ...look, ...labelled(labelKey), ...attributes }, icon(ICONS[name]));
}

/**
 * A listener that ignores the second click of a double click, by which time another event is under the mouse.
 * @param {() => unknown} act
 */
export function onFirstClick(act) {
  return (/** @type {MouseEvent} */ click) => click.detail <= 1 && act();
}
