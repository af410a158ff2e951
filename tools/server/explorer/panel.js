// A card that shows the answer to one request, or why there is none.

import { ApiError, call, messageOf } from "./api.js";
import { button, find, paragraph } from "./dom.js";

const PASSING_ERRORS = ["busy", "unreachable", "storage"];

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
   * @template [Reply=import("./api.js").Answer]
   * @param {import("./api.js").Request} request
   * @param {(reply: Reply, signal: AbortSignal) => HTMLElement[] | Promise<HTMLElement[]>} draw
   *   may make more calls, which the signal ends with this one
   * @param {(error: unknown) => HTMLElement[]} [drawError]
   */
  async load(request, draw, drawError = (error) => [paragraph("empty", messageOf(error))]) {
    this.pending.abort();
    const { signal } = (this.pending = new AbortController());
    this.log.record(this.label, request);
    this.card.setAttribute("aria-busy", "true");
    try {
      const reply = await call(request, signal);
      const children = signal.aborted ? [] : await draw(reply, signal);
      if (!signal.aborted) this.fill(children);
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof ApiError && PASSING_ERRORS.includes(error.code)) {
        const retry = button({}, () => this.load(request, draw, drawError), "Try again");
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
