// What events, study phases and spike criteria are called.

import { hasString, t } from "./language.js";

/** A class from the user's own patterns has no translation, and keeps the name that they gave it. */
export function eventName(trialType) {
  return nameOf("event", trialType).replace(/^artifact /, "");
}

/** A mark is titled by the user's own words, or by what they did. Any other event is titled by its kind. */
export function eventTitle({ trial_type: trialType, label = "", text = "" }) {
  if (trialType !== "mark") {
    return eventName(trialType);
  }
  if (label === "phase") {
    return phaseName(text);
  }
  if (label === "note" || !hasString(`action.${label}`)) {
    return text || label || eventName(trialType);
  }
  const value = label === "sensitivity" ? nameOf("detection", text).toLowerCase() : phaseName(text);
  return t(`action.${label}`, { value });
}

export function phaseName(name) {
  return nameOf("phase", name);
}

export function criterionName(name) {
  return nameOf("criterion", name);
}

function nameOf(group, name) {
  return hasString(`${group}.${name}`) ? t(`${group}.${name}`) : name.replaceAll("_", " ");
}

export const isArtifact = (event) => event.trial_type.startsWith("artifact_");
