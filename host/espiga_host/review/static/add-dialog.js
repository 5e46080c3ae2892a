// Adds an event at the cursor, or over the span that was dragged.

import { element } from "/shared/dom.js";
import { eventName } from "/shared/event-names.js";
import { formatNumber, t, translated } from "/shared/language.js";
import { formatInstant, parseTime } from "./wording.js";

const ARTIFACT_CLASSES = ["blink", "eye_movement", "muscle", "electrode", "movement"];
const MAX_TEXT_CHARACTERS = 500;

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
  type.value = selection ? "spike_wave" : "spike";
  channel.value = traces.includes(cursorTrace) ? cursorTrace : traces[0];

  const field = (key, control) => element("label", { class: "field grow" }, translated("span", key), control);
  const [durationField, channelField] = [field("add.duration", duration), field("add.channel", channel)];
  const help = translated("p", "add.spikeHelp", { class: "soft" });
  const problem = element("p", { class: "problem", role: "alert" });
  const isSpike = () => type.value === "spike";
  const showFields = () => {
    durationField.hidden = isSpike();
    channelField.hidden = help.hidden = !isSpike();
  };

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
      problem.textContent = error.message;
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
  const dialog = element("dialog", { id: "add-dialog", onclose: () => dialog.remove() }, form);
  type.addEventListener("change", showFields);
  showFields();
  document.body.append(dialog);
  dialog.showModal();
}

function typeOptions() {
  const option = (type) => element("option", { value: type }, eventName(type));
  return [
    ...["spike", "spike_wave", "seizure"].map(option),
    element("option", { value: "mark" }, t("action.note")),
    element("optgroup", { label: t("events.artifacts") }, ARTIFACT_CLASSES.map((name) => option(`artifact_${name}`))),
  ];
}
