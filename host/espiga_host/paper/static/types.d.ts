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
  can_undo: boolean;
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

/** A page that could not be traced has a `problem` in place of its `tracing`. */
export interface Page extends Upload {
  picture: ImageBitmap | null;
  tracing: Tracing | null;
  zeroLines: number[];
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
