// Recording, phases and marks.

import { element, setText } from "/shared/dom.js";
import { phaseName } from "/shared/event-names.js";
import { formatClock, t, translated } from "/shared/language.js";
import { act, showNotice } from "./actions.js";
import { countdown } from "./alarm-words.js";

const USUAL_LENGTHS_S = { eyes_open: 30, eyes_closed: 30, hyperventilation: 180, photic: 120 };
const OTHER_LENGTHS_S = [10, 20, 30, 60, 120, 180, 240, 300, 600];
const CONFIRM_STOP_MS = 4000;

const part = (id) => document.getElementById(id);

export class StudyControls {
  #feed;
  #stopPressedMs = -Infinity;
  #phase = null;

  constructor(feed) {
    this.#feed = feed;
    const phaseButton = (name) =>
      translated("button", `phase.${name}`, { id: name, type: "button", onclick: () => this.#startPhase(name) });
    part("phases").append(...Object.keys(USUAL_LENGTHS_S).map(phaseButton));
    part("phase-length").append(
      translated("option", "study.usualLength", { value: "" }),
      ...OTHER_LENGTHS_S.map((value) => element("option", { value }, value < 60 ? `${value} s` : `${value / 60} min`)),
    );
    part("end-phase").addEventListener("click", () => act({ action: "end_phase" }));
    onSubmit(part("recording-form"), () => this.#startOrStop());
    onSubmit(part("mark-form"), () => this.#mark());
    part("mark").addEventListener("keydown", (key) => {
      if (key.key === "Enter" && !key.shiftKey && !key.isComposing) {
        key.preventDefault();
        part("mark-form").requestSubmit();
      }
    });
  }

  render() {
    const { status, isConnected } = this.#feed;
    part("study").disabled = !isConnected;
    this.#renderRecording(status?.session ?? null);
    this.#renderPhase(status?.phase ?? null);
  }

  #renderRecording(session) {
    const { status, isConnected } = this.#feed;
    const facts = session && [t("study.recording"), session.subject, formatClock(status.time_s - session.onset_s)];
    setText(part("recording"), facts ? facts.filter(Boolean).join(" · ") : t("study.notRecording"));
    part("recording").hidden = !isConnected;
    part("recording").classList.toggle("on", session !== null);

    part("subject").disabled = session !== null;
    if (session) {
      part("subject").value = session.subject;
    }
    const stop = this.#isAskingToStop ? "study.confirmStop" : "study.stop";
    setText(part("record"), t(session ? stop : "study.start"));
    part("record").classList.toggle("primary", session === null);
    part("record").classList.toggle("asking", session !== null && this.#isAskingToStop);

    // Between recordings there is no events.tsv to hold them.
    for (const control of [...part("phases").children, part("mark"), part("add-mark")]) {
      control.disabled = session === null;
      control.title = session ? "" : t("study.needsRecording");
    }
  }

  #renderPhase(phase) {
    if (this.#phase && !phase) {
      showNotice([t("study.phaseOver", { phase: phaseName(this.#phase.name) })]);
    }
    this.#phase = phase;
    for (const button of part("phases").children) {
      button.setAttribute("aria-pressed", button.id === phase?.name);
    }
    part("phase-choice").hidden = phase !== null;
    part("phase-progress").hidden = phase === null;
    if (phase) {
      const elapsedS = Math.min(this.#feed.status.time_s - phase.onset_s, phase.duration_s);
      part("phase-progress").querySelector("progress").value = elapsedS / phase.duration_s;
      setText(part("phase-left"), countdown(phase.duration_s - elapsedS));
    }
  }

  get #isAskingToStop() {
    return performance.now() - this.#stopPressedMs < CONFIRM_STOP_MS;
  }

  /** Stopping takes two presses, since a sleeve can brush a tablet. */
  #startOrStop() {
    if (!this.#feed.status.session) {
      act({ action: "start_recording", subject: part("subject").value.trim() });
    } else if (this.#isAskingToStop) {
      this.#stopPressedMs = -Infinity;
      act({ action: "stop_recording" });
    } else {
      this.#stopPressedMs = performance.now();
      this.render();
    }
  }

  #startPhase(name) {
    if (name !== this.#phase?.name) {
      act({ action: "start_phase", name, duration_s: Number(part("phase-length").value) || USUAL_LENGTHS_S[name] });
    }
  }

  /** The box is emptied at once, so that a second press cannot repeat the mark; a refused one comes back. */
  async #mark() {
    const text = part("mark").value;
    part("mark").value = "";
    if (text.trim() && !(await act({ action: "note", text }))) {
      part("mark").value = text + part("mark").value;
    }
  }
}

function onSubmit(form, handle) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle();
  });
}
