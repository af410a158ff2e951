// The community around a node: its conductance, and a drawing of its members and their edges.

import { button, element, paragraph, sized, svgElement } from "./dom.js";
import { count, figure, percent } from "./format.js";
import { linksRequest, membersRequest } from "./question.js";

/**
 * @typedef {import("./question.js").Question} Question
 * @typedef {import("./api.js").Community} Community
 * @typedef {import("./api.js").Request} Request
 * @typedef {{name: string, leaving: number, links: number[]}} Member `links` has the chance of a
 *   step to each member that is drawn, and `leaving` that of a step out of the community
 */

const MOST_DRAWN = 30;
const ROW_HEIGHT = 22;
const RING_WIDTH = 0.46; // of the drawing's; the names have the rest

/**
 * The members to draw, the seed first if it is one.
 * @param {Community} community
 * @param {Question} question
 * @param {(request: Request) => Promise<import("./api.js").Answer>} call
 * @returns {Promise<Member[]>}
 */
async function fetchMembers({ nodes }, question, call) {
  const seed = question.source || question.target;
  const nearest = nodes.length <= MOST_DRAWN ? nodes
    : (await call(membersRequest(question, nodes, MOST_DRAWN))).results.map(({ target }) => target);
  const names = [...new Set(nodes.includes(seed) ? [seed, ...nearest] : nearest)]
    .slice(0, MOST_DRAWN);
  const { results } = await call(linksRequest(question, names, nodes));
  const width = names.length + 1;
  return names.map((name, row) => {
    const chances = results.slice(row * width, (row + 1) * width).map(({ value }) => value);
    const leaving = 1 - chances[names.length];
    return { name, leaving: leaving < 1e-9 ? 0 : leaving, links: chances.slice(0, -1) };
  });
}

/**
 * An order in which each member follows those that it is most tied to, so that edges are short.
 * @param {Member[]} members
 */
function ringOrder(members) {
  const order = [0];
  const pull = members.map(() => 0);
  while (order.length < members.length) {
    const last = order[order.length - 1];
    members.forEach(({ links }, index) => {
      pull[index] = order.includes(index) ? -1 : pull[index] / 2 + links[last];
    });
    order.push(pull.indexOf(Math.max(...pull)));
  }
  return order;
}

/**
 * Down the left side of an ellipse and up the right, a row for each, so that no names collide.
 * @param {number} place
 * @param {number} rows
 */
function position(place, rows) {
  const onLeft = place < rows;
  const y = ((onLeft ? place : 2 * rows - 1 - place) + 0.5) / rows;
  const reach = RING_WIDTH * Math.sqrt(y * (1 - y));
  return { x: onLeft ? 0.5 - reach : 0.5 + reach, y, onLeft };
}

/**
 * @param {Member[]} members
 * @param {Question} question
 * @param {(change: Partial<Question>) => void} ask
 */
function drawRing(members, { source, target }, ask) {
  const order = ringOrder(members);
  const rows = Math.ceil(members.length / 2);
  const places = members.map((_, index) => position(order.indexOf(index), rows));
  const edges = svgElement("svg", {
    viewBox: "0 0 1 1", preserveAspectRatio: "none", "aria-hidden": "true",
  });
  members.forEach(({ name, links }, one) => links.forEach((chance, other) => {
    if (other <= one || chance === 0) return;
    const [from, to] = [places[one], places[other]];
    const bend = [from.x + to.x, from.y + to.y].map((sum) => 0.25 + sum / 4);
    edges.append(svgElement("path", {
      d: `M${from.x} ${from.y}Q${bend.join(" ")} ${to.x} ${to.y}`,
      class: name === (source || target) ? "own" : "",
    }));
  }));
  const names = order.map((index) => {
    const { name, leaving } = members[index];
    const { x, y, onLeft } = places[index];
    const role = name === source ? "source" : name === target ? "target" : "";
    const title = `${name}: ${leaving > 0 ? percent(leaving) : "none"} of its edges' weight leaves`;
    const member = button(
      { class: `member ${onLeft ? "left" : "right"} ${role}`, title, "data-key": name },
      () => ask(source ? { target: name } : { source: name }),
      element("i", { class: "pie" }), element("span", { class: "name" }, name));
    return sized(member, { x, y, leaving });
  });
  const ring = element("div", { class: "ring" }, edges, ...names);
  ring.style.setProperty("--height", `${Math.max(rows, 4) * (rows < 8 ? 1.5 : 1) * ROW_HEIGHT}px`);
  return ring;
}

/** @param {number} weight */
function amount(weight) {
  return Number.isSafeInteger(weight) ? weight.toLocaleString("en") : figure(weight);
}

/**
 * @param {Community} community
 * @param {Question} question
 * @param {(request: Request) => Promise<import("./api.js").Answer>} call
 * @param {(change: Partial<Question>) => void} ask
 */
export async function drawCommunity(community, question, call, ask) {
  const { nodes, conductance, cut, volume, converged } = community;
  if (volume === 0) {
    const reason = nodes.length > 0 ? "This node has no edges to follow."
      : "This node alone has over half of the graph's volume.";
    return [paragraph("empty", converged ? reason : "A limit ended the search too early.")];
  }
  const members = await fetchMembers(community, question, call);
  const notes = [
    "The share of the members' edges, by weight, that leads out: lower is tighter.",
    "The orange of each pie is the same for one member. Edges count both ways.",
  ];
  if (members.length < nodes.length) notes.push(`The nearest ${members.length} are drawn.`);
  if (question.path.trim()) notes.push("A community takes no cycle of types, so all types count.");
  const summary = element("div", { class: "summary" },
    element("div", { class: "headline" },
      element("span", { class: "value", title: String(conductance) }, figure(conductance)),
      "conductance"),
    sized(element("div", { class: "split", "aria-hidden": "true" }), { leaving: conductance }),
    paragraph("sizes",
      `${count(nodes.length, "node")} · cut ${amount(cut)} of volume ${amount(volume)}`),
    paragraph("note", notes.join(" ")));
  if (!converged) {
    summary.append(paragraph("warning", "A limit ended the search, so a tighter one may exist."));
  }
  return [summary, drawRing(members, question, ask)];
}
