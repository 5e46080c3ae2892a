// The pages that make one recording, in order, and the requests that change them.

import { getJson, messageOf, postJson, request } from "/shared/api.js";

/** @import { Kept, Page, Point, Reading, SaveRequest, Tracing, Typed, Upload } from "./types.js" */

export class Stack {
  /** @type {Page[]} */
  pages = [];
  /** @type {Kept["saved"]} */
  saved = null; // the recording that was made of these pages
  /** @type {Promise<unknown>} */
  #keeping = Promise.resolve();
  #lastKept = "";
  #api;

  /** @param {string} api */
  constructor(api) {
    this.#api = api;
  }

  /** Takes up the pages that the server has, unless they are these. Returns what was typed for them, if it did. */
  async restore() {
    await this.#keeping;
    /** @type {{ pages: Upload[], form: Kept | null }} */
    const { pages: uploads, form } = await getJson(`${this.#api}/draft`);
    if (uploads.length === this.pages.length && uploads.every(({ id }) => this.pages.some((page) => page.id === id))) {
      return null;
    }
    const kept = form?.pages ?? [];
    const pages = uploads.map(newPage);
    for (const page of pages) {
      const own = kept.find(({ id }) => id === page.id);
      page.tracing = await getJson(this.#address(page, "/trace"));
      page.zeroLines = page.tracing?.zero_lines_px.map((y, trace) => own?.movedZeros[trace] ?? y) ?? [];
      page.turnDeg = own?.turnDeg ?? 0;
    }
    /** @param {Page} page */
    const place = (page) => (kept.findIndex(({ id }) => id === page.id) + 1 || kept.length + 1) - 1;
    this.pages = pages.sort((one, other) => place(one) - place(other));
    this.saved = form?.saved ?? null;
    return { typed: form?.typed };
  }

  /**
   * Has the server keep what only this tab knows.
   * @param {Typed} typed
   */
  keep(typed) {
    const pages = this.pages.map((page) => ({ id: page.id, turnDeg: page.turnDeg, movedZeros: movedZeros(page) }));
    /** @type {Kept} */
    const kept = { typed, pages, saved: this.saved };
    const text = JSON.stringify(kept);
    if (pages.length === 0 || text === this.#lastKept) {
      return this.#keeping;
    }
    this.#lastKept = text;
    const sent = this.#keeping.then(() => text === this.#lastKept && postJson(`${this.#api}/draft`, kept));
    this.#keeping = sent.catch(() => (this.#lastKept = ""));
    return sent;
  }

  /**
   * Whether the saved recording has all that was done and typed.
   * @param {Typed} typed
   */
  isSaved(typed) {
    return this.saved?.state === this.#state(typed);
  }

  /** @param {File} file */
  async upload(file) {
    const options = { method: "POST", headers: { "Content-Type": "application/octet-stream" }, body: file };
    const response = await request(`${this.#api}/pages?name=${encodeURIComponent(file.name)}`, options);
    /** @type {Upload[]} */
    const uploads = await response.json();
    const added = uploads.map(newPage);
    this.pages.push(...added);
    return added;
  }

  /** @param {Page} page */
  async remove(page) {
    await request(this.#address(page), { method: "DELETE" });
    this.pages.splice(this.pages.indexOf(page), 1);
    this.saved = this.pages.length > 0 ? this.saved : null;
  }

  /** @param {Page} page */
  moveUp(page) {
    const index = this.pages.indexOf(page);
    this.pages.splice(index - 1, 2, page, this.pages[index - 1]);
  }

  /**
   * A page that cannot be traced keeps the reason, so that the others go on.
   * @param {Page} page @param {Reading} reading
   */
  async trace(page, reading) {
    page.problem = "";
    try {
      /** @type {Tracing} */
      const tracing = await postJson(this.#address(page, "/trace"), reading);
      Object.assign(page, { tracing, picture: null, zeroLines: [...tracing.zero_lines_px] });
    } catch (error) {
      page.problem = messageOf(error);
    }
  }

  /**
   * Only the page in view keeps its picture, which takes 35 MB unpacked.
   * @param {Page} page
   */
  async loadPicture(page) {
    if (!page.picture) {
      const response = await request(this.#address(page, "/picture"));
      const picture = await createImageBitmap(await response.blob());
      this.pages.forEach((other) => (other.picture = null));
      page.picture = picture;
    }
  }

  /** @param {Page} page @param {number} trace @param {Point[]} points */
  async correct(page, trace, points) {
    adopt(page, await postJson(this.#address(page, "/corrections"), { trace, points_px: points }));
  }

  /** @param {Page} page */
  async undo(page) {
    const response = await request(this.#address(page, "/corrections/last"), { method: "DELETE" });
    adopt(page, await response.json());
  }

  /** @param {SaveRequest} order @param {Typed} typed */
  async save(order, typed) {
    const pages = this.pages.map((page) => ({ id: page.id, zero_lines_px: page.zeroLines }));
    /** @type {{ id: string, file: string }} */
    const { id, file } = await postJson(`${this.#api}/recordings`, { ...order, pages });
    this.saved = { file, state: this.#state(typed) };
    await this.keep(typed);
    return id;
  }

  /**
   * Millimetres of trace from the start of the first page to `x` on this one.
   * @param {Page} page @param {number} x
   */
  millimetresAt(page, x) {
    /** @param {Tracing | null} tracing @param {number} to */
    const along = (tracing, to) => (tracing ? (to - tracing.start_px) / tracing.px_per_mm : 0);
    const earlier = this.pages.slice(0, this.pages.indexOf(page));
    return earlier.reduce((sum, { tracing }) => sum + along(tracing, tracing?.end_px ?? 0), along(page.tracing, x));
  }

  /** @param {Typed} typed */
  #state(typed) {
    return JSON.stringify([typed, this.pages.map((page) => [page.id, page.zeroLines, page.tracing?.corrections])]);
  }

  /** @param {Page} page */
  #address(page, rest = "") {
    return `${this.#api}/pages/${page.id}${rest}`;
  }
}

/**
 * Whether the user has corrected a trace of it, or moved a zero line.
 * @param {Page} page
 */
export function isCorrected(page) {
  return Boolean(page.tracing?.corrections) || movedZeros(page).some((y) => y !== null);
}

/** @param {Upload} upload @returns {Page} */
function newPage(upload) {
  return { ...upload, picture: null, tracing: null, zeroLines: [], turnDeg: 0, problem: "" };
}

/** @param {Page} page */
function movedZeros(page) {
  return page.zeroLines.map((y, trace) => (y === page.tracing?.zero_lines_px[trace] ? null : y));
}

/**
 * A zero line that the user has not moved follows its corrected trace.
 * @param {Page} page @param {Tracing} tracing
 */
function adopt(page, tracing) {
  const found = page.tracing?.zero_lines_px ?? [];
  page.zeroLines = page.zeroLines.map((y, trace) => (y === found[trace] ? tracing.zero_lines_px[trace] : y));
  page.tracing = tracing;
}
