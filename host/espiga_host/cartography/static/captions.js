// What a map shows and how it was made, in words.

import { formatNumber, hasString, t } from "/shared/language.js";

export function title(parameters, facts, timeS) {
  const quantity = t(parameters.laplacian ? "maps.laplacian" : "maps.kind.voltage");
  switch (parameters.kind) {
    case "voltage":
      return t("maps.title.voltage", { quantity, time: formatNumber(timeS, 3) });
    case "spike": {
      const values = { group: parameters.group, count: facts.group.count, time: formatNumber(1000 * timeS) };
      return t(facts.group.leftover ? "maps.title.leftover" : "maps.title.spike", values);
    }
    case "band": {
      const band = t(`maps.band.${parameters.band}`);
      if (parameters.to_s === null) {
        return t("maps.title.wholeBand", { band });
      }
      const [from, to] = [parameters.from_s, parameters.to_s].map((endS) => formatNumber(endS, 1));
      return t("maps.title.band", { band, from, to });
    }
    default:
      return t("maps.title.counts");
  }
}

export function method(parameters, facts, head) {
  const referenceKey = `maps.reference.${facts.reference}`;
  const isSignal = ["voltage", "spike"].includes(parameters.kind);
  const parts = [
    t(facts.coarse ? "maps.coarse" : "maps.count", { count: facts.electrodes.length }),
    t("maps.splineOrder", { order: facts.order }),
    facts.reference && t(hasString(referenceKey) ? referenceKey : "maps.reference", { name: facts.reference }),
    isSignal && (parameters.filtered === false ? t("maps.unfiltered") : head.filter),
    t("maps.faded"),
  ];
  return parts.filter(Boolean).join(" · ");
}

export function leftOut(facts) {
  const inWords = (fault) => (fault === "off" ? t("event.lead_off").toLowerCase() : t(`maps.fault.${fault}`));
  const entries = Object.entries(facts.left_out).map(([name, fault]) => `${name} (${inWords(fault)})`);
  return entries.length ? t("maps.leftOut", { electrodes: entries.join(", ") }) : "";
}
