// The top view and the views of the head. Each is a square canvas that shows a picture of `mapPicture`.

import { context2d, element } from "/shared/dom.js";
import { t } from "/shared/language.js";
import { colour } from "/shared/theme.js";
import { cameraAxes, dot, flatSurface, headSurface, TOP_VIEW_REACH } from "./surface.js";

/** @import { Series } from "./map-data.js" */
/** @import { Surface } from "./surface.js" */
/** @import { Camera, Electrode, Head, Picture } from "./types.js" */

const PIXELS_PER_CSS_PIXEL = 2;
const MAX_PIXELS = 900;
const NAMES_FROM_CSS_PIXELS = 170;
const DOT_INK = "#1c2430";
const DEGREES_PER_DRAGGED_WIDTH = 240;
/** @type {Record<string, [number, number]>} */
const KEY_TURNS_DEG = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] };
/** @type {Promise<unknown> | null} */
let linked = null;

/**
 * A map in its colours. With no series, or in a gap, it is a bare head.
 * @param {Head} head @param {Series | null} series @param {number} timeS @param {number} [limit]
 */
export function mapPicture(head, series, timeS, palette = "tones", limit = series?.facts.limit ?? 1) {
  const signed = series?.facts.signed ?? true;
  return {
    grid: series?.gridAt(timeS) ?? null,
    colours: head.colours[palette][signed ? "signed" : "unsigned"],
    lowest: signed ? -limit : 0,
    limit,
    used: series?.facts.electrodes ?? [],
    leftOut: series?.facts.left_out ?? {},
  };
}

/** A subclass says which part of the scalp each pixel sees, and draws its marks over the map. */
class View {
  /** @type {Surface | null} */
  surface = null;
  /** @type {Picture | null} */
  picture = null;

  /** @param {Head} head @param {string} name */
  constructor(head, name) {
    this.head = head;
    this.canvas = element("canvas", { class: "map-view", role: "img", "data-view": name });
    this.canvas.dataset.label = `maps.view.${name}`;
  }

