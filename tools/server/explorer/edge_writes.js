// Reads one edge, and changes it only if it is still as the user saw it.

import { ApiError, call } from "./api.js";
import { hasNode } from "./names.js";

/**
 * @typedef {{source: string, target: string, type: string}} Edge
 * @typedef {object} EdgeState
 * @property {number} version the store was at this version, or later, when the rest was read
 * @property {number} weight 0 if there is no such edge
 * @property {string[]} missing the ends that are not nodes
 * @property {boolean} hasType
 * @typedef {object} Change
 * @property {Edge} edge
 * @property {"add" | "subtract" | "remove" | "set"} action
 * @property {number} weight
 * @property {Pick<EdgeState, "weight" | "missing">} seen
 * @property {string[]} [unmade] the ends to remove too, unless they have gained other edges
 */

// Each conflict is another client's write between this page's read and its own.
const ATTEMPTS = 5;
const PAGE = 2000;

/** @param {Edge} edge */
export function edgeName({ source, target, type }) {
  return `${source} → ${target}${type ? ` (${type})` : ""}`;
}

/**
 * Pages through the lists at both ends, so that the cost follows the shorter.
 * @param {Edge} edge whose nodes and type exist
 * @returns {Promise<number>}
 */
async function weightOf({ source, target, type }) {
  const sides = [[source, "out", target], [target, "in", source]];
  for (let cursors = [null, null]; ;) {
    /** @type {{edges: (Edge & {weight: number})[], next: any}[]} */
    const pages = await Promise.all(sides.map(([node, direction], side) => call(
      { op: "neighbors", node, direction, types: [type], limit: PAGE, after: cursors[side] })));
    for (const [side, { edges, next }] of pages.entries()) {
      const [node, , other] = sides[side];
      const found =
        edges.find((each) => (each.source === node ? each.target : each.source) === other);
      if (found || next === null) return found ? found.weight : 0;
    }
    cursors = pages.map(({ next }) => next);
  }
}

/**
 * @param {Edge} edge
 * @returns {Promise<EdgeState>}
 */
export async function readEdge(edge) {
  /** @type {import("./api.js").Info} */
  const { version, types } = await call({ op: "info" });
  const ends = [...new Set([edge.source, edge.target])];
  const known = await Promise.all(ends.map(hasNode));
  const missing = ends.filter((_, index) => !known[index]);
  const hasType = types.includes(edge.type);
  const weight = hasType && missing.length === 0 ? await weightOf(edge) : 0;
  return { version, weight, missing, hasType };
}

/** @param {Change} change */
async function editsOf({ edge: { source, target, type }, action, weight, unmade = [] }) {
  const lists = await Promise.all(
    unmade.map((node) => call({ op: "neighbors", node, direction: "both", limit: 2 })));
  return [
    { do: action, source, target, ...(action !== "remove" && { weight }), ...(type && { type }) },
    ...unmade.filter((_, index) => lists[index].edges.length <= 1)
      .map((node) => ({ do: "remove_node", node })),
  ];
}

/**
 * Returns the new version, or nothing if the edge is no longer as it was seen. Sending a change
 * twice therefore applies it once, as after a reply that was lost.
 * @param {Change} change
 * @param {(request: import("./api.js").Request) => void} onSend
 * @returns {Promise<number | undefined>}
 */
export async function applyChange(change, onSend) {
  const { edge, seen } = change;
  for (let attempt = 0; attempt < ATTEMPTS; ++attempt) {
    const now = await readEdge(edge);
    if (now.weight !== seen.weight || now.missing.some((name) => !seen.missing.includes(name))) {
      return undefined;
    }
    const request = { op: "update", edits: await editsOf(change), if_version: now.version };
    onSend(request);
    try {
      return (await call(request)).version;
    } catch (error) {
      if (!(error instanceof ApiError && error.code === "conflict")) throw error;
    }
  }
  throw new ApiError("conflict", "Other writers keep changing the store, so nothing was written.");
}

/**
 * Whether an edge that weighs `weight` is what `change` would have left.
 * @param {Change} change
 * @param {number} weight
 */
export function isOutcomeOf({ action, weight: amount, seen }, weight) {
  const expected =
    { add: seen.weight + amount, subtract: seen.weight - amount, remove: 0, set: amount }[action];
  return Math.abs(weight - expected) <= 1e-9 * Math.max(seen.weight, expected);
}

/**
 * @param {Change} change
 * @param {number} weight what it left
 * @returns {Change}
 */
export function undoOf({ edge, seen }, weight) {
  return {
    edge, action: seen.weight > 0 ? "set" : "remove", weight: seen.weight,
    seen: { weight, missing: [] }, unmade: seen.missing,
  };
}
