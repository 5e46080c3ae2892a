import type { EegEvent } from "/shared/types.js";

// What /api/v1 sends and takes, as docs/http-api.md describes it.

export interface ElectrodePlace {
  name: string;
  x: number;
  y: number;
}

export interface ChannelPlace {
  name: string;
  electrodes: ElectrodePlace[];
  auxiliary: string | null;
  gain: number;
}

export interface MontageRecipe {
  traces: { name: string; row: number; reference_row: number | null }[];
  averaged: number[];
}

export interface Monitor {
  rate_hz: number;
  channels: ChannelPlace[];
  montage: string;
  montages: Record<string, MontageRecipe>;
  sent_s: number;
}

export interface Alarms {
  spike_lamp: boolean;
  clinical_lamp: boolean;
  technical_lamp: boolean;
  clinical: string;
  clinical_onset_s: number | null;
  faults: { name: string; message: string; channels: string[] }[];
  mute_left_s: number;
}

export interface Session {
  name: string;
  subject: string;
  onset_s: number;
}

export interface Phase {
  name: string;
  onset_s: number;
  duration_s: number;
}

export interface Status {
  time_s: number;
  simulated: boolean;
  alarms: Alarms;
  quality: { name: string; state: string; rms_uv: number; hum_uv: number }[];
  session: Session | null;
  phase: Phase | null;
  sensitivity: string;
  repeat_count: number;
  window_confirmed: boolean;
  samples_lost: number;
  clean_s: number;
  blind_s: number;
  heart_rate_bpm: number | null;
  counts: Record<string, number | undefined>;
  disk_free_mb: number | null;
}

export interface Update {
  sent_s: number;
  sample_age_s: number;
  first_sample: number;
  samples_uv: (number | null)[][];
  events: EegEvent[];
  ongoing: EegEvent[];
  status: Status;
}

export type StreamMessage = { name: "monitor"; data: Monitor } | { name: "update"; data: Update };

export type Action =
  | { action: "acknowledge" | "mute" | "unmute" | "stop_recording" | "confirm_window" | "end_phase" }
  | { action: "start_recording"; subject: string }
  | { action: "repeat_count"; value: number }
  | { action: "sensitivity"; value: string }
  | { action: "start_phase"; name: string; duration_s: number }
  | { action: "note"; text: string };

// The page's own.

/** One thing that the banner can say. While the monitor answers, `sounding` is what its pin shows. */
export interface Condition {
  kind: "starting" | "calm" | "muted" | "clinical" | "technical" | "no-data";
  sounding: boolean;
  title: string;
  detail: string;
}

export type Contact = ChannelPlace & { state: string };
export type LoggedEvent = EegEvent & { key?: string; isGoingOn?: boolean };

export interface Count {
  id: string;
  nameKey: string;
  text: (status: Status, ongoing: EegEvent[]) => string;
}

declare global {
  interface Navigator {
    audioSession?: { type: string }; // Safari only
  }
}
