// EEG traces as readers expect them: negative up, a line every second, a scale bar, events shaded by class.

import { element } from "./dom.js";
import { formatClock, onLanguageChange, t } from "./language.js";
import { onThemeChange } from "./theme.js";
import { TraceLayout } from "./trace-layout.js";
import { paintScene } from "./trace-painting.js";

const SPIKE_REACH_PX = 18; // about half a fingertip

const EMPTY_SCENE = {
  names: [], // of the traces, top to bottom
  samplesUv: [], // one array a trace; NaN leaves a gap in the line
  startS: 0, // the time of each array's first sample
  rateHz: 250,
  fromS: 0, // the left edge
  spanS: 10,
  uvPerMm: 10,
  events: [], // { onset_s, duration_s, trial_type, channels, caption?, dimmed? }; a mark is a line, the rest are shaded
  spikes: [], // { peak_s, channel, sign?, dimmed? }; the sign is one character above its marker
  selectedS: null, // the peak_s or onset_s of the spike or event to highlight
  cursorS: null,
  selection: null, // { fromS, toS }
  clockZeroS: 0, // the time that the axis calls zero
  formatTime: formatClock,
};

export class TraceView {
  #canvas = element("canvas", { role: "img", "data-label": "traces.picture", "aria-label": t("traces.picture") });
  #scene = { ...EMPTY_SCENE };
  #frame = null;
  #cleanUps;

  /**
   * Fills `container`, which must get its size from the page.
   * `onPick` and `onHover` get { timeS, trace, spike, event }; the last two are null where there is none.
   */
  constructor(container, { onPick = () => {}, onHover = () => {} } = {}) {
    container.classList.add("trace-view");
    container.append(this.#canvas);
    this.#canvas.addEventListener("click", (click) => onPick(this.at(click)));
    this.#canvas.addEventListener("pointermove", (move) => {
      const place = this.at(move);
      this.#canvas.classList.toggle("over-spike", place.spike !== null);
      onHover(place);
    });
    const resizes = new ResizeObserver(() => this.draw());
    resizes.observe(container);
    const redraw = () => this.show();
    this.#cleanUps = [() => resizes.disconnect(), onThemeChange(redraw), onLanguageChange(redraw)];
  }

  get canvas() {
    return this.#canvas;
  }

  /** Where things are on the canvas, in CSS pixels: `x(timeS)`, `timeAt(x)`, `baseline(row)`. */
  get layout() {
    return new TraceLayout(this.#scene, this.#canvas.clientWidth, this.#canvas.clientHeight);
  }

  /** Changes the given parts of the scene, and draws it in the next frame. */
  show(changes = {}) {
    Object.assign(this.#scene, changes);
    this.#frame ??= requestAnimationFrame(() => this.draw());
  }

  /** The same at once, for a caller that is inside a frame already. */
  draw(changes = {}) {
    Object.assign(this.#scene, changes);
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    const layout = this.layout;
    const width = Math.round(layout.width * devicePixelRatio);
    const height = Math.round(layout.height * devicePixelRatio);
    if (width === 0 || height === 0) {
      return;
    }
    if (this.#canvas.width !== width || this.#canvas.height !== height) {
      Object.assign(this.#canvas, { width, height });
    }
    const context = this.#canvas.getContext("2d", { alpha: false });
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    paintScene(context, this.#scene, layout);
  }

  /** What lies under a pointer event. */
  at({ clientX, clientY }) {
    const box = this.#canvas.getBoundingClientRect();
    const layout = this.layout;
    const x = Math.min(Math.max(clientX - box.left, layout.left), layout.right);
    const timeS = layout.timeAt(x);
    const distance = (spike) => Math.abs(layout.x(spike.peak_s) - x);
    const nearSpikes = this.#scene.spikes.filter((spike) => distance(spike) <= SPIKE_REACH_PX);
    const covers = (event) => event.onset_s <= timeS && timeS <= event.onset_s + event.duration_s;
    return {
      timeS,
      trace: this.#scene.names[layout.rowAt(clientY - box.top)] ?? null,
      spike: nearSpikes.sort((a, b) => distance(a) - distance(b))[0] ?? null,
      event: this.#scene.events.filter(covers).sort((a, b) => a.duration_s - b.duration_s)[0] ?? null,
    };
  }

  destroy() {
    cancelAnimationFrame(this.#frame);
    this.#cleanUps.forEach((cleanUp) => cleanUp());
    this.#canvas.remove();
  }
}
