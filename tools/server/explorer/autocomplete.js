// Completes node names in a text field, as an ARIA combobox.

import { element } from "./dom.js";
import { completions, meantNode } from "./names.js";

const SHOWN = 8;
const PAUSE_MS = 80;

export class NodeField {
  /**
   * @param {HTMLInputElement} input
   * @param {() => void} onPick called when the user takes a suggestion
   */
  constructor(input, onPick = () => {}) {
    this.input = input;
    this.onPick = onPick;
    this.list = element("ul", {
      id: `${input.id}-suggestions`, class: "suggestions", role: "listbox", "aria-label": "Nodes",
    });
    /** @type {string[]} */
    this.names = [];
    this.active = -1;
    this.search = new AbortController();
    // A field drops line breaks, which a name may have, so a name that was set is kept here.
    /** @type {string | undefined} */
    this.exact = undefined;

    const attributes = {
      role: "combobox", "aria-autocomplete": "list", "aria-controls": this.list.id,
      autocomplete: "off", autocapitalize: "off", spellcheck: "false",
    };
    for (const [name, value] of Object.entries(attributes)) input.setAttribute(name, value);
    input.after(this.list);
    this.close();

    input.addEventListener("input", () => {
      this.exact = undefined;
      this.suggest();
    });
    input.addEventListener("click", () => this.suggest());
    input.addEventListener("keydown", (event) => this.onKey(event));
    input.addEventListener("blur", () => this.close());
    // Keeps the focus in the field, so that the list is still there when the click lands.
    this.list.addEventListener("mousedown", (event) => event.preventDefault());
  }

  get value() {
    return this.exact === undefined ? this.input.value : this.exact;
  }

  set value(name) {
    if (name === this.value) return;
    this.exact = name;
    this.input.value = name;
    this.close();
  }

  /** Puts the node that the typed text can only mean in its place. */
  async settle() {
    const typed = this.value;
    if (this.exact !== undefined || typed === "") return;
    // The request that follows reports a server that does not answer.
    const meant = await meantNode(typed).catch(() => undefined);
    if (meant !== undefined && this.value === typed) this.value = meant;
  }

  async suggest() {
    this.search.abort();
    this.highlight(-1);
    const { signal } = (this.search = new AbortController());
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    try {
      const names = await completions(this.input.value, SHOWN, signal);
      if (!signal.aborted) this.show(names, "No name begins like that");
    } catch {
      if (!signal.aborted) this.show([], "Names cannot be listed now");
    }
  }

  /**
   * @param {string[]} names
   * @param {string} otherwise
   */
  show(names, otherwise) {
    this.names = names;
    this.list.replaceChildren(...names.map((name, index) => {
      const option = element("li", { id: `${this.list.id}-${index}`, role: "option" }, name);
      option.addEventListener("click", () => this.pick(name));
      return option;
    }));
    if (names.length === 0) this.list.append(element("li", { role: "presentation" }, otherwise));
    this.list.hidden = false;
    this.input.setAttribute("aria-expanded", "true");
    this.highlight(-1);
  }

  close() {
    this.search.abort();
    this.names = [];
    this.list.hidden = true;
    this.input.setAttribute("aria-expanded", "false");
    this.highlight(-1);
  }

  /** @param {number} index -1 for none */
  highlight(index) {
    this.active = index;
    this.list.querySelectorAll("[role=option]").forEach((option, place) => {
      option.setAttribute("aria-selected", String(place === index));
    });
    if (index < 0) this.input.removeAttribute("aria-activedescendant");
    else this.input.setAttribute("aria-activedescendant", `${this.list.id}-${index}`);
  }

  /** @param {string} name */
  pick(name) {
    this.value = name;
    this.close();
    this.onPick();
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    if (event.isComposing) return;
    const { length } = this.names;
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      if (length === 0) this.suggest();
      else if (event.key === "ArrowDown") this.highlight((this.active + 1) % length);
      else this.highlight(this.active <= 0 ? length - 1 : this.active - 1);
    } else if ((event.key === "Enter" || event.key === "Tab") && this.active >= 0) {
      if (event.key === "Enter") event.preventDefault();
      this.pick(this.names[this.active]);
    } else if (event.key === "Enter" || event.key === "Escape") {
      this.close();
    }
  }
}
