// What this browser remembers. Storage may be switched off, and the page must work without it.

/**
 * @template Value
 * @param {string} name @param {Value} fallback @returns {Value}
 */
export function recall(name, fallback) {
  try {
    return JSON.parse(localStorage.getItem(`espiga.${name}`) ?? "null") ?? fallback;
  } catch {
    return fallback;
  }
}

/** @param {string} name @param {unknown} value */
export function remember(name, value) {
  try {
    localStorage.setItem(`espiga.${name}`, JSON.stringify(value));
  } catch {
    // The choice then lasts until the page is closed.
  }
}
