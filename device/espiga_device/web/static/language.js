// The page's language: its words, from the server's catalogues, and its way of writing numbers.

import { element, setText } from "./dom.js";
import { recall, remember } from "./preferences.js";
import { CATALOGUES } from "./tables.js";

/** @import { Attributes } from "./types.js" */

const LANGUAGES = Object.keys(CATALOGUES); // English comes first
/** @type {Set<() => void>} */
const listeners = new Set();
/** @type {Map<string, Intl.NumberFormat>} */
const numberFormats = new Map();
let current = firstChoice();
document.documentElement.lang = current;

/** @param {string} key */
export function hasString(key) {
  return key in CATALOGUES[current];
}

/**
 * The catalogue's entry for `key`, with each `{name}` in it replaced by `values.name`.
 * @param {string} key @param {Record<string, string | number | undefined>} [values]
 */
export function t(key, values = {}) {
  const template = CATALOGUES[current][key] ?? key;
  return template.replace(/\{(\w+)\}/g, (placeholder, name) => String(values[name] ?? placeholder));
}

export function language() {
  return current;
}

/** @param {string} code */
export function setLanguage(code) {
  current = code;
  document.documentElement.lang = code;
  remember("language", code);
  translate();
  listeners.forEach((listener) => listener());
}

/**
 * Returns a function that stops the calls.
 * @param {() => void} listener
 */
export function onLanguageChange(listener) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/**
 * Fills the elements under `root` that name a string in data-text, data-label or data-placeholder.
 * @param {ParentNode} [root]
 */
export function translate(root = document) {
  /** @param {string} attribute @param {(node: Element, text: string) => void} apply */
  const each = (attribute, apply) => {
    for (const node of root.querySelectorAll(`[${attribute}]`)) {
      apply(node, t(node.getAttribute(attribute) ?? ""));
    }
  };
  each("data-text", setText);
  each("data-label", (node, text) => ["title", "aria-label"].forEach((name) => node.setAttribute(name, text)));
  each("data-placeholder", (node, text) => node.setAttribute("placeholder", text));
}

/**
 * An element whose text follows the language.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {string} key @param {Attributes} [attributes]
 */
export function translated(tag, key, attributes = {}) {
  return element(tag, { ...attributes, "data-text": key }, t(key));
}

/**
 * The attributes that give an element with no text a tooltip and an accessible name, both following the language.
 * @param {string} key
 */
export function labelled(key) {
  return { "data-label": key, "aria-label": t(key), title: t(key) };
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

/** @param {number} value @param {number} [decimals] */
export function formatNumber(value, decimals = 0) {
  const key = `${current} ${decimals}`;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const format = numberFormats.get(key) ?? new Intl.NumberFormat(current, digits);
  numberFormats.set(key, format);
  return format.format(value).replace("-", "−");
}

/**
 * 75 gives 1:15, and 3675 gives 1:01:15.
 * @param {number} seconds
 */
export function formatClock(seconds) {
  const whole = Math.floor(Math.abs(seconds) + 1e-6);
  const sign = seconds < 0 && whole > 0 ? "−" : "";
  /** @param {number} number */
  const pad = (number) => String(number).padStart(2, "0");
  const hours = Math.floor(whole / 3600);
  const minutes = Math.floor(whole / 60) % 60;
  return `${sign}${hours ? `${hours}:${pad(minutes)}` : minutes}:${pad(whole % 60)}`;
}

function firstChoice() {
  const asked = new URLSearchParams(location.search).get("lang") ?? "";
  const preferred = navigator.languages.flatMap((tag) => [tag, tag.split("-")[0]]);
  return [asked, recall("language", ""), ...preferred].find((code) => LANGUAGES.includes(code)) ?? LANGUAGES[0];
}
