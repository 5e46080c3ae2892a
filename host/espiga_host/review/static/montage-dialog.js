// Makes, changes or deletes a montage of the reviewer's own. It starts from the traces that are shown.

import { element } from "/shared/dom.js";
import { t, translated } from "/shared/language.js";
import { field, openFormDialog } from "./form-dialog.js";
import { ownChoice, ownMontage, storeMontage } from "./own-montages.js";
import { fetchPage } from "./pager.js";

/** @import { Review } from "./review.js" */

/** @param {Review} review */
export function openMontageDialog(review) {
  const { display, recording } = review;
  const shown = ownMontage(display.montage);
  const name = element("input", {
    name: "name",
    value: shown?.name,
    required: true,
    maxlength: 24,
    pattern: ".*\\S.*",
  });
  const ending = display.montage === "average" ? "-avg" : "";
  const typed =
    shown?.traces ??
    recording.montages[display.montage]
      .filter((trace) => !recording.auxiliary.some(({ name, kind }) => name === trace && kind === "ECG"))
      .map((trace) => trace + ending)
      .join(", ");
  const traces = element("textarea", { name: "traces", rows: 6, required: true, maxlength: 2000 }, typed);

  const save = async () => {
    const { missing } = await fetchPage(review.api, { from_s: 0, span_s: 1, traces: traces.value });
    if (missing.length > 0) {
      throw new Error(t("montage.missing", { traces: missing.join(", ") }));
    }
    storeMontage({ name: name.value.trim(), traces: traces.value });
    review.setDisplay({ montage: ownChoice(name.value.trim()) });
  };
  const remove = () => {
    storeMontage({ name: shown?.name ?? "", traces: "" });
    review.setDisplay({ montage: Object.keys(recording.montages)[0] });
    dialog.close();
  };
  const otherButton = shown && translated("button", "montage.delete", { type: "button", onclick: remove });
  const dialog = openFormDialog(
    { id: "montage-dialog", titleKey: "montage.title", saveKey: "maps.save", save, otherButton },
    field("montage.name", name),
    field("montage.traces", traces),
    translated("p", "montage.help", { class: "soft" }),
  );
  name.focus();
}
