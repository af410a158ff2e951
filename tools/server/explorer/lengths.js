// The chart of the probability by walk length.

import { element, paragraph, sized } from "./dom.js";
import { axisEnd, axisLabel, count, figure, interval } from "./format.js";

const MOST_TICKS = 12;

/**
 * @param {import("./api.js").Answer} answer
 * @param {boolean} firstArrival whether walks end at the target
 */
export function drawLengths({ results: [{ by_step: steps = [] }] }, firstArrival) {
  if (steps.every(({ value }) => value === 0)) {
    return [paragraph("empty",
      `No walk of up to ${count(steps.length - 1, "step")} was found to reach the target.`)];
  }
  const end = axisEnd(Math.min(1, Math.max(...steps.map(({ upper }) => upper))));
  const tickEvery = [1, 2, 5].find((gap) => steps.length <= gap * MOST_TICKS) || 10;
  const columns = steps.map((step, length) => {
    const text = `${count(length, "step")}: ${figure(step.value)} (${interval(step)})`;
    const column = element("li", { class: "column", title: text, "aria-label": text },
      element("i", { class: "bar" }),
      element("i", { class: "whisker" }),
      element("span", { class: "tick" }, length % tickEvery === 0 ? String(length) : ""));
    const { value, lower, upper } = step;
    return sized(column, { value: value / end, lower: lower / end, upper: upper / end });
  });
  const labels = [end, end / 2, 0].map((level) => element("span", {}, axisLabel(level)));
  return [
    element("div", { class: "chart" },
      element("div", { class: "axis", "aria-hidden": "true" }, ...labels),
      element("ol", { class: "columns" }, ...columns)),
    paragraph("note", firstArrival
      ? "The chance of first reaching the target at each step."
      : "The chance of being at the target after each number of steps."),
  ];
}
