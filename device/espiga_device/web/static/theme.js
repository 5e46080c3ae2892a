// Light or dark. The system decides until the user does.

import { element, icon, svgElement } from "./dom.js";
import { labelled } from "./language.js";
import { recall, remember } from "./preferences.js";
import { EVENT_KINDS } from "./tables.js";

const HALF_DISC = "M10 3a7 7 0 0 1 0 14z";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
/** @type {Set<() => void>} */
const listeners = new Set();
/** @type {Map<string, string>} */
const colours = new Map();

function theme() {
  return document.documentElement.dataset.theme;
}

/** @param {string} name */
function setTheme(name) {
  remember("theme", name);
  apply(name);
}

/**
 * Returns a function that stops the calls.
 * @param {() => void} listener
 */
export function onThemeChange(listener) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/**
 * A colour of theme.css, for a canvas: `colour("ink")`. Empty if there is none of that name.
 * @param {string} name
 */
export function colour(name) {
  const value = colours.get(name) || getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  colours.set(name, value);
  return value;
}

export function themeButton() {
  const halfDark = icon(HALF_DISC, { fill: "currentColor" });
  halfDark.prepend(svgElement("circle", { cx: 10, cy: 10, r: 7 }));
  const toggle = () => setTheme(theme() === "dark" ? "light" : "dark");
  const attributes = { id: "theme", type: "button", class: "quiet", onclick: toggle };
  return element("button", { ...attributes, ...labelled("theme.dark") }, halfDark);
}

/** @param {string} name */
function apply(name) {
  document.documentElement.dataset.theme = name;
  for (const kind of EVENT_KINDS) {
    document.documentElement.style.setProperty(
      `--event-${kind.name}`,
      name === "dark" ? kind.dark_colour : kind.colour,
    );
  }
  colours.clear();
  listeners.forEach((listener) => listener());
}

function followPreference() {
  apply(recall("theme", systemIsDark.matches ? "dark" : "light"));
}

systemIsDark.addEventListener("change", followPreference);
followPreference();
