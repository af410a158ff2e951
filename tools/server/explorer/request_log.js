// Shows the latest request of each card, to be copied.

import { hasToken } from "./api.js";
import { button, find } from "./dom.js";
import { asCurl, asSql } from "./snippets.js";

const LABELS = ["Score", "Baseline", "Parts", "Lengths", "Paths", "Nearest", "Community", "Edit"];
const COPIED_MS = 1500;

/** @param {string} id */
function enableCopying(id) {
  const control = find(`copy-${id}`, HTMLButtonElement);
  const snippet = find(id, HTMLElement);
  const label = control.textContent;
  control.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(snippet.textContent || "");
      control.textContent = "Copied";
    } catch {
      // A page has no clipboard over plain HTTP, except on loopback.
      /** @type {Selection} */ (getSelection()).selectAllChildren(snippet);
      control.textContent = "Selected";
    }
    setTimeout(() => (control.textContent = label), COPIED_MS);
  });
}

export class RequestLog {
  constructor() {
    /** @type {Map<string, import("./api.js").Request | undefined>} */
    this.requests = new Map();
    this.chosen = LABELS[0];
    this.tabs = LABELS.map((label) => button({}, () => this.choose(label), label));
    find("request-tabs", HTMLElement).append(...this.tabs);
    enableCopying("curl");
    enableCopying("sql");
  }

  /**
   * @param {string} label
   * @param {import("./api.js").Request | undefined} request
   */
  record(label, request) {
    this.requests.set(label, request);
    this.choose(this.chosen);
  }

  /** @param {string} label */
  choose(label) {
    this.chosen = label;
    const shown = [label, ...LABELS].find((each) => this.requests.get(each)) || label;
    this.tabs.forEach((tab, index) => {
      tab.hidden = !this.requests.get(LABELS[index]);
      tab.setAttribute("aria-pressed", String(LABELS[index] === shown));
    });
    const request = this.requests.get(shown);
    find("requests", HTMLElement).hidden = !request;
    if (!request) return;
    find("curl", HTMLElement).textContent = asCurl(request, hasToken());
    find("sql", HTMLElement).textContent = asSql(request);
    find("curl-note", HTMLElement).textContent = hasToken()
      ? "First set BIWALK_TOKEN to the server's token, which is never shown here."
      : "This server has no token. It answers the users of its machine who may use the store.";
  }
}
