// Writes a request as a curl command and as SQL. Whatever a name holds, it stays data when pasted.

/** @typedef {import("./api.js").Request} Request */

// Characters that a terminal acts on, or that would hide what the text says.
const INVISIBLE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

/**
 * One line, with spaces at which it can wrap.
 * @param {unknown} value
 */
function json(value) {
  const line = JSON.stringify(value, null, 1).replace(/,\n */g, ", ").replace(/\n */g, "");
  return line.replace(INVISIBLE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** @param {string} text */
function shellWord(text) {
  return `'${text.replace(/'/g, "'\\''")}'`;
}

/** @param {unknown} text */
function sqlText(text) {
  return `'${String(text).replace(/'/g, "''")}'`.replace(INVISIBLE,
    (character) => `' || char(${character.charCodeAt(0)}) || '`);
}

/**
 * @param {Request} request
 * @param {boolean} withToken the token itself is never shown
 */
export function asCurl({ op, ...fields }, withToken) {
  const url = new URL(`v1/${op}`, location.href).href;
  return [
    `curl ${/^[\w:/.-]+$/.test(url) ? url : shellWord(url)}`,
    ...(withToken ? ['-H "Authorization: Bearer $BIWALK_TOKEN"'] : []),
    `-d ${shellWord(json(fields))}`,
  ].join(" \\\n  ");
}

/** @param {Record<string, unknown>} edit */
function editAsSql(edit) {
  const [source, target, type] = [edit.source, edit.target, edit.type || ""].map(sqlText);
  if (edit.do === "remove") {
    return `DELETE FROM g\nWHERE source = ${source} AND target = ${target} AND type = ${type};`;
  }
  return "INSERT INTO g(source, target, weight, type)\n" +
    `VALUES (${source}, ${target}, ${edit.weight}, ${type});`;
}

/** @param {Request} request */
export function asSql(request) {
  const { op, source, target, k, edits, ...rest } = request;
  if (Array.isArray(edits)) return edits.map(editAsSql).join("\n");
  const options = sqlText(json(rest));
  if (op === "score" && source && !rest.by_step) {
    return `SELECT * FROM biwalk_scores('g', ${sqlText(source)}, json_array(${sqlText(target)}),` +
      `\n  ${options});`;
  }
  if (op === "top" && source) {
    return `SELECT * FROM biwalk_top('g', ${sqlText(source)}, ${k},\n  ${options});`;
  }
  return `SELECT biwalk_call('g',\n  ${sqlText(json(request))});`;
}
