// The score, its interval, and how an edit moved it.

import { element, paragraph, sized } from "./dom.js";
import { axisEnd, axisLabel, figure, interval, percent } from "./format.js";

/** @typedef {import("./api.js").Estimate} Estimate */

/**
 * @param {Estimate} now
 * @param {Estimate} before
 */
function change(now, before) {
  const difference = now.value - before.value;
  if (Math.abs(difference) <= 1e-9 * before.value) {
    return element("span", { class: "change" }, "unchanged");
  }
  if (now.lower <= before.upper && before.lower <= now.upper) {
    return element("span", { class: "change" }, `was ${figure(before.value)}; intervals overlap`);
  }
  const ratio = now.value / before.value;
  let size = ratio < 3 ? percent(Math.abs(ratio - 1)) : `×${figure(ratio, 2)}`;
  if (before.value === 0) size = "up";
  return element("span", { class: difference > 0 ? "change up" : "change down" },
    `${difference > 0 ? "▲" : "▼"} ${size} from ${figure(before.value)}`);
}

/**
 * The interval on a line from 0, with a ring where the value was.
 * @param {Estimate} now
 * @param {Estimate} [before]
 */
function scale(now, before) {
  const end = axisEnd(Math.max(now.upper, before ? before.value : 0));
  const line = element("div", { class: "scale", "aria-hidden": "true" },
    sized(element("i", { class: "range" }), { lower: now.lower / end, upper: now.upper / end }));
  if (before) {
    line.append(sized(element("i", { class: "point earlier" }), { value: before.value / end }));
  }
  line.append(sized(element("i", { class: "point" }), { value: now.value / end }));
  const ends = [0, end].map((level) => element("span", {}, axisLabel(level)));
  return [line, element("div", { class: "scale-ends note", "aria-hidden": "true" }, ...ends)];
}

/**
 * Says no more about the ratio than the two intervals allow.
 * @param {Estimate} score
 * @param {Estimate} global the same from a random node
 * @param {boolean} isTime
 */
export function describeBaseline(score, global, isTime) {
  const known = global.upper <= 2 * global.lower;
  if (isTime) return known ? [`From a random node it is ${figure(global.value, 4)}.`] : [];
  const [least, most] = [score.lower / global.upper, score.upper / global.lower];
  let ratio;
  if (most <= 2 * least) ratio = figure(score.value / global.value, 2);
  else if (least > 1) ratio = `At least ${Math.floor(least)}`;
  else if (most < 1) ratio = "Under 1";
  else return [];
  return [
    element("strong", {}, `${ratio}×`),
    ` the target's global score${known ? ` of ${figure(global.value)}` : ""}`,
  ];
}

/**
 * @param {import("./api.js").Answer} answer
 * @param {string} meaning
 * @param {HTMLElement} baseline
 * @param {Estimate} [before] the same score on an earlier version
 */
export function drawScore(answer, meaning, baseline, before) {
  const { results: [now], converged, method, stats, version } = answer;
  const headline = element("div", { class: "headline" },
    element("span", { class: "value", title: String(now.value) }, figure(now.value, 4)));
  if (before) headline.append(change(now, before));
  const parts = [
    headline,
    ...scale(now, before),
    paragraph("interval", interval(now), method === "exact" ? "" : ", with 99% confidence"),
    baseline,
  ];
  if (!converged) {
    parts.push(paragraph("warning", "A limit ended the query early, so the interval is wide."));
  }
  return [
    ...parts,
    paragraph("note", meaning),
    paragraph("note", `Method ${method} · ${figure(stats.ms, 2)} ms · version ${version}`),
  ];
}
