// Writes a request as a curl command and as SQL. Whatever a name holds, it stays data when pasted.

/** @typedef {import("./api.js").Request} Request */

// Characters that a terminal acts on, or that would hide what the text says.
const INVISIBLE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

// The shell says what is missing, where a comment would not survive every shell's prompt.
const TOKEN_HEADER = '-H "Authorization: Bearer ${BIWALK_TOKEN:?set it to the server token}"';
const SQL_SETUP =
  ".load build/biwalk\nCREATE VIRTUAL TABLE IF NOT EXISTS g USING biwalk('STORE');\n";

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
    ...(withToken ? [TOKEN_HEADER] : []),
    `-d ${shellWord(json(fields))}`,
  ].join(" \\\n  ");
}

/** @param {Record<string, unknown>} edit */
function editAsSql(edit) {
  if (edit.do === "remove_node") return `SELECT biwalk_remove_node('g', ${sqlText(edit.node)});`;
  const [source, target, type] = [edit.source, edit.target, edit.type || ""].map(sqlText);
  const where = `\nWHERE source = ${source} AND target = ${target} AND type = ${type};`;
  if (edit.do === "remove") return `DELETE FROM g${where}`;
  if (edit.do === "subtract") return `UPDATE g SET weight = weight - ${edit.weight}${where}`;
  return `INSERT ${edit.do === "set" ? "OR REPLACE " : ""}INTO g(source, target, weight, type)\n` +
    `VALUES (${source}, ${target}, ${edit.weight}, ${type});`;
}

/** @param {Request} request */
function statementsFor(request) {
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

/**
 * A whole script for the sqlite3 shell.
 * @param {Request} request
 */
export function asSql(request) {
  return SQL_SETUP + statementsFor(request);
}
