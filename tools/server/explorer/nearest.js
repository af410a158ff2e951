// The ranking of nodes, each of which can be picked.

import { button, element, paragraph, sized } from "./dom.js";
import { figure, interval } from "./format.js";
import { measureOf, rankingMeasure } from "./question.js";

/** @typedef {import("./question.js").Question} Question */

/** @param {Question} question */
export function nearestTitle({ source, target }) {
  if (source) return `Nearest from ${source}`;
  return target ? `Nearest to ${target}` : "Central nodes";
}

/**
 * @param {import("./api.js").Answer} answer
 * @param {Question} question
 * @param {(change: Partial<Question>) => void} ask
 */
export function drawNearest({ results, converged }, question, ask) {
  const { source, target } = question;
  if (results.length === 0) {
    return [paragraph("empty", source || target
      ? "No other node is in reach."
      : "There is nothing to suggest. Type a name as the source.")];
  }
  const allTie = results.length > 1 && results.every(({ value }) => value === results[0].value);
  if (allTie && !converged) {
    return [paragraph("empty", "A limit ended the query before any node stood out.")];
  }
  const rows = results.map((result) => {
    const name = target && !source ? result.source : result.target;
    const pick = button(
      {
        class: "pick", title: `${name}: ${interval(result)}`, "data-key": name,
        "aria-current": String(name === target),
      },
      () => ask(source ? { target: name } : { source: name }),
      element("span", { class: "name" }, name),
      element("span", { class: "figure" }, figure(result.value)));
    const row = element("li", {}, sized(pick, { value: result.value / results[0].value }));
    if (source) {
      const label = `Make ${name} the source`;
      row.append(button({ class: "quiet", title: label, "aria-label": label },
        () => ask({ source: name, target: name === target ? "" : target }), "↱"));
    }
    return row;
  });
  const notes = [source ? "Pick a target, or ↱ to start from there." : "Pick one as the source."];
  const measure = source || target ? rankingMeasure(question) : "pagerank";
  if (measure !== question.measure) {
    notes.push(`The ranking is by ${measureOf({ ...question, measure }).title}.`);
  }
  if ((source || target) && question.popularity !== "0") {
    notes.push(`Each score is divided by its node's degree to the power ${question.popularity}.`);
  }
  if (!converged) notes.push("A limit ended the query early, so the order is rough.");
  return [element("ol", { class: "ranking" }, ...rows), paragraph("note", notes.join(" "))];
}
