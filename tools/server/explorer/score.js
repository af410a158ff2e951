// The score, its interval, whether it is close, and how an edit moved it.

import { element, paragraph, sized } from "./dom.js";
import { axisEnd, axisLabel, figure, interval, percent } from "./format.js";
import { horizonOf, measureOf } from "./question.js";

/** @typedef {import("./api.js").Estimate} Estimate */

// In times the baseline.
const CLOSE = 1.5;
const VERY_CLOSE = 10;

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
 * The interval on a line from 0, with a ring where the value was and a tick at the baseline.
 * @param {Estimate} now
 * @param {Estimate} [before]
 * @param {Estimate} [baseline]
 */
function scale(now, before, baseline) {
  const end = axisEnd(Math.max(now.upper, before?.value || 0, baseline?.value || 0));
  const line = element("div", { class: "scale" },
    sized(element("i", { class: "range" }), { lower: now.lower / end, upper: now.upper / end }));
  if (baseline) {
    const side = baseline.value > end / 2 ? "late" : "";
    const tick = element("i", { class: `usual ${side}` }, element("span", {}, "baseline"));
    line.append(sized(tick, { value: baseline.value / end }));
  }
  if (before) {
    line.append(sized(element("i", { class: "point earlier" }), { value: before.value / end }));
  }
  line.append(sized(element("i", { class: "point" }), { value: now.value / end }));
  const ends = [0, end].map((level) => element("span", {}, axisLabel(level)));
  return [line, element("div", { class: "scale-ends note" }, ...ends)];
}

/** @param {Estimate} estimate */
function isKnown({ lower, upper }) {
  return upper <= 2 * lower;
}

/**
 * The ratio of two estimates, or nothing if it is 0 ÷ 0.
 * @param {Estimate} score
 * @param {Estimate} baseline
 */
function ratioOf(score, baseline) {
  if (baseline.upper === 0) return undefined;
  return {
    value: score.value / baseline.value,
    lower: score.lower / baseline.upper,
    upper: score.upper === 0 ? 0 : score.upper / baseline.lower,
  };
}

/**
 * Says whether the source is close, and no more than the two intervals allow. Hitting times are
 * compared by the steps that they save.
 * @param {Estimate} score
 * @param {Estimate} baseline
 * @param {number} [horizon] what a hitting time is cut off at
 */
export function verdictOf(score, baseline, horizon) {
  /** @type {(estimate: Estimate) => Estimate} */
  const nearness = (estimate) => (horizon === undefined ? estimate : {
    value: horizon - estimate.value,
    lower: horizon - estimate.upper,
    upper: horizon - estimate.lower,
  });
  if (nearness(score).upper === 0) return "Out of reach.";
  const ratio = ratioOf(nearness(score), nearness(baseline));
  if (!ratio) return "";
  const [least, most] = isKnown(ratio) ? [ratio.value, ratio.value] : [ratio.lower, ratio.upper];
  if (least >= VERY_CLOSE) return "Very close.";
  if (least >= CLOSE) return "Close.";
  if (most <= 1 / CLOSE) return "Far.";
  return isKnown(ratio) ? "About average." : "Too uncertain to call close or far.";
}

/**
 * Says no more about the ratio than the two intervals allow.
 * @param {Estimate} score
 * @param {Estimate} baseline the same from a random node
 * @param {boolean} isTime
 */
export function describeBaseline(score, baseline, isTime) {
  const known = isKnown(baseline);
  if (isTime) return known ? `From a random node it is ${figure(baseline.value, 4)}.` : "";
  const ratio = ratioOf(score, baseline);
  if (!ratio) return "";
  let times;
  if (isKnown(ratio)) times = figure(ratio.value, 2);
  else if (ratio.lower > 1) times = `At least ${Math.floor(ratio.lower)}`;
  else if (ratio.upper < 1) times = "Under 1";
  else return "";
  return `${times}× the score from a random node${known ? `, ${figure(baseline.value)}` : ""}.`;
}

/**
 * @param {import("./api.js").Answer} answer
 * @param {import("./question.js").Question} question
 * @param {Promise<Estimate>} coming the baseline, which the score neither waits for nor fails with
 * @param {Estimate} [before] the same score on an earlier version
 */
export function drawScore(answer, question, coming, before) {
  const { results: [now], converged, method, stats, version } = answer;
  const headline = element("div", { class: "headline" },
    element("span", { class: "value", title: String(now.value) }, figure(now.value, 4)));
  if (before) headline.append(change(now, before));
  const drawing = element("div", { "aria-hidden": "true" }, ...scale(now, before));
  const comparison = paragraph("baseline");
  const horizon = horizonOf(question);
  coming.then((baseline) => {
    if (isKnown(baseline)) drawing.replaceChildren(...scale(now, before, baseline));
    comparison.append(element("strong", {}, verdictOf(now, baseline, horizon)), " ",
      describeBaseline(now, baseline, horizon !== undefined));
  }, () => {
    comparison.append(now.upper === 0 ? element("strong", {}, "Out of reach.")
      : "No baseline was found in time to compare it with.");
  });
  const parts = [
    headline,
    comparison,
    drawing,
    paragraph("interval", interval(now), method === "exact" ? "" : ", with 99% confidence"),
  ];
  if (!converged) {
    parts.push(paragraph("warning", "A limit ended the query early, so the interval is wide."));
  }
  return [
    ...parts,
    paragraph("note", measureOf(question).meaning),
    paragraph("note", `Method ${method} · ${figure(stats.ms, 2)} ms · version ${version}`),
  ];
}
