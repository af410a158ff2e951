// The form that changes an edge. It shows what is there, and asks before a step that is easy to
// take by mistake.

import { ApiError, messageOf } from "./api.js";
import { NodeField } from "./autocomplete.js";
import { button, element, find } from "./dom.js";
import { applyChange, edgeName, isOutcomeOf, readEdge, undoOf } from "./edge_writes.js";
import { meantNode } from "./names.js";

/**
 * @typedef {import("./edge_writes.js").Change} Change
 * @typedef {import("./edge_writes.js").EdgeState} EdgeState
 * @typedef {[label: string, act: () => unknown]} Choice
 */

const PAUSE_MS = 150;

/** @param {number} weight */
function amount(weight) {
  return String(Number(weight.toPrecision(12)));
}

/**
 * @param {import("./edge_writes.js").Edge} edge
 * @param {number} weight
 */
function describeEdge(edge, weight) {
  return weight > 0 ? `${edgeName(edge)} weighs ${amount(weight)}.`
    : `There is no edge ${edgeName(edge)}.`;
}

export class Editor {
  /**
   * @param {import("./request_log.js").RequestLog} log
   * @param {() => void} onChange called once the store has an edit
   */
  constructor(log, onChange) {
    this.log = log;
    this.onChange = onChange;
    this.form = find("editor", HTMLFormElement);
    this.source = new NodeField(find("edit-source", HTMLInputElement), () => this.onInput());
    this.target = new NodeField(find("edit-target", HTMLInputElement), () => this.onInput());
    this.weight = find("edit-weight", HTMLInputElement);
    this.type = find("edit-type", HTMLInputElement);
    this.status = find("edit-status", HTMLElement);
    this.choices = find("edit-choices", HTMLElement);
    this.present = find("edit-present", HTMLElement);
    this.followed = { source: "", target: "" };
    this.busy = false;
    this.asking = false;
    this.timer = 0;
    /** @type {{key: string, state: EdgeState} | undefined} what `present` shows */
    this.shown = undefined;
    /** @type {Change | undefined} one that was sent, and may or may not have been applied */
    this.unanswered = undefined;

    // A write can end between the two clicks of a double click, or two repeats of a key.
    this.form.addEventListener("click", (event) => {
      if (event.detail < 2 || !(event.target instanceof HTMLButtonElement)) return;
      event.preventDefault();
      event.stopPropagation();
    }, true);
    this.form.addEventListener("keydown", (event) => {
      if (event.repeat && event.key === "Enter") event.preventDefault();
    });
    this.form.addEventListener("input", () => this.onInput());
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.alone(() => this.propose("add"));
    });
    for (const action of /** @type {const} */ (["subtract", "remove"])) {
      find(action, HTMLButtonElement).addEventListener("click", () => {
        if (this.form.reportValidity()) this.alone(() => this.propose(action));
      });
    }
  }

  get edge() {
    return { source: this.source.value, target: this.target.value, type: this.type.value };
  }

  /**
   * Proposes the edge between a newly chosen pair.
   * @param {{source: string, target: string}} pair
   */
  follow({ source, target }) {
    const before = JSON.stringify(this.edge);
    if (source !== this.followed.source) this.source.value = source;
    if (target !== this.followed.target) this.target.value = target;
    this.followed = { source, target };
    if (JSON.stringify(this.edge) !== before) this.onInput();
  }

  /**
   * @param {import("./api.js").Info} info
   * @param {boolean} readOnly
   */
  adapt({ types, table }, readOnly) {
    find("edit-types", HTMLElement).replaceChildren(
      ...types.filter(Boolean).map((value) => element("option", { value })));
    // Where every edge has a type, a new one should have one too.
    if (!this.type.value && types.length > 0 && !types.includes("")) this.type.value = types[0];
    find("edit-fields", HTMLFieldSetElement).disabled = readOnly || table !== undefined;
    if (table !== undefined) {
      this.say("note", `This graph follows the PostgreSQL table ${table}. Change it there.`);
    } else if (readOnly) {
      this.say("note", "This server is read-only, so the graph cannot be changed.");
    }
  }

  onInput() {
    if (this.asking) this.say("note", "");
    if (this.shown?.key === JSON.stringify(this.edge)) return;
    this.shown = undefined;
    this.present.textContent = "";
    clearTimeout(this.timer);
    // An edge that cannot be read now is reported if the user goes on to change it.
    this.timer = setTimeout(() => this.showPresent().catch(() => {}), PAUSE_MS);
  }

  async showPresent() {
    clearTimeout(this.timer);
    const { edge } = this;
    if (!edge.source || !edge.target) return undefined;
    const key = JSON.stringify(edge);
    const state = await readEdge(edge);
    const isNewer = !this.shown || this.shown.state.version <= state.version;
    if (key === JSON.stringify(this.edge) && isNewer) {
      this.shown = { key, state };
      this.present.textContent = describeEdge(edge, state.weight);
    }
    return state;
  }

  /**
   * Does one thing at a time, and reports its failure.
   * @param {() => unknown} act
   */
  async alone(act) {
    if (this.busy) return;
    this.busy = true;
    try {
      await act();
    } catch (error) {
      const change = this.unanswered;
      if (change) {
        this.say("error", `${messageOf(error)} The edit may have been written. Trying again will ` +
          "not write it twice.", ["Try again", () => this.write(change)]);
      } else {
        this.say("error", messageOf(error));
      }
    }
    this.busy = false;
  }

  /** @param {"add" | "subtract" | "remove"} action */
  async propose(action) {
    const { edge, unanswered } = this;
    const weight = this.weight.valueAsNumber;
    if (unanswered && unanswered.action === action && unanswered.weight === weight &&
        JSON.stringify(unanswered.edge) === JSON.stringify(edge)) {
      return this.write(unanswered);
    }
    this.unanswered = undefined;
    const seen = this.shown?.state || await this.showPresent();
    if (!seen) return undefined;
    const change = { edge, action, weight, seen };
    if (action !== "remove" && weight === 0) return this.say("error", "Give a weight above 0.");
    if (action === "add") return this.confirmAddition(change, seen);
    if (seen.weight === 0) {
      const now = await this.showPresent();
      return this.say("error", describeEdge(edge, now ? now.weight : 0));
    }
    if (action === "subtract" || weight === seen.weight) return this.write(change);
    /** @type {Choice[]} */
    const choices = [["Remove all of it", () => this.write(change)]];
    if (weight > 0 && weight < seen.weight) {
      choices.push([`Subtract ${amount(weight)}`,
        () => this.write({ ...change, action: "subtract" })]);
    }
    return this.ask(`${describeEdge(edge, seen.weight)} Remove all of it?`, ...choices);
  }

  /**
   * @param {Change} change
   * @param {EdgeState} seen
   */
  async confirmAddition(change, { missing, hasType }) {
    const { type } = change.edge;
    const news = missing.map((name) => `the node “${name}”`);
    if (type && !hasType) news.push(`the type “${type}”, which stays for good`);
    if (news.length === 0) return this.write(change);
    /** @type {Choice[]} */
    const choices = [];
    for (const field of [this.source, this.target]) {
      const meant = missing.includes(field.value) ? await meantNode(field.value) : undefined;
      if (meant === undefined) continue;
      choices.push([`Use ${meant}`, () => {
        field.value = meant;
        this.onInput();
      }]);
    }
    choices.push([news.length > 1 ? "Make them" : "Make it", () => this.write(change)]);
    return this.ask(`This would make ${news.join(" and ")}.`, ...choices);
  }

  /** @param {Change} change */
  async write(change) {
    const { edge } = change;
    const isRetry = this.unanswered === change;
    this.say("note", "Writing…");
    const version = await applyChange(change, (request) => {
      this.unanswered = change;
      this.log.record("Edit", request);
    }).catch((error) => {
      const refused = error instanceof ApiError && !["unreachable", "storage"].includes(error.code);
      if (refused && !isRetry) this.unanswered = undefined;
      throw error;
    });
    const [{ weight }] = await Promise.all([readEdge(edge), this.showPresent()]);
    this.unanswered = undefined;
    const isOwn = isOutcomeOf(change, weight);
    if (version === undefined && !(isRetry && isOwn)) {
      this.say("error",
        `The edge has changed, so nothing was written. ${describeEdge(edge, weight)}`);
    } else if (change.unmade) {
      this.say("note", `Undone. ${describeEdge(edge, weight)}`);
    } else {
      const done = change.action === "add" ? `Added ${amount(change.weight)} to`
        : change.action === "subtract" ? `Subtracted ${amount(change.weight)} from` : "Removed";
      /** @type {Choice[]} */
      const undo = isOwn ? [["Undo", () => this.write(undoOf(change, weight))]] : [];
      this.say("note", `${done} ${edgeName(edge)}.`, ...undo);
    }
    this.onChange();
  }

  /**
   * @param {string} question
   * @param {...Choice} choices
   */
  ask(question, ...choices) {
    this.say("question", question, ...choices, ["Cancel", () => this.say("note", "")]);
    this.asking = true;
  }

  /**
   * @param {string} className
   * @param {string} text
   * @param {...Choice} choices
   */
  say(className, text, ...choices) {
    const hadFocus = this.choices.contains(document.activeElement);
    this.asking = false;
    this.status.className = className;
    this.status.textContent = text;
    this.choices.replaceChildren(
      ...choices.map(([label, act]) => button({}, () => this.alone(act), label)));
    if (hadFocus) this.status.focus({ preventScroll: true });
  }
}
