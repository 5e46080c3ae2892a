// The paper view: upload scans, check and correct their traces, and save them as a recording.

import { messageOf } from "/shared/api.js";
import { element, setFlag, setText } from "/shared/dom.js";
import { onLanguageChange, t, translate, translated } from "/shared/language.js";
import { Form, iconButton, numberIn } from "./form.js";
import { Ruler } from "./ruler.js";
import { SheetView } from "./sheet-view.js";
import { Stack } from "./stack.js";

/** @import { Drag, Page, Point, Tracing } from "./types.js" */

const TOOLS = ["pan", "zero", "measure", "correct", "interval"];
const LEAST_DPI = 100;
const ZOOM_STEP = 1.5;
const CHECKING_ZOOM = 1.5;
const SHORTEST_INTERVAL_S = 0.1;

/** @param {HTMLElement} parent @param {{ api: string, openRecording: (id: string) => void }} options */
export function mountView(parent, { api, openRecording }) {
  return new PaperView(parent, new Stack(api), openRecording);
}

class PaperView {
  /** @type {Page | null} */
  #page = null;
  #tool = "pan";
  /** @type {Point[]} */
  #drawn = [];
  #doubtIndex = -1;
  #busy = false;
  #sheet = new SheetView((point) => this.#startDrag(point));
  #ruler = new Ruler(() =>
    this.#work(() => this.#page && this.#ruler.apply(this.#page, this.#form) && this.#traceAll()),
  );
  #help = element("p", { class: "soft" });
  #status = element("p", { id: "paper-status", role: "status" });
  #problem = element("p", { id: "paper-problem", class: "problem", role: "alert" });
  #empty = translated("p", "paper.empty", { class: "paper-empty soft" });
  #undo = translated("button", "paper.undo", {
    onclick: () => this.#work(() => this.#page && this.#stack.undo(this.#page)),
  });
  #next = element("button", { id: "paper-next", onclick: () => this.#showNextDoubt() });
  #toolButtons = TOOLS.map((tool) => {
    return translated("button", `paper.tool.${tool}`, { "data-tool": tool, onclick: () => this.#chooseTool(tool) });
  });
  #form = new Form({
    add: (files) => this.#work(() => this.#add(files)),
    open: (page) => this.#work(() => this.#open(page)),
    moveUp: (page) => this.#work(() => this.#stack.moveUp(page)),
    remove: (page) => this.#work(() => this.#remove(page)),
    trace: () => this.#work(() => this.#traceAll()),
    save: () => this.#work(() => this.#save()),
    changed: () => this.#draw(),
  });
  #stack;
  #openRecording;
  #root;

  /** @param {HTMLElement} parent @param {Stack} stack @param {(id: string) => void} openRecording */
  constructor(parent, stack, openRecording) {
    this.#stack = stack;
    this.#openRecording = openRecording;
    const toolbar = element(
      "div",
      { class: "paper-tools row" },
      this.#toolButtons,
      element("span", { class: "grow" }),
      this.#next,
      this.#undo,
      iconButton("−", "paper.zoomOut", () => this.#sheet.zoomBy(1 / ZOOM_STEP)),
      iconButton("+", "paper.zoomIn", () => this.#sheet.zoomBy(ZOOM_STEP)),
      translated("button", "paper.fit", { onclick: () => this.#sheet.fit() }),
    );
    const table = element("div", { class: "paper-table" }, this.#sheet.canvas, this.#empty, this.#ruler.node);
    const notes = element("div", { class: "paper-notes" }, this.#help, this.#status, this.#problem);
    /** @param {DragEvent} event */
    const drop = (event) => {
      event.preventDefault();
      this.#work(() => this.#add([...(event.dataTransfer?.files ?? [])]));
    };
    this.#root = element(
      "div",
      { class: "paper-view", ondragover: (event) => event.preventDefault(), ondrop: drop },
      element("link", { rel: "stylesheet", href: new URL("view.css", import.meta.url) }),
      this.#form.node,
      element("div", { class: "paper-main" }, toolbar, table, notes),
    );
    parent.replaceChildren(this.#root);
    translate(this.#root);
    onLanguageChange(() => this.#refresh());
    this.#refresh();
  }

  /**
   * One task at a time; what goes wrong is shown under the page.
   * @param {() => unknown} task
   */
  async #work(task) {
    if (this.#busy) {
      return;
    }
    let problem = "";
    this.#busy = true;
    this.#say("paper.working");
    try {
      await task();
    } catch (error) {
      problem = messageOf(error);
    }
    this.#busy = false;
    this.#drawn = [];
    this.#refresh();
    setText(this.#status, "");
    setText(this.#problem, problem || this.#page?.problem || "");
  }

  /** @param {string} key @param {Record<string, string>} [values] */
  #say(key, values = {}) {
    setText(this.#status, t(key, values));
    setText(this.#problem, "");
    this.#refresh();
  }

  /** @param {File[]} files */
  async #add(files) {
    for (const file of files.sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }))) {
      this.#say("paper.uploading", { name: file.name });
      const pages = await this.#stack.upload(file);
      this.#form.file.value ||= file.name.replace(/\.\w+$/, "");
      await this.#trace(pages);
      await this.#open(pages[0]);
    }
  }

  async #traceAll() {
    const hasCorrections = this.#stack.pages.some((page) => page.tracing?.can_undo);
    if (this.#page && (!hasCorrections || confirm(t("paper.loseCorrections")))) {
      await this.#trace(this.#stack.pages);
      await this.#open(this.#page);
    }
  }

  /** @param {Page[]} pages */
  async #trace(pages) {
    for (const page of pages) {
      this.#say("paper.tracing", { name: page.name });
      await this.#stack.trace(page, this.#form.reading);
      if (!page.tracing && this.#form.reading.dpi === null && (page.dpi ?? 0) < LEAST_DPI) {
        page.problem = t("paper.needDpi");
      }
    }
  }

  /** @param {Page | null} page */
  async #open(page) {
    [this.#page, this.#doubtIndex] = [page, -1];
    this.#ruler.clear();
    if (page) {
      await this.#stack.loadPicture(page);
    }
  }

  /** @param {Page} page */
  async #remove(page) {
    await this.#stack.remove(page);
    await this.#open(page === this.#page ? (this.#stack.pages[0] ?? null) : this.#page);
  }

  async #save() {
    const untraced = this.#stack.pages.find((page) => !page.tracing);
    if (untraced || !this.#page) {
      await this.#open(untraced ?? null);
    } else {
      const saved = await this.#stack.save(this.#form.order);
      this.#openRecording(saved.id);
    }
  }

  /** @param {string} tool */
  #chooseTool(tool) {
    this.#tool = tool;
    this.#ruler.clear();
    this.#refresh();
  }

  /** @param {Point} point @returns {Drag | null} */
  #startDrag(point) {
    const page = this.#page;
    if (page && this.#tool === "measure") {
      return { end: () => this.#addRulerPoint(page, point) };
    }
    if (this.#busy || !page?.tracing) {
      return null;
    }
    switch (this.#tool) {
      case "zero":
        return this.#dragZeroLine(page, point);
      case "correct":
        return this.#drawCorrection(page, page.tracing, point);
      case "interval":
        return this.#dragInterval(page, point);
      default:
        return null;
    }
  }

  /** @param {Page} page @param {Point} point */
  #addRulerPoint(page, point) {
    this.#ruler.addPoint(point, page);
    this.#draw();
  }

  /** @param {Page} page @param {Point} start */
  #dragZeroLine(page, [, startY]) {
    const lines = page.zeroLines;
    const trace = nearest(lines, startY);
    const offset = lines[trace] - startY;
    this.#form.rows[trace].choice.checked = true;
    /** @param {Point} point */
    const move = ([, y]) => {
      lines[trace] = y + offset;
      this.#draw();
    };
    return { move };
  }

  /** @param {Page} page @param {Tracing} tracing @param {Point} start */
  #drawCorrection(page, { paths_px: paths, first_x_px: firstX }, start) {
    const knot = Math.min(Math.max(Math.round(start[0] - firstX), 0), paths[0].length - 1);
    const trace = nearest(
      paths.map((path) => path[knot]),
      start[1],
    );
    this.#form.rows[trace].choice.checked = true;
    this.#drawn = [start];
    /** @param {Point} point */
    const move = (point) => {
      this.#drawn.push(point);
      this.#draw();
    };
    const end = () => this.#work(() => this.#drawn.length > 1 && this.#stack.correct(page, trace, this.#drawn));
    return { move, end };
  }

  /** @param {Page} page @param {Point} start */
  #dragInterval(page, [startX]) {
    const speed = numberIn(this.#form.speed);
    if (!speed) {
      setText(this.#problem, t("paper.needSpeed"));
      return {};
    }
    /** @param {number} x */
    const secondsAt = (x) => Math.max(this.#stack.millimetresAt(page, x) / speed, 0);
    /** @param {Point} point */
    const move = ([x]) => {
      const [from, to] = [Math.min(startX, x), Math.max(startX, x)].map(secondsAt);
      const isChosen = to - from > SHORTEST_INTERVAL_S;
      this.#form.from.value = isChosen ? from.toFixed(2) : "";
      this.#form.to.value = isChosen ? to.toFixed(2) : "";
      this.#draw();
    };
    move([startX]);
    return { move };
  }

  #doubts() {
    const doubts = this.#page?.tracing?.doubts ?? [];
    return doubts.filter((doubt) => doubt.reason !== "corrected").sort((a, b) => a.start - b.start);
  }

  #showNextDoubt() {
    const [doubts, tracing] = [this.#doubts(), this.#page?.tracing];
    if (!tracing) {
      return;
    }
    this.#doubtIndex = (this.#doubtIndex + 1) % doubts.length;
    const { trace, start, stop } = doubts[this.#doubtIndex];
    const knot = Math.floor((start + stop) / 2);
    this.#form.rows[trace].choice.checked = true;
    this.#sheet.centreOn([tracing.first_x_px + knot, tracing.paths_px[trace][knot]], CHECKING_ZOOM);
    this.#draw();
  }

  #refresh() {
    setFlag(this.#root, "aria-busy", this.#busy);
    this.#root.dataset.activeTool = this.#tool;
    this.#form.node.disabled = this.#busy;
    this.#form.showPages(this.#stack.pages, this.#page);
    this.#toolButtons.forEach((button) => setFlag(button, "aria-pressed", button.dataset.tool === this.#tool));
    this.#empty.hidden = Boolean(this.#page);
    this.#undo.disabled = !this.#page?.tracing?.can_undo;
    this.#next.disabled = this.#doubts().length === 0;
    setText(this.#next, t("paper.nextUnsure", { n: this.#doubts().length }));
    setText(this.#help, t(`paper.help.${this.#tool}`));
    this.#draw();
  }

  #draw() {
    const page = this.#page;
    this.#sheet.show(
      page && {
        ...page,
        size: page.tracing?.size_px ?? page.size_px,
        labels: this.#form.labels,
        chosen: this.#form.chosen,
        markers: [...this.#ruler.points, ...this.#drawn],
        kept: page.tracing && this.#keptSpan(page, page.tracing),
      },
    );
  }

  /**
   * The chosen interval, as x on this page.
   * @param {Page} page @param {Tracing} tracing
   */
  #keptSpan(page, tracing) {
    const [speed, from, to] = [this.#form.speed, this.#form.from, this.#form.to].map(numberIn);
    if (!speed) {
      return null;
    }
    /** @param {number} seconds */
    const xAt = (seconds) => (seconds * speed - this.#stack.millimetresAt(page, 0)) * tracing.px_per_mm;
    return [from === null ? 0 : xAt(from), to === null ? Infinity : xAt(to)];
  }
}

/** @param {number[]} values @param {number} target */
function nearest(values, target) {
  const distances = values.map((value) => Math.abs(value - target));
  return distances.indexOf(Math.min(...distances));
}
