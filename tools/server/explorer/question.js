// What the user asks, and the requests that answer it.

/** @typedef {import("./api.js").Request} Request */

/**
 * @typedef {object} Measure
 * @property {string} title
 * @property {"damping" | "time" | "steps" | "weights"} field its parameter
 * @property {string} initial
 * @property {string} meaning
 */

/** @type {Map<string, Measure>} */
export const MEASURES = new Map([
  ["pagerank", {
    title: "PageRank", field: "damping", initial: "0.85",
    meaning: "The share of its time that a walk spends at the target, if it keeps starting over.",
  }],
  ["heat", {
    title: "Heat kernel", field: "time", initial: "5",
    meaning: "The chance that a walk of random length, with this mean, ends at the target.",
  }],
  ["transition", {
    title: "Transition", field: "steps", initial: "3",
    meaning: "The chance that a walk is at the target after exactly this many steps.",
  }],
  ["diffusion", {
    title: "Diffusion", field: "weights", initial: "0, 0.5, 0.3, 0.2",
    meaning: "The chance of being at the target after 0, 1, 2… steps, summed with these weights.",
  }],
  ["hit", {
    title: "Hit probability", field: "steps", initial: "10",
    meaning: "The chance that a walk reaches the target within this many steps.",
  }],
  ["hitting_time", {
    title: "Hitting time", field: "steps", initial: "10",
    meaning: "The mean number of steps to the target, counting up to this many. Lower is nearer.",
  }],
  ["stationary", {
    title: "Stationary", field: "steps", initial: "20",
    meaning: "The chance that a lazy walk is at the target after this many steps.",
  }],
]);

// Every part is text, as it is in the form and in the address. `type` is a name in JSON, because
// the empty name is a type too.
const BLANK = {
  source: "", target: "", measure: "pagerank", parameter: "", direction: "out",
  accuracy: "", type: "", path: "", distant: "", popularity: "0", size: "30",
};

/** @typedef {typeof BLANK} Question */

const PARTS = /** @type {(keyof Question)[]} */ (Object.keys(BLANK));
const CHART_STEPS = { usual: 10, most: 40 };
// What the user did not ask for must not keep the server busy for long.
const SUGGESTION_MS = 2000;
const MOST_RECOMMENDATIONS = 3;

/** @param {Question} question */
export function measureOf(question) {
  return /** @type {Measure} */ (MEASURES.get(question.measure));
}

