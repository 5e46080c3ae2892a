// The review page's maps: the top view, four fixed views and a head that turns, following the cursor.

import { element, setText } from "/shared/dom.js";
import { hasString, onLanguageChange, t, translate, translated } from "/shared/language.js";
import { onThemeChange } from "/shared/theme.js";
import * as captions from "./captions.js";
import { ColourBar } from "./colour-bar.js";
import { iconButton } from "./icons.js";
import { kept, loadHead, mapUrl, Series } from "./map-data.js";
import { Movie } from "./movie.js";
import { MapOptions } from "./options.js";
import { printPicture, savePicture } from "./saving.js";
import { linkStyles } from "./styles.js";
import { HeadView, mapPicture, TopView, TurningHead } from "./views.js";

const PICTURE_TYPES = ["png", "svg", "pdf"];

export class MapPanel {
  #api;
  #durationS;
  #onSeek;
  #cursorS = 0;
  #afterPeakS = 0;
  #span;
  #answers = new Map();
  #latestUpdate = 0;
  #shown = null; // { parameters, series, timeS, limit }
  #stops = [];
  #head = null;
  #ready;
  #options;
  #views;
  #turningHead;
  #movie = new Movie((timeS) => this.#showFrame(timeS));
  #bar = new ColourBar();
  #title = element("h3", { class: "map-title" });
  #problem = element("p", { class: "map-problem problem", role: "status" });
  #method = element("p", { class: "map-method soft" });
  #root = element("div", { class: "map-panel", "aria-busy": "true" }, this.#problem);

