// The form that adds and removes an edge.

import { call, messageOf } from "./api.js";
import { NodeField } from "./autocomplete.js";
import { element, find } from "./dom.js";

export class Editor {
  /**
   * @param {import("./request_log.js").RequestLog} log
   * @param {() => void} onChange called once the store has an edit
   */
  constructor(log, onChange) {
    this.log = log;
    this.onChange = onChange;
    this.form = find("editor", HTMLFormElement);
    this.source = new NodeField(find("edit-source", HTMLInputElement));
    this.target = new NodeField(find("edit-target", HTMLInputElement));
    this.weight = find("edit-weight", HTMLInputElement);
    this.type = find("edit-type", HTMLInputElement);
    this.status = find("edit-status", HTMLElement);
    this.followed = { source: "", target: "" };
    this.sending = false;

    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.send("add");
    });
    find("remove", HTMLButtonElement).addEventListener("click", () => {
      if (this.form.reportValidity()) this.send("remove");
    });
  }

  /**
   * Proposes the edge between a newly chosen pair.
   * @param {{source: string, target: string}} pair
   */
  follow({ source, target }) {
    if (source !== this.followed.source) this.source.value = source;
    if (target !== this.followed.target) this.target.value = target;
    this.followed = { source, target };
  }

  /**
   * @param {import("./api.js").Info} info
   * @param {boolean} readOnly
   */
  adapt({ types }, readOnly) {
    find("edit-types", HTMLElement).replaceChildren(
      ...types.filter(Boolean).map((value) => element("option", { value })));
    // Where every edge has a type, a new one should have one too.
    if (!this.type.value && types.length > 0 && !types.includes("")) this.type.value = types[0];
    find("edit-fields", HTMLFieldSetElement).disabled = readOnly;
    if (readOnly) this.say("note", "This server is read-only, so the graph cannot be changed.");
  }

  /** @param {"add" | "remove"} action */
  async send(action) {
    if (this.sending) return; // a double click must not add the weight twice
    this.sending = true;
    const [source, target, type] = [this.source.value, this.target.value, this.type.value];
    const weight = this.weight.valueAsNumber;
    const edit = {
      do: action, source, target, ...(action === "add" && { weight }), ...(type && { type }),
    };
    const request = { op: "update", edits: [edit] };
    const edge = `${source} → ${target}${type ? ` (${type})` : ""}`;
    this.log.record("Edit", request);
    this.say("note", "Writing…");
    try {
      const reply = await call(request);
      if (reply.not_found > 0) {
        this.say("error", `There is no edge ${edge} to remove.`);
      } else {
        const done = action === "add" ? `Added ${weight} to` : "Removed";
        this.say("note", `${done} ${edge}. The store is at version ${reply.version}.`);
        this.onChange();
      }
    } catch (error) {
      this.say("error", messageOf(error));
    }
    this.sending = false;
  }

  /**
   * @param {string} className
   * @param {string} text
   */
  say(className, text) {
    this.status.className = className;
    this.status.textContent = text;
  }
}
