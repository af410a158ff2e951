// The drawing of the paths that explain a score.

import { button, element, paragraph, svgElement } from "./dom.js";
import { figure, percent } from "./format.js";

// These two match figures.css.
const LANE_HEIGHT = 40;
const FAN_WIDTH = 48;

const ROOM_FOR_ENDS = 400;
const ROOM_FOR_NODE = 100;

/**
 * Curves between one end of the paths and each lane.
 * @param {number[]} widths
 * @param {boolean} outwards
 */
function fan(widths, outwards) {
  const height = widths.length * LANE_HEIGHT;
  const drawing =
    svgElement("svg", { class: "fan", height: String(height), "aria-hidden": "true" });
  widths.forEach((width, lane) => {
    const ends = [height / 2, (lane + 0.5) * LANE_HEIGHT];
    const [from, to] = outwards ? ends : ends.reverse();
    const bend = FAN_WIDTH / 2;
    drawing.append(svgElement("path", {
      d: `M0 ${from}C${bend} ${from} ${bend} ${to} ${FAN_WIDTH} ${to}`,
      "stroke-width": String(width),
    }));
  });
  return drawing;
}

/**
 * Draws lanes while they fit, and chains that wrap when they do not.
 * @param {HTMLElement} flow
 * @param {number} neededWidth
 */
function stackWhenNarrow(flow, neededWidth) {
  new ResizeObserver((_, observer) => {
    if (!flow.isConnected) return observer.disconnect();
    requestAnimationFrame(() => flow.classList.toggle("stacked", flow.clientWidth < neededWidth));
  }).observe(flow);
}

/**
 * @param {import("./api.js").Answer} answer
 * @param {string} whole what the paths add up to, such as "the score"
 * @param {(name: string) => void} onPick
 */
export function drawPaths({ results: [score], paths = [], complete }, whole, onPick) {
  if (paths.length === 0) {
    return [paragraph("empty", complete === false
      ? "A limit ended the search before it found a path."
      : "No path from the source to the target counts towards this score.")];
  }
  const { source, target } = score;
  const sum = paths.reduce((total, { value }) => total + value, 0);
  // An estimated score can fall short of what its paths are known to add.
  const total = Math.max(score.value, sum);
  // An even number of pixels keeps a lane and its curves in line.
  const widths = paths.map(({ value }) => 2 + 2 * Math.round(3 * value / paths[0].value));

  /** @param {string} name */
  const role = (name) => (name === source ? "source" : name === target ? "target" : "");
  /** @type {(name: string, kind?: string) => HTMLElement} */
  const end = (name, kind = "") =>
    element("span", { class: `node ${role(name)} ${kind}`, title: name }, name);
  /** @param {string} kind */
  const link = (kind) => element("i", { class: `link ${kind}` });
  /** @type {(node: HTMLElement, kind?: string) => HTMLElement} */
  const hop = (node, kind = "") => element("span", { class: `hop ${kind}` }, link("arrow"), node);

  const lanes = paths.map(({ nodes, value }, index) => {
    const lane = element("li", { class: "lane" },
      element("span", { class: "share", title: `Adds ${figure(value)}` }, percent(value / total)),
      end(source, "end"));
    for (const name of nodes.slice(1, -1)) {
      const attributes = { class: `node ${role(name)}`, title: `Make ${name} the target` };
      lane.append(hop(button(attributes, () => onPick(name), name)));
    }
    if (nodes.length > 1) lane.append(link(""), hop(end(target), "end"));
    else lane.append(link(""), element("span", { class: "note" }, "\u00a0no step\u00a0"), link(""));
    lane.style.setProperty("--thickness", `${widths[index]}px`);
    return lane;
  });

  const flow = element("div", { class: "flow" },
    end(source), fan(widths, true), element("ol", { class: "lanes" }, ...lanes),
    fan(widths, false), end(target));
  const stops = Math.max(1, ...paths.map(({ nodes }) => nodes.length - 2));
  stackWhenNarrow(flow, ROOM_FOR_ENDS + stops * ROOM_FOR_NODE);

  const subject = paths.length === 1 ? "This path makes" : `These ${paths.length} paths make`;
  const caveat = complete === false ? " A limit ended the search, so better ones may exist." : "";
  return [flow, paragraph("note", `${subject} up ${percent(sum / total)} of ${whole}.${caveat}`)];
}