  /** `onSeek(timeS)` is called for each frame or step of the movie. */
  constructor(container, { api, durationS, onSeek = () => {} }) {
    this.#api = api;
    this.#durationS = durationS;
    this.#onSeek = onSeek;
    this.#span = [0, durationS];
    container.append(this.#root);
    this.#ready = Promise.all([loadHead(api), linkStyles()]).then(
      ([head]) => this.#build(head),
      (error) => setText(this.#problem, error.message),
    );
  }

  /** An averaged spike gives way to the voltage when the cursor moves. */
  setCursor(timeS) {
    const cursorS = Math.min(Math.max(timeS, 0), this.#durationS);
    if (cursorS === this.#cursorS) {
      return;
    }
    this.#cursorS = cursorS;
    this.#movie.pause();
    if (this.#options?.kind === "spike") {
      this.#options.choose("voltage");
    }
    this.#update();
  }

  /** The mouse passes over the traces, perhaps on its way to an averaged spike, which must then stay. */
  hover(timeS) {
    if (this.#options?.kind === "voltage") {
      this.setCursor(timeS);
    }
  }

  /** The page on the screen: the movie's interval, and the span of band power. */
  setSpan(fromS, toS) {
    const span = [Math.max(fromS, 0), Math.min(toS, this.#durationS)];
    if (String(span) !== String(this.#span)) {
      this.#span = span;
      if (!this.#movie.isPlaying) {
        this.#update(true);
      }
    }
  }

  async showGroup(number) {
    await this.#ready;
    this.#options?.choose("spike", number);
    return this.#choiceChanged();
  }

  /** The marks have changed, and with them the spikes. */
  refresh() {
    this.#answers.clear();
    return this.#update();
  }

  destroy() {
    this.#movie.pause();
    this.#ready.then(() => this.#stops.forEach((stop) => stop()));
    this.#root.remove();
  }

  #build(head) {
    this.#head = head;
    this.#options = new MapOptions(head, () => this.#choiceChanged());
    const top = new TopView(head);
    const fixed = Object.entries(head.fixed_views).map(([name, camera]) => new HeadView(head, name, camera));
    this.#turningHead = new TurningHead(head);
    this.#views = [top, this.#turningHead, ...fixed];

    const captioned = ({ canvas }) => element("figure", {}, canvas, translated("figcaption", canvas.dataset.label));
    const folded = (key, content) => element("details", {}, translated("summary", key), content);
    const views = element("div", { class: "map-views" }, top.canvas, this.#turningHead.canvas, fixed.map(captioned));
    this.#root.replaceChildren(
      element("div", { class: "row" }, this.#options.main, this.#enlargeButton()),
      element("div", { class: "map-stage" }, this.#title, views, this.#bar.element, this.#problem, this.#method),
      this.#movie.element,
      folded("maps.options", this.#options.more),
      folded("maps.electrodes", this.#options.picker.element),
      this.#savingRow(),
    );
    translate(this.#root);

    const resizing = new ResizeObserver(() => this.#paint());
    resizing.observe(views);
    this.#stops = [
      () => resizing.disconnect(),
      onThemeChange(() => this.#paint()),
      onLanguageChange(() => this.#update()),
    ];
    return this.#update(true);
  }

  /** Escape leaves the large view. */
  #enlargeButton() {
    const button = iconButton("enlarge", () => {
      button.setAttribute("aria-pressed", this.#root.classList.toggle("large"));
    });
    this.#root.addEventListener("keydown", (event) => {
      if (event.key === "Escape" && this.#root.classList.contains("large")) {
        button.click();
        event.stopPropagation();
      }
    });
    return button;
  }

  #savingRow() {
    const save = (type) => {
      const onclick = () => this.#withPicture(type, (url) => savePicture(url, `${this.#fileStem()}.${type}`));
      return element("button", { type: "button", name: type, onclick }, type.toUpperCase());
    };
    const onclick = () => this.#withPicture("png", printPicture);
    const print = translated("button", "maps.print", { type: "button", name: "print", onclick });
    const label = translated("span", "maps.save", { class: "soft" });
    return element("div", { class: "map-saving row" }, label, PICTURE_TYPES.map(save), print);
  }

  #choiceChanged() {
    this.#movie.pause();
    const [before, now] = [this.#shown?.parameters, this.#options?.parameters(this.#span)];
    const isOtherTimeline = before?.kind !== now?.kind || before?.group !== now?.group;
    this.#afterPeakS = isOtherTimeline ? 0 : this.#afterPeakS;
    return this.#update(isOtherTimeline);
  }

  #showFrame(timeS) {
    if (this.#options.kind === "spike") {
      this.#afterPeakS = timeS;
    } else {
      this.#cursorS = timeS;
      this.#onSeek(timeS);
    }
    return this.#update();
  }

  /** Only the latest of several calls is shown. Until then the panel is marked busy. */
  async #update(isNewSpan = false) {
    if (!this.#head) {
      return;
    }
    const update = ++this.#latestUpdate;
    const parameters = this.#options.parameters(this.#span);
    const timeS = parameters.kind === "spike" ? this.#afterPeakS : this.#cursorS;
    this.#root.setAttribute("aria-busy", true);
    this.#options.adapt(this.#shown?.series.facts);
    if (isNewSpan || this.#shown?.parameters.kind !== parameters.kind) {
      this.#movie.setSpan(this.#span, [0, this.#durationS]);
    }
    const { series, problem } = await this.#load(parameters, timeS).then(
      (series) => ({ series }),
      (error) => ({ problem: error.message }),
    );
    if (update === this.#latestUpdate) {
      this.#show(parameters, series, timeS, problem);
      this.#root.setAttribute("aria-busy", false);
    }
  }

  async #load(parameters, timeS) {
    const load = (given) => kept(this.#answers, JSON.stringify(given), () => Series.load(this.#api, given));
    if (parameters.electrodes?.length === 0) {
      throw new Error(t("maps.pickSome"));
    }
    if (parameters.kind !== "voltage") {
      return load(parameters);
    }
    const second = Math.floor(timeS);
    if (this.#movie.isPlaying) {
      const neighbours = [second - 1, second + 1].filter((other) => other >= 0 && other < this.#durationS);
      neighbours.forEach((other) => load({ ...parameters, at_s: other }));
    }
    return load({ ...parameters, at_s: second });
  }

  #show(parameters, series, timeS, problem) {
    const facts = series?.facts;
    const isTimeline = ["voltage", "spike"].includes(parameters.kind);
    this.#options.adapt(facts);
    // While a movie plays its scale only grows, so that a colour keeps its meaning.
    const heldLimit = this.#movie.isPlaying ? (this.#shown?.limit ?? 0) : 0;
    const limit = this.#options.limit ?? Math.max(facts?.limit ?? 1, heldLimit);
    if (series && parameters.kind === "spike" && series !== this.#shown?.series) {
      this.#movie.setSpan([facts.first_s, series.lastS]);
    }
    this.#shown = series ? { parameters, series, timeS, limit } : null;
    this.#movie.element.hidden = !isTimeline;
    this.#movie.setTime(timeS, series && isTimeline ? 1 / facts.rate_hz : undefined);

    const picture = this.#paint();
    setText(this.#title, series ? captions.title(parameters, facts, timeS) : "");
    setText(this.#method, series ? captions.method(parameters, facts, this.#head) : "");
    setText(this.#problem, problem ?? (picture.grid ? captions.leftOut(facts) : t("maps.gap")));
    this.#root.querySelectorAll(".map-saving button").forEach((button) => (button.disabled = !picture.grid));
  }

  #paint() {
    const { series, timeS, limit } = this.#shown ?? {};
    const picture = mapPicture(this.#head, series, timeS, this.#options.palette, limit);
    this.#views.forEach((view) => view.show(picture));
    this.#bar.element.hidden = !series;
    if (series) {
      const unit = series.facts.unit;
      this.#bar.show(picture, hasString(`maps.unit.${unit}`) ? t(`maps.unit.${unit}`) : unit);
    }
    return picture;
  }

  async #withPicture(type, use) {
    this.#movie.pause();
    const { parameters, timeS, limit } = this.#shown;
    const look = { type, limit, palette: this.#options.palette, ...this.#turningHead.camera };
    try {
      await use(mapUrl(this.#api, "picture", { ...parameters, at_s: timeS, ...look }));
    } catch (error) {
      setText(this.#problem, error.message);
    }
  }

  #fileStem() {
    const { parameters, timeS } = this.#shown;
    const details = { voltage: `-${timeS.toFixed(3)}s`, band: `-${parameters.band}`, spike: `-${parameters.group}` };
    return `map-${parameters.kind}${details[parameters.kind] ?? ""}`;
  }
}
