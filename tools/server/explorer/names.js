// Finds nodes by what a person types. The server compares names exactly, so this tries the other
// spellings a letter at a time, and follows only those that some name begins with.

import { call } from "./api.js";

// A spelling that no more names than this begin with needs no further request.
const PAGE = 64;
const MOST_SPELLINGS = 16;

/** @param {string} text */
function folded(text) {
  return [...text].map((letter) => (letter === "_" ? " " : letter.toLowerCase())).join("");
}

/** @param {string} letter */
function spellingsOf(letter) {
  return [...new Set(letter === " " || letter === "_"
    ? [" ", "_"] : [letter, letter.toLowerCase(), letter.toUpperCase()])];
}

/**
 * @param {string} prefix
 * @param {number} limit
 * @param {AbortSignal} [signal]
 * @returns {Promise<{nodes: string[], next: string | null}>}
 */
function namesFrom(prefix, limit, signal) {
  return call({ op: "nodes", prefix, limit }, signal);
}

/**
 * @param {string} text
 * @param {AbortSignal} [signal]
 */
async function beginningLike(text, signal) {
  const letters = [...text];
  const found = [];
  let prefixes = [""];
  for (const [place, letter] of letters.entries()) {
    const longer = prefixes.flatMap((prefix) => spellingsOf(letter).map((each) => prefix + each));
    const pages = await Promise.all(longer.map((prefix) => namesFrom(prefix, PAGE, signal)));
    const goesOn = pages.map(({ next }) => next !== null && place + 1 < letters.length);
    found.push(...pages.flatMap(({ nodes }, index) => (goesOn[index] ? [] : nodes)));
    prefixes = longer.filter((_, index) => goesOn[index]).slice(0, MOST_SPELLINGS);
  }
  return found.filter((name) => folded(name).startsWith(folded(text)));
}

/**
 * The names that begin with `text`, whatever its case and the blanks around it. The name itself
 * comes first, and then its other spellings.
 * @param {string} text
 * @param {number} most
 * @param {AbortSignal} [signal]
 */
export async function completions(text, most, signal) {
  const [{ nodes }, others] =
    await Promise.all([namesFrom(text, most, signal), beginningLike(text.trim(), signal)]);
  const all = [...nodes, ...others];
  const whole = all.filter((name) => folded(name) === folded(text.trim()));
  return [...new Set([...nodes.filter((name) => name === text), ...whole, ...all])].slice(0, most);
}

/** @param {string} name */
export async function hasNode(name) {
  return (await namesFrom(name, 1)).nodes[0] === name;
}

/**
 * The node that `text` can only mean, if there is one.
 * @param {string} text
 */
export async function meantNode(text) {
  if (await hasNode(text)) return text;
  if (text.trim() === "") return undefined;
  const names = await completions(text, PAGE);
  if (names.includes(text.trim())) return text.trim();
  const whole = names.filter((name) => folded(name) === folded(text.trim()));
  return [whole, names].find(({ length }) => length === 1)?.[0];
}
