// The pages that make one recording, in order, and the requests that change them.

import { messageOf, postJson, request } from "/shared/api.js";

/** @import { Page, Point, Reading, SaveRequest, Tracing, Upload } from "./types.js" */

export class Stack {
  /** @type {Page[]} */
  pages = [];
  #api;

  /** @param {string} api */
  constructor(api) {
    this.#api = api;
  }

  /** @param {File} file */
  async upload(file) {
    const options = { method: "POST", headers: { "Content-Type": "application/octet-stream" }, body: file };
    const response = await request(`${this.#api}/pages?name=${encodeURIComponent(file.name)}`, options);
    /** @type {Upload[]} */
    const uploads = await response.json();
    /** @type {Page[]} */
    const added = uploads.map((upload) => ({ ...upload, picture: null, tracing: null, zeroLines: [], problem: "" }));
    this.pages.push(...added);
    return added;
  }

  /** @param {Page} page */
  async remove(page) {
    this.pages.splice(this.pages.indexOf(page), 1);
    await request(this.#address(page), { method: "DELETE" });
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
    Object.assign(page, { tracing: null, picture: null, problem: "" });
    try {
      /** @type {Tracing} */
      const tracing = await postJson(this.#address(page, "/trace"), reading);
      page.tracing = tracing;
      page.zeroLines = [...tracing.zero_lines_px];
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

  /** @param {SaveRequest} order @returns {Promise<{ id: string }>} */
  save(order) {
    const pages = this.pages.map((page) => ({ id: page.id, zero_lines_px: page.zeroLines }));
    return postJson(`${this.#api}/recordings`, { ...order, pages });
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

  /** @param {Page} page */
  #address(page, rest = "") {
    return `${this.#api}/pages/${page.id}${rest}`;
  }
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
