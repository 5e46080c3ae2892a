// What paper/routes.py sends and takes. Positions are pixels of the page.

/** x and y, or a width and a height. */
export type Point = number[];

export interface Upload {
  id: string;
  name: string;
  size_px: Point;
  dpi: number | null;
}

export interface Tracing {
  size_px: Point;
  px_per_mm: number;
  start_px: number;
  end_px: number;
  first_x_px: number;
  paths_px: number[][];
  zero_lines_px: number[];
  doubts: { trace: number; start: number; stop: number; reason: string }[];
  reading: Reading;
  corrections: number;
}

export interface Reading {
  dpi: number | null;
  rotate_deg: number;
  count: number | null;
  method: string;
}

export interface SaveRequest {
  name: string;
  calibration: { labels: string[]; mm_per_s: number | null; uv_per_mm: (number | null)[]; negative_up: boolean };
  from_s: number | null;
  to_s: number | null;
}

// The view's own.

/** All that the user typed. */
export interface Typed {
  values: Record<string, string>;
  negativeUp: boolean;
  rows: string[][]; // each trace's name and sensitivity
}

/** What the server keeps for the view, beside the pages and their corrections. */
export interface Kept {
  typed: Typed;
  pages: { id: string; turnDeg: number; movedZeros: (number | null)[] }[];
  saved: { file: string; state: string } | null;
}

/** A page that could not be traced as asked has a `problem`, and its earlier `tracing` if any. */
export interface Page extends Upload {
  picture: ImageBitmap | null;
  tracing: Tracing | null;
  zeroLines: number[];
  turnDeg: number; // its own, added to that of all pages
  problem: string;
}

export interface Sheet extends Page {
  size: Point;
  labels: string[];
  chosen: number;
  markers: Point[];
  kept: number[] | null; // the span of x that will be saved
}

export interface Drag {
  move?: (point: Point) => void;
  end?: () => void;
}

export interface FormActions {
  add: (files: File[]) => void;
  open: (page: Page) => void;
  moveUp: (page: Page) => void;
  turn: (page: Page, turnDeg: number) => void;
  remove: (page: Page) => void;
  trace: () => void;
  save: () => void;
  changed: () => void;
}

export interface TraceRow {
  node: HTMLElement;
  choice: HTMLInputElement;
  name: HTMLInputElement;
  sensitivity: HTMLInputElement;
}
