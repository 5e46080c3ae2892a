// Downloads the report of the open recording, with the marks as they stand.

import { request } from "/shared/api.js";
import { element } from "/shared/dom.js";
import { t, translated } from "/shared/language.js";
import { showNote } from "./notices.js";

export function reportMenu(currentReview) {
  const download = async (format) => {
    const review = currentReview();
    menu.open = false;
    menu.setAttribute("aria-busy", "true");
    showNote(t("report.making"));
    try {
      await review.findings.saved();
      const address = URL.createObjectURL(await (await request(`${review.api}/report.${format}`)).blob());
      const stem = review.recording.name.split("/").at(-1).replace(/\.\w{3,4}$/, "");
      element("a", { href: address, download: `${stem}-report.${format}` }).click();
      URL.revokeObjectURL(address);
    } finally {
      menu.removeAttribute("aria-busy");
    }
  };
  const choice = (format) =>
    translated("button", `report.${format}`, { type: "button", class: "quiet", onclick: () => download(format) });
  const menu = element(
    "details",
    { id: "report", class: "menu" },
    translated("summary", "report.menu"),
    element("div", { class: "panel stack" }, choice("pdf"), choice("html")),
  );
  return menu;
}
