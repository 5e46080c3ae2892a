// Adds an event at the cursor, or over the span that was dragged.

import { messageOf } from "/shared/api.js";
import { element } from "/shared/dom.js";
import { DISCHARGE_KINDS, eventName, SPIKE } from "/shared/events.js";
import { formatNumber, t, translated } from "/shared/language.js";
import { EVENT_KINDS } from "/shared/tables.js";
import { formatInstant, parseTime } from "./wording.js";

/** @import { Review } from "./review.js" */

const [FIRST_EPISODE] = DISCHARGE_KINDS.filter((kind) => kind.is_episode);
const MAX_TEXT_CHARACTERS = 500;

/** @param {Review} review */
export function openAddDialog(review) {
  const { selection, cursorS, cursorTrace, recording, display } = review;
  const traces = recording.montages[display.montage];
  const type = element("select", { name: "type" }, typeOptions());
  const onset = element("input", { name: "onset", value: formatInstant(selection?.fromS ?? cursorS, 3) });
  const selectedS = selection && formatNumber(selection.toS - selection.fromS, 2);
  const duration = element("input", { name: "duration", value: selectedS });
  const options = traces.map((name) => element("option", { value: name }, name));
  const channel = element("select", { name: "channel" }, options);
  const text = element("input", { name: "text", maxlength: MAX_TEXT_CHARACTERS });
  type.value = (selection ? FIRST_EPISODE : SPIKE).name;
  channel.value = cursorTrace && traces.includes(cursorTrace) ? cursorTrace : traces[0];

  /** @param {string} key @param {HTMLElement} control */
  const field = (key, control) => element("label", { class: "field grow" }, translated("span", key), control);
  const [durationField, channelField] = [field("add.duration", duration), field("add.channel", channel)];
  const help = translated("p", "add.spikeHelp", { class: "soft" });
  const problem = element("p", { class: "problem", role: "alert" });
  const dialog = element("dialog", { id: "add-dialog" });
  const isSpike = () => type.value === SPIKE.name;
  const showFields = () => {
    durationField.hidden = isSpike();
    channelField.hidden = help.hidden = !isSpike();
  };

  /** @param {SubmitEvent} event */
  const submit = async (event) => {
    event.preventDefault();
    const times = { onset_s: parseTime(onset.value), duration_s: isSpike() ? 0 : parseTime(duration.value || "0") };
    try {
      if (Object.values(times).some(Number.isNaN)) {
        throw new Error(t("add.badTime"));
      }
      const place = { ...times, channel: isSpike() ? channel.value : null };
      await review.add({ trial_type: type.value, ...place, text: text.value });
      dialog.close();
    } catch (error) {
      problem.textContent = messageOf(error);
    }
  };
  const form = element(
    "form",
    { class: "stack", autocomplete: "off", onsubmit: submit },
    translated("h2", "add.title"),
    field("add.type", type),
    element("div", { class: "row" }, field("add.onset", onset), durationField, channelField),
    help,
    field("action.note", text),
    problem,
    element(
      "div",
      { class: "row end" },
      translated("button", "add.cancel", { type: "button", onclick: () => dialog.close() }),
      translated("button", "add.save", { class: "primary", autofocus: true }),
    ),
  );
  dialog.append(form);
  dialog.addEventListener("close", () => dialog.remove());
  type.addEventListener("change", showFields);
  showFields();
  document.body.append(dialog);
  dialog.showModal();
}

function typeOptions() {
  /** @param {string} category */
  const options = (category) =>
    EVENT_KINDS.filter((kind) => kind.can_be_added && kind.category === category).map(({ name }) =>
      element("option", { value: name }, category === "note" ? t("action.note") : eventName(name)),
    );
  const artifacts = element("optgroup", { label: t("events.artifacts") }, options("artifact"));
  return [...options("discharge"), ...options("note"), artifacts];
}
