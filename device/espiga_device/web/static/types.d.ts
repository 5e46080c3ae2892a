// What both servers send. The fields are those of the Python classes in eeg/events.py.

export interface Spike {
  peak_s: number;
  channel: string;
  polarity: "positive" | "negative";
  parameters: Record<string, number>; // by their columns in spikes.csv
  key_times_s: number[];
  key_values_uv: number[];
  confidence: number | null;
  criteria: string[];
}

export interface EegEvent {
  onset_s: number;
  duration_s: number;
  trial_type: string;
  channels: string[];
  detected_at_s: number | null;
  confidence: number | null;
  criteria: string[];
  frequency_hz: number | null;
  side: string;
  label: string;
  text: string;
  spike: Spike | null;
}

/** A spike's channel as the detector filtered it. A sample is null where nothing was measured. */
export interface Wave {
  start_s: number;
  rate_hz: number;
  samples_uv: (number | null)[];
}

// What the shared views are given.

export type Child = Node | string | false | null | undefined;
export type Children = Child | Child[];
export type Attributes = {
  [Name in keyof HTMLElementEventMap as `on${Name}`]?: (event: HTMLElementEventMap[Name]) => unknown;
} & Record<string, unknown>;

export type OfKind = Pick<EegEvent, "trial_type">;
export type Titled = OfKind & Partial<Pick<EegEvent, "label" | "text">>;

export interface Span {
  fromS: number;
  toS: number;
}

/** A cutoff of 0 is off. */
export interface FilterSettings {
  highPassHz?: number;
  lowPassHz?: number;
  notchesHz?: number[];
}

/** A note is drawn as a line, and any other event as a shade. */
export interface DrawnEvent extends Titled, Pick<EegEvent, "onset_s" | "duration_s" | "channels"> {
  caption?: string;
  dimmed?: boolean;
}

export interface DrawnSpike extends Pick<Spike, "peak_s" | "channel"> {
  sign?: string; // one character above its marker
  dimmed?: boolean;
}

/** All that the trace view draws. A page may use its own, richer events and spikes, and gets them back when picked. */
export interface Scene<OwnEvent = DrawnEvent, OwnSpike = DrawnSpike> {
  names: string[]; // of the traces, top to bottom
  samplesUv: Float32Array[]; // one array a trace; NaN leaves a gap in the line
  gains?: number[]; // of each trace, against `uvPerMm`
  namesGains?: boolean; // whether a gain other than 1 is written on its trace
  startS: number; // the time of each array's first sample
  rateHz: number;
  fromS: number; // the left edge
  spanS: number;
  uvPerMm: number;
  events: OwnEvent[];
  spikes: OwnSpike[];
  selectedS: number | null; // the peak_s or onset_s of the spike or event to highlight
  cursorS: number | null;
  selection: Span | null;
  clockZeroS: number; // the time that the axis calls zero
  formatTime?: (clockS: number) => string; // of the axis; minutes and seconds by default
}

/** What lies under the pointer. */
export interface Pointed<OwnEvent, OwnSpike> {
  timeS: number;
  trace: string | null;
  spike: OwnSpike | null;
  event: OwnEvent | null;
}