  /** @param {Picture} picture */
  show(picture, cssPixels = this.canvas.clientWidth) {
    const size = Math.min(cssPixels * PIXELS_PER_CSS_PIXEL, MAX_PIXELS);
    this.picture = picture;
    if (size === 0) {
      return;
    }
    if (this.surface?.size !== size) {
      this.canvas.width = this.canvas.height = size;
      this.surface = this.makeSurface(size);
    }
    const context = context2d(this.canvas);
    context.putImageData(this.surface.paint(this.head, picture), 0, 0);

    // From here on the unit is one CSS pixel, counted from the middle.
    context.setTransform(size / cssPixels, 0, 0, size / cssPixels, size / 2, size / 2);
    Object.assign(context, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    this.drawMarks(context, cssPixels / 2, picture);
  }

  /**
   * @abstract
   * @param {number} size @returns {Surface}
   */
  makeSurface(size) {
    throw new Error(`This view has no surface of ${size} pixels.`);
  }

  /**
   * @abstract
   * @param {CanvasRenderingContext2D} _context @param {number} _half @param {Picture} _picture
   */
  drawMarks(_context, _half, _picture) {}

  /**
   * `placeOf` gives an electrode's x and y from -1 to 1, or null if it is hidden.
   * @param {CanvasRenderingContext2D} context
   * @param {number} half
   * @param {Picture} picture
   * @param {(electrode: Electrode) => number[] | null} placeOf
   */
  drawElectrodes(context, half, picture, placeOf) {
    const radius = 0.9 + half / 80;
    context.font = `${Math.min(6.5 + half / 45, 12)}px sans-serif`;
    for (const electrode of this.head.electrodes) {
      const isBad = electrode.name in picture.leftOut;
      const place = (isBad || picture.used.includes(electrode.name)) && placeOf(electrode);
      if (!place) {
        continue;
      }
      const [x, y] = [place[0] * half, -place[1] * half];
      const mark = isBad ? cross(x, y, 1.4 * radius) : disc(x, y, radius);
      Object.assign(context, { strokeStyle: "#ffffffd0", fillStyle: DOT_INK, lineWidth: radius * (isBad ? 1.5 : 0.7) });
      context.stroke(mark);
      context.fill(mark);
      if (2 * half >= NAMES_FROM_CSS_PIXELS * Math.max(1, Math.sqrt(picture.used.length / 19))) {
        context.lineWidth = 2;
        context.strokeText(electrode.name, x, y - 3.4 * radius);
        context.fillText(electrode.name, x, y - 3.4 * radius);
      }
      if (isBad) {
        Object.assign(context, { strokeStyle: DOT_INK, lineWidth: 0.8 * radius });
        context.stroke(mark);
      }
    }
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {number} half
   * @param {string} side
   * @param {number} x
   * @param {number} y
   */
  drawSide(context, half, side, x, y) {
    context.font = `bold ${7 + half / 16}px sans-serif`;
    context.fillStyle = colour("ink");
    context.fillText(t(`side.letter.${side}`), x * half, -y * half);
  }
}

export class TopView extends View {
  /** @param {Head} head */
  constructor(head) {
    super(head, "top");
  }

  /** @param {number} size @returns {Surface} */
  makeSurface(size) {
    return flatSurface(size);
  }

  /** @param {CanvasRenderingContext2D} context @param {number} half @param {Picture} picture */
  drawMarks(context, half, picture) {
    const unit = half / TOP_VIEW_REACH;
    Object.assign(context, { strokeStyle: colour("ink"), lineWidth: 0.7 + half / 150 });
    for (const line of this.head.outline) {
      context.beginPath();
      line.forEach(([x, y]) => context.lineTo(x * unit, -y * unit));
      context.stroke();
    }
    this.drawSide(context, half, "left", -0.8, 0.75);
    this.drawSide(context, half, "right", 0.8, 0.75);
    this.drawElectrodes(context, half, picture, ({ plane }) => plane.map((part) => part / TOP_VIEW_REACH));
  }
}

export class HeadView extends View {
  /** @param {Head} head @param {string} name @param {Camera} camera */
  constructor(head, name, camera) {
    super(head, name);
    this.camera = camera;
  }

  /** @param {number} size @returns {Surface} */
  makeSurface(size) {
    return headSurface(this.head, this.camera, size);
  }

  /** @param {CanvasRenderingContext2D} context @param {number} half @param {Picture} picture */
  drawMarks(context, half, picture) {
    const { right, up, towards } = cameraAxes(this.camera);
    this.drawElectrodes(context, half, picture, ({ place, normal }) =>
      dot(towards, normal) > this.head.facing_camera ? [dot(right, place), dot(up, place)] : null,
    );
    // In profile one ear hides the other, so only the nearer side is named. A fixed view has a caption for that.
    for (const [side, sign] of Object.entries({ left: -1, right: 1 })) {
      if (Math.abs(right[0]) > this.head.face_on) {
        this.drawSide(context, half, side, 0.62 * Math.sign(sign * right[0]), -0.6);
      } else if (sign * right[1] > 0 && this.canvas.dataset.view === "3d") {
        this.drawSide(context, half, side, -0.72 * sign, -0.6);
      }
    }
  }
}

/** Turns when dragged, and with the arrow keys. A double click puts it back. */
export class TurningHead extends HeadView {
  #frame = 0;

  /** @param {Head} head */
  constructor(head) {
    super(head, "3d", head.oblique_view);
    const canvas = this.canvas;
    canvas.tabIndex = 0;
    let last = { clientX: 0, clientY: 0 };
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      last = event;
    });
    canvas.addEventListener("pointermove", (event) => {
      if (canvas.hasPointerCapture(event.pointerId)) {
        const degrees = DEGREES_PER_DRAGGED_WIDTH / canvas.clientWidth;
        this.#turn((event.clientX - last.clientX) * degrees, (event.clientY - last.clientY) * degrees);
        last = event;
      }
    });
    canvas.addEventListener("keydown", (event) => {
      if (event.key in KEY_TURNS_DEG) {
        this.#turn(...KEY_TURNS_DEG[event.key]);
        event.preventDefault();
        event.stopPropagation();
      }
    });
    canvas.addEventListener("dblclick", () => this.#lookFrom(head.oblique_view));
  }

  /** @param {number} rightwardsDeg @param {number} downwardsDeg */
  #turn(rightwardsDeg, downwardsDeg) {
    this.#lookFrom({
      azimuth_deg: (this.camera.azimuth_deg + rightwardsDeg) % 360,
      elevation_deg: Math.min(Math.max(this.camera.elevation_deg + downwardsDeg, -90), 90),
    });
  }

  /** @param {Camera} camera */
  #lookFrom(camera) {
    this.camera = camera;
    this.surface = null;
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.picture && this.show(this.picture));
  }
}

/** @param {number} x @param {number} y @param {number} radius */
function disc(x, y, radius) {
  const path = new Path2D();
  path.arc(x, y, radius, 0, 2 * Math.PI);
  return path;
}

/** @param {number} x @param {number} y @param {number} arm */
function cross(x, y, arm) {
  return new Path2D(`M${x - arm} ${y - arm}l${2 * arm} ${2 * arm}M${x + arm} ${y - arm}l${-2 * arm} ${2 * arm}`);
}

/** The maps bring their own style sheet, so a page needs only to import them. */
export function linkStyles() {
  linked ??= new Promise((resolve) => {
    const href = new URL("panel.css", import.meta.url);
    document.head.append(element("link", { rel: "stylesheet", href, onload: resolve, onerror: resolve }));
  });
  return linked;
}
