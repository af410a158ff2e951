// The score, split by where its walks go first.

import { button, element, paragraph, sized } from "./dom.js";
import { interval, percent } from "./format.js";

/**
 * @param {import("./api.js").Answer} answer
 * @param {string} whole what the parts add up to, such as "the score"
 * @param {(name: string) => void} onPick
 */
export function drawParts({ results: [score], parts = [], complete }, whole, onPick) {
  if (parts.length === 0) {
    return [paragraph("empty", complete === false
      ? "A limit ended the search before it found a part."
      : "No step from the source was found to add to this score.")];
  }
  const sum = parts.reduce((total, { value }) => total + value, 0);
  // An estimated score can fall short of the sum of its estimated parts.
  const total = Math.max(score.value, sum);
  const rows = parts.map((part) => {
    const title = `Through ${part.node}: ${interval(part)}`;
    const pick = button({ class: "pick", title, "data-key": part.node }, () => onPick(part.node),
      element("span", { class: "name" }, part.node),
      element("span", { class: "figure" }, percent(part.value / total)));
    return element("li", {}, sized(pick, { value: part.value / total }));
  });
  const subject = parts.length === 1 ? "this node" : `these ${parts.length}`;
  let caveat = parts[0].upper > 2 * parts[0].lower ? " Shares of so small a score are rough." : "";
  if (complete === false) caveat = " A limit ended the search, so the shares are rough.";
  return [
    element("ol", { class: "ranking" }, ...rows),
    paragraph("note", `Walks that go first from ${score.source} to ${subject} make up ` +
      `${percent(sum / total)} of ${whole}.${caveat}`),
  ];
}
