// Groups of similar spikes, each with its average and map. A group can be walked through, or judged at once.

import { getJson } from "/shared/api.js";
import { element } from "/shared/dom.js";
import { formatNumber, t, translated } from "/shared/language.js";
import { onFirstClick } from "./icons.js";
import { showNote } from "./notices.js";

/** @import { Review } from "./review.js" */
/** @import { Judgement, SpikeGroup } from "./types.js" */

/** @param {string} key */
const message = (key) => translated("p", key, { class: "soft none" });

export class GroupList {
  element = element("div", { id: "group-list", class: "scroller group-list" });
  #folded = element("details");
  #review;
  #actions;
  /** @type {Promise<SpikeGroup[]> | null} */
  #latest = null;

  /**
   * `onShow(number)` is to map a group's average, and `onBrowse()` to bring back the list of events.
   * @param {Review} review @param {{ onShow: (number: number) => void, onBrowse: () => void }} actions
   */
  constructor(review, actions) {
    this.#review = review;
    this.#actions = actions;
    review.on("marks", () => this.show());
  }

  /** Grouping takes a while on a long recording, so it is asked for only while it is in sight. */
  async show() {
    if (this.element.hidden) {
      return;
    }
    if (this.element.childElementCount === 0) {
      this.element.append(message("groups.working"));
    }
    /** @type {Promise<SpikeGroup[]>} */
    const asked = getJson(`${this.#review.api}/groups`);
    this.#latest = asked;
    const cards = await Promise.all((await asked).map((group) => this.#card(group)));
    if (asked === this.#latest) {
      const inRuns = cards.filter((card) => card.matches(".in-runs"));
      const lone = cards.filter((card) => !inRuns.includes(card));
      this.#folded.replaceChildren(element("summary", {}, t("groups.onlyInRuns", { n: inRuns.length })), ...inRuns);
      this.#folded.hidden = inRuns.length === 0;
      this.element.replaceChildren(...(lone.length > 0 ? lone : [message("groups.none")]), this.#folded);
    }
  }

  /** @param {SpikeGroup} group */
  async #card({ number, channel, leftover, ids }) {
    const review = this.#review;
    const members = ids.flatMap((id) => review.findings.byId(id) ?? []);
    const open = members.filter((event) => event.status === "unreviewed");
    const browse = () => {
      review.setListing({ group: { number, ids: new Set(ids) } });
      this.#actions.onBrowse();
      review.select(review.ofKind[0] ?? null);
    };
    /** @param {Judgement} status */
    const judge = async (status) => {
      const judged = await review.findings.save({ action: "judge", status, open_ids: open.map(({ id }) => id) });
      showNote(t("groups.judged", { status: t(`status.${status}`), n: formatNumber(judged?.length ?? 0) }));
    };
    const show = () => {
      review.select(members[0]);
      this.#actions.onShow(number);
    };
    /** @param {string} key @param {Judgement} status */
    const judgeButton = (key, status) =>
      translated("button", key, {
        type: "button",
        class: status,
        title: t("groups.judgeHelp"),
        disabled: open.length === 0,
        onclick: onFirstClick(() => judge(status)),
      });
    const { groupThumbnail } = await import("/map/group-thumbnail.js");
    const thumbnail = await groupThumbnail(`${review.api}/map`, number);
    const nLone = members.filter((event) => !review.findings.folding.runOf(event)).length;
    const facts = [
      nLone > 0 && !leftover && channel,
      nLone > 0 && t(nLone === 1 ? "groups.one" : "groups.count", { n: formatNumber(nLone) }),
      nLone < members.length && t("groups.inRuns", { n: formatNumber(members.length - nLone) }),
    ];
    const title = leftover ? t("groups.leftover") : t("events.group", { number });
    return element(
      "article",
      { class: nLone > 0 ? "group stack" : "group stack in-runs", "data-group": number },
      element("p", { class: "row" }, element("strong", { class: "grow" }, title), facts.filter(Boolean).join(" · ")),
      element("button", { type: "button", class: "average", onclick: show, "aria-label": title }, thumbnail),
      element(
        "div",
        { class: "row" },
        translated("button", "groups.browse", { type: "button", class: "grow browse", onclick: browse }),
        judgeButton("inspector.accept", "accepted"),
        judgeButton("inspector.reject", "rejected"),
      ),
    );
  }
}
