// A card that shows the answer to one request, or why there is none.

import { ApiError, call, messageOf } from "./api.js";
import { button, find, paragraph } from "./dom.js";

const PASSING_ERRORS = ["busy", "unreachable", "storage"];
const LIMITS = ["timeout_ms", "max_work"];

/**
 * @typedef {import("./api.js").Request} Request
 * @typedef {(request: Request) => Promise<import("./api.js").Answer>} Caller
 */

/** @param {Request} request */
function withoutLimits(request) {
  const unlimited = { ...request };
  for (const limit of LIMITS) delete unlimited[limit];
  return unlimited;
}

export class Panel {
  /**
   * @param {string} id
   * @param {string} label
   * @param {import("./request_log.js").RequestLog} log
   */
  constructor(id, label, log) {
    this.card = find(id, HTMLElement);
    this.content = /** @type {HTMLElement} */ (this.card.querySelector(".content"));
    this.label = label;
    this.log = log;
    this.pending = new AbortController();
  }

  /** @param {string} hint */
  clear(hint) {
    this.pending.abort();
    this.log.record(this.label, undefined);
    this.fill([paragraph("empty", hint)]);
  }

  /**
   * Replaces any request that is under way, so a late answer never hides a newer one.
   * @template {{converged: boolean, complete?: boolean}} [Reply=import("./api.js").Answer]
   * @param {Request} request
   * @param {(reply: Reply, more: Caller) => HTMLElement[] | Promise<HTMLElement[]>} draw
   *   may make `more` calls, which end with this one
   * @param {(error: unknown) => HTMLElement[]} drawError
   * @param {boolean} patient whether the user has chosen to wait beyond the page's own limits
   */
  async load(request, draw, drawError = (error) => [paragraph("empty", messageOf(error))],
    patient = false) {
    this.pending.abort();
    const { signal } = (this.pending = new AbortController());
    const asSent = patient ? withoutLimits : (/** @type {Request} */ same) => same;
    /** @type {Caller} */
    const more = (another) => call(asSent(another), signal);
    const waiting = !patient && LIMITS.some((limit) => limit in request)
      ? [button({}, () => this.load(request, draw, drawError, true), "Wait for the whole answer")]
      : [];
    this.log.record(this.label, asSent(request));
    this.card.setAttribute("aria-busy", "true");
    try {
      /** @type {Reply} */
      const reply = await call(asSent(request), signal);
      const children = signal.aborted ? [] : await draw(reply, more);
      const isWhole = reply.converged && reply.complete !== false;
      if (!signal.aborted) this.fill(isWhole ? children : [...children, ...waiting]);
    } catch (error) {
      if (signal.aborted) return;
      const code = error instanceof ApiError ? error.code : "";
      if (code === "timeout" && waiting.length > 0) {
        this.fill([paragraph("empty", "This takes a while on this graph."), ...waiting]);
      } else if (PASSING_ERRORS.includes(code)) {
        const retry = button({}, () => this.load(request, draw, drawError, patient), "Try again");
        this.fill([paragraph("error", messageOf(error)), retry]);
      } else {
        this.fill(drawError(error));
      }
    }
  }

  /**
   * Keeps the keyboard's place: on the same control if that is still there, else on the card.
   * @param {HTMLElement[]} children
   */
  fill(children) {
    const focused = document.activeElement;
    const hadFocus = focused instanceof HTMLElement && this.content.contains(focused);
    this.content.replaceChildren(...children);
    this.card.setAttribute("aria-busy", "false");
    if (!hadFocus) return;
    const twin = [...this.content.querySelectorAll("button")].find((each) =>
      each.dataset.key !== undefined && each.dataset.key === focused.dataset.key);
    this.card.tabIndex = -1;
    (twin || this.card).focus({ preventScroll: true });
  }
}
