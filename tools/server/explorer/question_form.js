// The form that holds the question.

import { NodeField } from "./autocomplete.js";
import { element, find } from "./dom.js";
import { MEASURES, measureOf } from "./question.js";

/** @typedef {import("./question.js").Question} Question */

/** @param {string} power */
function showPower(power) {
  find("power", HTMLElement).textContent = power === "0" ? "off" : power;
}

export class QuestionForm {
  /** @param {(change: Partial<Question>) => void} ask */
  constructor(ask) {
    /** @param {() => Partial<Question>} change */
    const submitWith = async (change) => {
      await Promise.all([this.source.settle(), this.target.settle()]);
      ask({ ...this.read(), ...change() });
    };
    const submit = () => submitWith(() => ({}));
    this.source = new NodeField(find("source", HTMLInputElement), submit);
    this.target = new NodeField(find("target", HTMLInputElement), submit);
    this.measure = find("measure", HTMLSelectElement);
    this.parameter = find("parameter", HTMLInputElement);
    this.direction = find("direction", HTMLSelectElement);
    this.accuracy = find("accuracy", HTMLSelectElement);
    this.type = find("type", HTMLSelectElement);
    this.path = find("path", HTMLInputElement);
    this.distant = find("distant", HTMLInputElement);
    this.popularity = find("popularity", HTMLInputElement);
    this.size = find("size", HTMLSelectElement);

    for (const [value, { title }] of MEASURES) {
      this.measure.append(element("option", { value }, title));
    }
    find("question", HTMLFormElement).addEventListener("submit", (event) => {
      event.preventDefault();
      submit();
    });
    find("swap", HTMLButtonElement).addEventListener("click", () => {
      submitWith(() => ({ source: this.target.value, target: this.source.value }));
    });
    this.measure.addEventListener("change", () => submitWith(() => ({ parameter: "" })));
    const { direction, accuracy, type, distant, popularity, size } = this;
    for (const control of [direction, accuracy, type, distant, popularity, size]) {
      control.addEventListener("change", submit);
    }
    popularity.addEventListener("input", () => showPower(popularity.value));
  }

  /** @returns {Question} */
  read() {
    return {
      source: this.source.value,
      target: this.target.value,
      measure: this.measure.value,
      parameter: this.parameter.value === this.parameter.placeholder ? "" : this.parameter.value,
      direction: this.direction.value,
      accuracy: this.accuracy.value,
      type: this.type.value,
      path: this.path.value,
      distant: this.distant.checked ? "yes" : "",
      popularity: this.popularity.value,
      size: this.size.value,
    };
  }

  /** @param {Question} question */
  show(question) {
    const { field, initial } = measureOf(question);
    this.source.value = question.source;
    this.target.value = question.target;
    this.measure.value = question.measure;
    this.parameter.value = question.parameter || initial;
    this.parameter.placeholder = initial;
    find("parameter-label", HTMLElement).textContent = field[0].toUpperCase() + field.slice(1);
    this.direction.value = question.direction;
    this.accuracy.value = question.accuracy;
    this.type.value = question.type;
    this.path.value = question.path;
    this.direction.disabled = this.type.disabled = question.path.trim() !== "";
    this.distant.checked = question.distant !== "";
    this.popularity.value = question.popularity;
    showPower(question.popularity);
    this.size.value = question.size;
    find("ranking-fields", HTMLElement).hidden = !question.source && !question.target;
    if (question.accuracy || question.type || question.path) {
      find("more", HTMLDetailsElement).open = true;
    }
  }

  /**
   * Offers only the choices that this graph has.
   * @param {import("./api.js").Info} info
   */
  adapt({ directed, types }) {
    const chosen = this.type.value;
    this.type.replaceChildren(new Option("All types", ""),
      ...types.map((type) => new Option(type || "No type", JSON.stringify(type))));
    this.type.value = chosen;
    const named = types.find(Boolean);
    this.path.placeholder = named ? `${named}, ^${named}` : "";
    for (const field of document.querySelectorAll(".typed")) {
      field.toggleAttribute("hidden", !named);
    }
    find("direction-field", HTMLElement).hidden = !directed;
  }
}
