// The page's language: its words, from the server's catalogues, and its way of writing numbers.

import { element, setText } from "./dom.js";
import { recall, remember } from "./preferences.js";
import { CATALOGUES } from "./tables.js";

const LANGUAGES = Object.keys(CATALOGUES); // English comes first
const listeners = new Set();
const numberFormats = new Map();
let current = firstChoice();
document.documentElement.lang = current;

export function hasString(key) {
  return key in CATALOGUES[current];
}

/** The catalogue's entry for `key`, with each `{name}` in it replaced by `values.name`. */
export function t(key, values = {}) {
  const template = CATALOGUES[current][key] ?? key;
  return template.replace(/\{(\w+)\}/g, (placeholder, name) => String(values[name] ?? placeholder));
}

export function language() {
  return current;
}

export function setLanguage(code) {
  current = code;
  document.documentElement.lang = code;
  remember("language", code);
  translate();
  listeners.forEach((listener) => listener());
}

/** Returns a function that stops the calls. */
export function onLanguageChange(listener) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** Fills the elements under `root` that name a string in data-text, data-label or data-placeholder. */
export function translate(root = document) {
  for (const node of root.querySelectorAll("[data-text]")) {
    setText(node, t(node.dataset.text));
  }
  for (const node of root.querySelectorAll("[data-label]")) {
    node.title = t(node.dataset.label);
    node.setAttribute("aria-label", node.title);
  }
  for (const node of root.querySelectorAll("[data-placeholder]")) {
    node.placeholder = t(node.dataset.placeholder);
  }
}

/** An element whose text follows the language. */
export function translated(tag, key, attributes = {}) {
  return element(tag, { ...attributes, "data-text": key }, t(key));
}

/** Steps through the languages. It is named in the one that it leads to, for someone who cannot read the present one. */
export function languageButton() {
  const next = () => LANGUAGES[(LANGUAGES.indexOf(current) + 1) % LANGUAGES.length];
  const onclick = () => setLanguage(next());
  const button = element("button", { id: "language", type: "button", class: "quiet", onclick });
  const relabel = () => setText(button, CATALOGUES[next()]["language.name"]);
  onLanguageChange(relabel);
  relabel();
  return button;
}

export function formatNumber(value, decimals = 0) {
  const key = `${current} ${decimals}`;
  if (!numberFormats.has(key)) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    numberFormats.set(key, new Intl.NumberFormat(current, digits));
  }
  return numberFormats.get(key).format(value).replace("-", "−");
}

/** 75 gives 1:15, and 3675 gives 1:01:15. */
export function formatClock(seconds) {
  const whole = Math.floor(Math.abs(seconds) + 1e-6);
  const sign = seconds < 0 && whole > 0 ? "−" : "";
  const pad = (number) => String(number).padStart(2, "0");
  const hours = Math.floor(whole / 3600);
  const minutes = Math.floor(whole / 60) % 60;
  return `${sign}${hours ? `${hours}:${pad(minutes)}` : minutes}:${pad(whole % 60)}`;
}

function firstChoice() {
  const asked = new URLSearchParams(location.search).get("lang");
  const preferred = navigator.languages.flatMap((tag) => [tag, tag.split("-")[0]]);
  return [asked, recall("language"), ...preferred].find((code) => LANGUAGES.includes(code)) ?? LANGUAGES[0];
}
