// Light or dark. The system decides until the user does.

import { element, svgElement } from "./dom.js";
import { t } from "./language.js";
import { recall, remember } from "./preferences.js";

const HALF_DISC = "M10 3a7 7 0 0 1 0 14z";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const listeners = new Set();
const colours = new Map();

export function theme() {
  return document.documentElement.dataset.theme;
}

export function setTheme(name) {
  remember("theme", name);
  apply(name);
}

/** Returns a function that stops the calls. */
export function onThemeChange(listener) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** A colour of theme.css, for a canvas: `colour("ink")`. Empty if there is none of that name. */
export function colour(name) {
  if (!colours.get(name)) {
    colours.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  }
  return colours.get(name);
}

export function themeButton() {
  const icon = svgElement(
    "svg",
    { viewBox: "0 0 20 20", class: "icon", "aria-hidden": "true" },
    svgElement("circle", { cx: 10, cy: 10, r: 7 }),
    svgElement("path", { d: HALF_DISC, fill: "currentColor" }),
  );
  const toggle = () => setTheme(theme() === "dark" ? "light" : "dark");
  const label = { "data-label": "theme.dark", "aria-label": t("theme.dark"), title: t("theme.dark") };
  return element("button", { id: "theme", type: "button", class: "quiet", onclick: toggle, ...label }, icon);
}

function apply(name) {
  document.documentElement.dataset.theme = name;
  colours.clear();
  listeners.forEach((listener) => listener());
}

function followPreference() {
  apply(recall("theme", systemIsDark.matches ? "dark" : "light"));
}

systemIsDark.addEventListener("change", followPreference);
followPreference();
