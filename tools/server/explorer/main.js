// Joins the parts of the page. The question lives in the address, so that Back and links work.

import { ApiError, call, hasToken, isReadOnly, messageOf, session, setToken } from "./api.js";
import { drawCommunity } from "./community.js";
import { button, element, find, paragraph } from "./dom.js";
import { Editor } from "./editor.js";
import { count, figure } from "./format.js";
import { drawLengths } from "./lengths.js";
import { drawNearest, nearestTitle } from "./nearest.js";
import { Panel } from "./panel.js";
import { drawParts } from "./parts.js";
import { drawPaths } from "./paths.js";
import {
  additiveMeasure, baselineRequest, communityRequest, fromHash, lengthsRequest, measureOf,
  nearestRequest, partsRequest, pathsRequest, recommendations, scoreRequest, toHash, turnedCycle,
} from "./question.js";
import { QuestionForm } from "./question_form.js";
import { RequestLog } from "./request_log.js";
import { drawScore } from "./score.js";

/**
 * @typedef {import("./question.js").Question} Question
 * @typedef {import("./api.js").Estimate} Estimate
 */

// How far down the window an answer may begin and still be seen.
const LOWEST_ANSWER = 0.75;

const log = new RequestLog();
const form = new QuestionForm(ask);
const editor = new Editor(log, load);
const score = new Panel("score", "Score", log);
const parts = new Panel("parts", "Parts", log);
const lengths = new Panel("lengths", "Lengths", log);
const paths = new Panel("paths", "Paths", log);
const nearest = new Panel("nearest", "Nearest", log);
const community = new Panel("community", "Community", log);
const editEffect = find("edit-effect", HTMLElement);

/** @type {import("./api.js").Info} */
let graph = { version: 0, directed: false, nodes: 0, edges: 0, types: [], edges_by_type: {} };
/** @type {{request: string, version: number, now: Estimate, before?: Estimate} | undefined} */
let lastScore;

/** @param {"explorer" | "login" | "offline"} id */
function showOnly(id) {
  for (const each of ["explorer", "login", "offline"]) find(each, HTMLElement).hidden = each !== id;
}

/** @param {Partial<Question>} change */
function ask(change) {
  const before = fromHash(location.hash);
  const hash = toHash({ ...before, ...change });
  if (hash !== toHash(before)) history.pushState(null, "", hash);
  answer();
  // The card that was picked from can be far from the one that answers, above all on a phone.
  const { source, target } = fromHash(hash);
  if (source === before.source && target === before.target) return;
  const title = find(source && target ? "score-title" : "nearest-title", HTMLElement);
  const { top } = title.getBoundingClientRect();
  if (top < 0 || top > innerHeight * LOWEST_ANSWER) title.parentElement?.scrollIntoView();
}

/**
 * Remembers a score, and returns what the same request gave on an earlier version.
 * @param {string} request
 * @param {import("./api.js").Answer} reply
 */
function earlierScore(request, { version, results: [now] }) {
  let before;
  if (lastScore && lastScore.request === request) {
    before = lastScore.version === version ? lastScore.before : lastScore.now;
  }
  lastScore = { request, version, now, before };
  return before;
}

/**
 * Where the direction of the edges may be why nothing was found, offers another.
 * @param {Question} question
 * @param {unknown[]} found
 */
function offerOtherWay(question, found = []) {
  if (found.length > 0 || !graph.directed) return [];
  if (question.path.trim()) {
    const path = turnedCycle(question);
    return [button({}, () => ask({ path }), `Try ${path}`)];
  }
  if (question.direction === "both") return [];
  return [button({}, () => ask({ direction: "both" }), "Follow edges both ways")];
}

/** @param {Question} question */
function offerRecommendations(question) {
  const title = "Three steps: to what the source has, to others who have it, to what they have";
  const offers = question.source ? recommendations(question, graph) : [];
  return offers.length === 0 ? [] : [element("div", { class: "offers" },
    ...offers.map(({ label, change }) => button({ title }, () => ask(change), label)))];
}

/** @param {Question} question */
function answerCommunity(question) {
  const seed = question.source || question.target;
  find("community-title", HTMLElement).textContent = seed ? `Community of ${seed}` : "Community";
  find("size-field", HTMLElement).hidden = !seed;
  if (!seed) return community.clear("The group around a node that the fewest edges leave.");
  community.load(communityRequest(question),
    (/** @type {import("./api.js").Community} */ reply, more) =>
      drawCommunity(reply, question, more, ask));
}

