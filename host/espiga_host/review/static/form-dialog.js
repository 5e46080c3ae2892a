// A modal form that stays open, and says why, when saving fails.

import { messageOf } from "/shared/api.js";
import { element } from "/shared/dom.js";
import { translated } from "/shared/language.js";

/** @import { Child } from "/shared/types.js" */

/** @param {string} key @param {HTMLElement} control */
export function field(key, control) {
  return element("label", { class: "field grow" }, translated("span", key), control);
}

/**
 * @param {{ id: string, titleKey: string, saveKey: string, save: () => Promise<unknown>, otherButton?: Child }} options
 * @param {...Child} rows
 */
export function openFormDialog({ id, titleKey, saveKey, save, otherButton }, ...rows) {
  const dialog = element("dialog", { id, class: "form-dialog" });
  const problem = element("p", { class: "problem", role: "alert" });
  const saveButton = translated("button", saveKey, { class: "primary", autofocus: true });
  /** @param {SubmitEvent} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    saveButton.disabled = true;
    try {
      await save();
      dialog.close();
    } catch (error) {
      problem.textContent = messageOf(error);
      saveButton.disabled = false;
    }
  };
  const cancel = translated("button", "add.cancel", { type: "button", onclick: () => dialog.close() });
  const buttons = element("div", { class: "row end" }, otherButton, cancel, saveButton);
  const content = [translated("h2", titleKey), ...rows, problem, buttons];
  const form = element("form", { class: "stack", autocomplete: "off", onsubmit }, content);
  dialog.append(form);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}
