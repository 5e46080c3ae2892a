// Asks the monitor to do something, and says so if it would not.

import { postJson } from "/shared/api.js";
import { element } from "/shared/dom.js";
import { t } from "/shared/language.js";

const ANSWER_MS = 7000;
const NOTICE_MS = 8000;
const notice = document.querySelector("#notice");
let hiding = null;

/** Resolves to whether it was done. `hint` names a string that explains a refusal in the page's language. */
export async function act(action, hint = null) {
  try {
    await postJson("/api/v1/actions", action, { signal: AbortSignal.timeout(ANSWER_MS) });
    return true;
  } catch (error) {
    const reason = [hint && t(hint), element("small", { lang: "en" }, error.message)];
    showNotice(error.status ? [t("notice.refused"), ...reason] : [t("notice.unanswered")], { isProblem: true });
    return false;
  }
}

export function showNotice(parts, { isProblem = false } = {}) {
  notice.replaceChildren(...parts.filter(Boolean).flatMap((part) => [part, " "]));
  notice.classList.toggle("refused", isProblem);
  notice.hidden = false;
  clearTimeout(hiding);
  hiding = setTimeout(() => (notice.hidden = true), isProblem ? NOTICE_MS : NOTICE_MS / 2);
}