/** @param {Question} question */
function answerPair(question) {
  const request = scoreRequest(question);
  const measure = additiveMeasure(question);
  const whole = measure === question.measure ? "the score" : "the hit probability";
  score.load(request,
    (reply, more) => {
      const before = earlierScore(JSON.stringify(request), reply);
      // On a small screen the score is out of sight of the form that changes it.
      if (before) {
        editEffect.textContent =
          `The score was ${figure(before.value, 4)} and is ${figure(reply.results[0].value, 4)}.`;
      }
      const baseline = baselineRequest(question, graph);
      log.record("Baseline", baseline);
      return drawScore(reply, question, more(baseline).then(({ results }) => results[0]), before);
    },
    (error) => [paragraph("error", messageOf(error))]);
  parts.load(partsRequest(question),
    (reply) => drawParts(reply, whole, (target) => ask({ target })));
  lengths.load(lengthsRequest(question), (reply) => drawLengths(reply, measure === "hit"));
  paths.load(pathsRequest(question), (reply) => [
    ...drawPaths(reply, whole, (target) => ask({ target })),
    ...offerOtherWay(question, reply.paths),
  ]);
}

function answer() {
  const question = fromHash(location.hash);
  const { source, target } = question;
  const hasPair = source !== "" && target !== "";
  find("explorer", HTMLElement).classList.toggle("unpaired", !hasPair);
  form.show(question);
  editor.follow(question);
  editEffect.textContent = "";
  document.title = hasPair ? `${source} → ${target} · biwalk` : "biwalk explorer";
  find("score-title", HTMLElement).textContent =
    measureOf(question).title + (hasPair ? `: ${source} → ${target}` : "");
  find("nearest-title", HTMLElement).textContent = nearestTitle(question);

  if (hasPair) {
    answerPair(question);
  } else {
    const missing = source ? "a target" : target ? "a source" : "a source and a target";
    log.record("Baseline", undefined);
    score.clear(graph.nodes === 0
      ? "This graph is empty. Add an edge below, or load a file with biwalk import."
      : `Pick ${missing} to see how near they are. Type a name, or choose one from the list.`);
    parts.clear("Which of the source's neighbors the score comes through.");
    lengths.clear("How likely a walk is to be at the target, step by step.");
    paths.clear("The routes from the source to the target that matter most.");
  }
  if (graph.nodes === 0) {
    nearest.clear("No nodes yet.");
  } else {
    nearest.load(nearestRequest(question),
      (reply) => [
        ...drawNearest(reply, question, ask), ...offerOtherWay(question, reply.results),
        ...offerRecommendations(question),
      ],
      (error) => [paragraph(hasPair ? "empty" : "error", messageOf(error))]);
  }
  answerCommunity(question);
}

/** Reads the facts of the store, and then answers the question. */
async function load() {
  try {
    /** @type {[import("./api.js").Info, boolean]} */
    const [info, readOnly] = await Promise.all([call({ op: "info" }), isReadOnly()]);
    find("facts", HTMLElement).textContent = [
      count(info.nodes, "node"), count(info.edges, "edge"),
      info.directed ? "directed" : "undirected", `version ${info.version}`,
      ...(info.table ? [`follows ${info.table}`] : readOnly ? ["read-only"] : []),
    ].join(" · ");
    graph = info;
    form.adapt(info);
    editor.adapt(info, readOnly);
    showOnly("explorer");
    answer();
  } catch (error) {
    if (error instanceof ApiError && error.code === "unauthorized") return;
    find("offline-reason", HTMLElement).textContent = messageOf(error);
    showOnly("offline");
  }
}

session.addEventListener("unauthorized", () => {
  find("login-status", HTMLElement).textContent = hasToken() ? "That token was refused." : "";
  showOnly("login");
  find("token", HTMLInputElement).focus();
});
find("login", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  const field = find("token", HTMLInputElement);
  setToken(field.value.trim());
  field.value = "";
  load();
});
find("reconnect", HTMLButtonElement).addEventListener("click", load);
addEventListener("popstate", answer);
load();
