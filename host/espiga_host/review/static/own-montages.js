// The reviewer's own montages, which this browser remembers for every recording.

import { recall, remember } from "/shared/preferences.js";

/** @import { OwnMontage } from "./types.js" */

const PREFIX = "own:"; // in `Display.montage`, so that one may be called "average" too
/** @type {OwnMontage[]} */
let montages = recall("montages", []);

/** @param {string} name */
export const ownChoice = (name) => PREFIX + name;
export const ownChoices = () => montages.map(({ name }) => ownChoice(name));

/** @param {string} choice */
export function ownMontage(choice) {
  return montages.find(({ name }) => ownChoice(name) === choice) ?? null;
}

/**
 * Stores a montage in place of any of that name, or with no traces deletes it.
 * @param {OwnMontage} montage
 */
export function storeMontage(montage) {
  const others = recall("montages", montages).filter(({ name }) => name !== montage.name); // another tab's too
  montages = montage.traces ? [...others, montage] : others;
  remember("montages", montages);
}
