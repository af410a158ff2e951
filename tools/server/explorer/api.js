// Calls the server that sent this page.

/**
 * @typedef {{op: string} & Record<string, unknown>} Request
 * @typedef {{value: number, lower: number, upper: number}} Estimate
 * @typedef {Estimate & {source: string, target: string, by_step?: Estimate[]}} Result
 * @typedef {Estimate & {nodes: string[]}} Path
 * @typedef {object} Answer the reply to `score`, `top` or `explain`
 * @property {number} version
 * @property {string} method
 * @property {boolean} converged
 * @property {Result[]} results
 * @property {Path[]} [paths]
 * @property {(Estimate & {node: string})[]} [parts]
 * @property {boolean} [complete]
 * @property {{ms: number}} stats
 * @typedef {object} Community the reply to `cluster`
 * @property {boolean} converged
 * @property {string[]} nodes
 * @property {number} conductance
 * @property {number} cut
 * @property {number} volume
 * @typedef {object} Info
 * @property {number} version
 * @property {boolean} directed
 * @property {number} nodes
 * @property {number} edges
 * @property {string[]} types
 * @property {Record<string, number>} edges_by_type
 * @property {string} [table] the one that the store follows
 */

const TOKEN_KEY = "biwalk-token";

export class ApiError extends Error {
  /**
   * @param {string} code
   * @param {string} message
   */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/** Fires "unauthorized" whenever the server wants another token. */
export const session = new EventTarget();

let token = "";
try {
  token = sessionStorage.getItem(TOKEN_KEY) || "";
} catch {
  // A browser that forbids storage asks for the token at each load.
}

export function hasToken() {
  return token !== "";
}

/** @param {string} value */
export function setToken(value) {
  token = value;
  try {
    sessionStorage.setItem(TOKEN_KEY, value);
  } catch {
    // As above.
  }
}

/**
 * @param {string} path
 * @param {RequestInit} init
 */
async function fetchJson(path, init) {
  let reply;
  try {
    reply = await (await fetch(path, init)).json();
  } catch {
    throw new ApiError("unreachable", "The server did not answer. Is biwalk serve still running?");
  }
  if (!reply.error) return reply;
  if (reply.error.code === "unauthorized") session.dispatchEvent(new Event("unauthorized"));
  throw new ApiError(reply.error.code, reply.error.message);
}

/**
 * @param {Request} request
 * @param {AbortSignal} [signal] aborting also stops the query on the server
 */
export function call({ op, ...fields }, signal) {
  const headers = new Headers({ "Content-Type": "application/json" });
  if (hasToken()) headers.set("Authorization", `Bearer ${token}`);
  return fetchJson(`v1/${op}`, { method: "POST", headers, body: JSON.stringify(fields), signal });
}

export async function isReadOnly() {
  return (await fetchJson("health", {})).read_only === true;
}

/** @param {unknown} error */
export function messageOf(error) {
  const message = error instanceof Error ? error.message : String(error);
  return message.charAt(0).toUpperCase() + message.slice(1);
}