/** @param {string} hash */
export function fromHash(hash) {
  const given = new URLSearchParams(hash.replace(/^#/, ""));
  const question = { ...BLANK };
  for (const part of PARTS) question[part] = given.get(part) || BLANK[part];
  if (!MEASURES.has(question.measure)) question.measure = BLANK.measure;
  try {
    JSON.parse(question.type);
  } catch {
    question.type = "";
  }
  return question;
}

/** @param {Question} question */
export function toHash(question) {
  const changed = PARTS.filter((part) => question[part] !== BLANK[part]);
  return `#${new URLSearchParams(changed.map((part) => [part, question[part]]))}`;
}

/**
 * Text that is no number goes as it is, for the server to say what is wrong with it.
 * @param {string} text
 */
function number(text) {
  return text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** @param {string} text */
function list(text) {
  return text.split(",").map((item) => item.trim()).filter(Boolean);
}

/** @param {Question} question */
function parameterOf(question) {
  const { field, initial } = measureOf(question);
  const text = question.parameter || initial;
  return field === "weights" ? list(text).map(number) : number(text);
}

/**
 * The fields that choose the edges and the accuracy.
 * @param {Question} question
 */
function walkFields({ direction, type, path, accuracy }) {
  /** @type {Record<string, unknown>} */
  const fields = {};
  if (list(path).length > 0) {
    fields.path = list(path);
  } else {
    if (direction !== BLANK.direction) fields.direction = direction;
    if (type) fields.types = [JSON.parse(type)];
  }
  if (accuracy === "exact") fields.method = "exact";
  else if (accuracy) fields.epsilon = number(accuracy);
  return fields;
}

/** @param {Question} question */
function measureFields(question) {
  const { measure } = question;
  return { measure, [measureOf(question).field]: parameterOf(question), ...walkFields(question) };
}

/**
 * A hitting time is no sum over paths, so its hit probability stands in.
 * @param {Question} question
 */
export function additiveMeasure({ measure }) {
  return measure === "hitting_time" ? "hit" : measure;
}

/**
 * Walks that end at their target can rank sources but not targets, so there PageRank stands in.
 * @param {Question} question
 */
export function rankingMeasure(question) {
  const measure = additiveMeasure(question);
  return measure === "hit" && question.source ? "pagerank" : measure;
}

/** @type {(question: Question) => Request} */
export const scoreRequest = (question) => ({
  op: "score", source: question.source, target: question.target, ...measureFields(question),
});

/**
 * The same score from a random node of those that can take the first step, as the source can. It is
 * about 1 / nodes, so the usual `delta` is too coarse.
 * @type {(question: Question, info: import("./api.js").Info) => Request}
 */
export const baselineRequest = (question, { nodes }) => ({
  op: "score", target: question.target, skip_dead_ends: true, ...measureFields(question),
  delta: 10 ** -Math.ceil(Math.log10(100 * Math.max(nodes, 1e4))), timeout_ms: SUGGESTION_MS,
});

/**
 * What a hitting time is cut off at. Nothing for another measure.
 * @param {Question} question
 */
export function horizonOf(question) {
  return question.measure === "hitting_time" ? Number(parameterOf(question)) : undefined;
}

/**
 * The questions that recommend: from the source to what it has, to the others who have that, and to
 * what they have. A cycle that was typed in is offered as it is.
 * @param {Question} question
 * @param {import("./api.js").Info} info
 * @returns {{label: string, change: Partial<Question>}[]}
 */
export function recommendations(question, { edges_by_type: counts, directed }) {
  const walk = { measure: "transition", parameter: "", distant: "yes" };
  const cycle = list(question.path);
  const asked =
    question.measure === walk.measure && parameterOf(question) === 3 && question.distant !== "";
  if (cycle.length > 0) return asked ? [] : [{ label: "Recommend along this cycle", change: walk }];
  // The field for a cycle cannot hold the other names.
  const types = Object.keys(counts)
    .filter((type) => counts[type] > 0 && /^[^^]/.test(type) && list(type)[0] === type)
    .sort((one, other) => counts[other] - counts[one]).slice(0, MOST_RECOMMENDATIONS);
  if (types.length > 0) {
    return types.map((type) =>
      ({ label: `Recommend by ${type}`, change: { ...walk, path: `${type}, ^${type}` } }));
  }
  if (asked && (!directed || question.direction === "both")) return [];
  return [{ label: "Recommend", change: { ...walk, ...(directed && { direction: "both" }) } }];
}

/**
 * The same cycle from its other end, for a source that cannot take its first step.
 * @param {Question} question
 */
export function turnedCycle({ path }) {
  return list(path).map((step) => (step.startsWith("^") ? step.slice(1) : `^${step}`)).join(", ");
}

// About a second of searching. The best paths found by then are worth showing.
const PATHS_WORK = 16e6;

/** @type {(question: Question) => Request} */
export const pathsRequest = (question) => ({
  op: "explain", source: question.source, target: question.target, max_work: PATHS_WORK,
  ...measureFields({ ...question, measure: additiveMeasure(question) }),
});

/** @type {(question: Question) => Request} */
export const partsRequest = (question) => ({ ...pathsRequest(question), by: "first_step" });

/** @type {(question: Question) => Request} */
export const lengthsRequest = (question) => {
  const parameter = parameterOf(question);
  const ownSteps = measureOf(question).field === "steps" && typeof parameter === "number";
  return {
    op: "score", source: question.source, target: question.target,
    measure: additiveMeasure(question) === "hit" ? "hit" : "transition",
    steps: ownSteps ? Math.min(parameter, CHART_STEPS.most) : CHART_STEPS.usual,
    by_step: true, ...walkFields(question),
  };
};

/** @type {(question: Question) => Request} */
export const nearestRequest = (question) => {
  const { source, target, distant, popularity } = question;
  // With no node chosen, a rough global ranking gives somewhere to start.
  if (!source && !target) return { op: "top", k: 10, timeout_ms: SUGGESTION_MS };
  const measure = rankingMeasure(question);
  const parameter = measure === additiveMeasure(question) ? question.parameter : "";
  return {
    op: "top", ...(source ? { source } : { target }), k: 10,
    exclude: distant ? "neighbors" : "self", ...measureFields({ ...question, measure, parameter }),
    ...(popularity === BLANK.popularity ? {} : { degree_power: number(popularity) }),
  };
};

/**
 * A community follows edges both ways, so of the choices of edges only the type applies.
 * @param {Question} question
 */
function communityEdges({ type, path }) {
  return type && list(path).length === 0 ? { types: [JSON.parse(type)] } : {};
}

/**
 * PageRank stands in for every measure but the heat kernel.
 * @param {Question} question
 */
function communityFields(question) {
  const { source, target, measure } = question;
  const own = measure === "pagerank" || measure === "heat";
  return {
    source: source || target,
    ...(own ? { measure, [measureOf(question).field]: parameterOf(question) } : {}),
    ...communityEdges(question), timeout_ms: SUGGESTION_MS,
  };
}

/** @type {(question: Question) => Request} */
export const communityRequest = (question) => ({
  op: "cluster", ...communityFields(question), max_size: number(question.size),
});

/**
 * The `k` members that are nearest for their degree.
 * @type {(question: Question, members: string[], k: number) => Request}
 */
export const membersRequest = (question, members, k) => ({
  op: "top", ...communityFields(question), direction: "both", among: members, degree_power: 1, k,
});

/**
 * The chance of one step from each of `drawn` to each of them, and then to any of `members`.
 * @type {(question: Question, drawn: string[], members: string[]) => Request}
 */
export const linksRequest = (question, drawn, members) => ({
  op: "score", sources: drawn,
  targets: [...drawn, Object.fromEntries(members.map((name) => [name, 1]))],
  measure: "transition", steps: 1, direction: "both", method: "exact", ...communityEdges(question),
});
