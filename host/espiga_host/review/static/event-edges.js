// Handles on the start and the end of the selected event. Dragging one moves it, and Escape gives the drag up.

import { element } from "/shared/dom.js";
import { isSpike } from "/shared/events.js";
import { labelled } from "/shared/language.js";
import { canJudge } from "./findings.js";
import { place } from "./ruler.js";

/** @import { TraceLayout } from "/shared/trace-layout.js" */
/** @import { Span } from "/shared/types.js" */
/** @import { Review } from "./review.js" */
/** @import { Finding } from "./types.js" */

const SHORTEST_S = 0.05;
const DRAG_PX = 3;

export class EventEdges {
  element;
  /** @type {(Span & { event: Finding }) | null} */
  dragged = null; // where the event is drawn until the server has saved it
  #review;
  #handles;
  #pressedX = NaN;

  /**
   * `onDrag()` is called whenever `dragged` changes.
   * @param {Review} review @param {(pointer: PointerEvent) => number} timeAt @param {() => void} onDrag
   */
  constructor(review, timeAt, onDrag) {
    this.#review = review;
    this.#handles = ["start", "end"].map((edge) => {
      const handle = element("div", { id: `event-${edge}`, class: "edge", hidden: true, ...labelled(`trace.${edge}`) });
      handle.addEventListener("pointerdown", (press) => {
        if (press.button === 0) {
          handle.setPointerCapture(press.pointerId);
          this.#pressedX = press.clientX;
        }
      });
      handle.addEventListener("pointermove", (move) => {
        if (Math.abs(move.clientX - this.#pressedX) > (this.dragged ? -1 : DRAG_PX)) {
          this.#drag(edge, timeAt(move));
          onDrag();
        }
      });
      handle.addEventListener("pointerup", () => this.#drop().finally(onDrag));
      handle.addEventListener("pointercancel", () => {
        this.#giveUp();
        onDrag();
      });
      return handle;
    });
    this.element = element("div", {}, this.#handles);
    review.on("select", () => this.#giveUp());
  }

  /** @param {TraceLayout} layout */
  show(layout) {
    const event = this.#review.selected;
    const canMove = event && canJudge(event) && !isSpike(event) && event.duration_s > 0;
    const span = this.dragged ?? (canMove ? spanOf(event) : { fromS: NaN, toS: NaN });
    [span.fromS, span.toS].forEach((timeS, edge) => {
      const x = layout.x(timeS);
      this.#handles[edge].hidden = !(this.dragged || (x >= layout.left - 1 && x <= layout.right + 1));
      place(this.#handles[edge], { left: x });
    });
  }

  /** @param {string} edge @param {number} timeS */
  #drag(edge, timeS) {
    const { selected: event, durationS } = this.#review;
    if (event) {
      const { fromS, toS } = spanOf(event);
      this.dragged =
        edge === "start"
          ? { event, fromS: Math.max(Math.min(timeS, toS - SHORTEST_S), 0), toS }
          : { event, fromS, toS: Math.min(Math.max(timeS, fromS + SHORTEST_S), durationS) };
    }
  }

  async #drop() {
    this.#pressedX = NaN;
    try {
      await (this.dragged && this.#review.move(this.dragged.event, this.dragged));
    } finally {
      this.dragged = null;
    }
  }

  #giveUp() {
    this.#pressedX = NaN;
    this.dragged = null;
  }
}

/** @param {Finding} event */
function spanOf(event) {
  return { fromS: event.onset_s, toS: event.onset_s + event.duration_s };
}
