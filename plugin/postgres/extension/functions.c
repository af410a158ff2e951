/* The SQL functions. Each turns its arguments into a request, which the follower validates. */
#include "client.h"
#include "nodes.h"

#include <access/xact.h>
#include <access/xlog.h>
#include <access/xlog_internal.h>
#include <access/xlogrecovery.h>
#include <fmgr.h>
#include <funcapi.h>
#include <utils/builtins.h>
#include <utils/json.h>
#include <utils/memutils.h>
#include <utils/snapmgr.h>

PG_MODULE_MAGIC;
PG_FUNCTION_INFO_V1(biwalk_call);
PG_FUNCTION_INFO_V1(biwalk_scores);
PG_FUNCTION_INFO_V1(biwalk_top);

void _PG_init(void);
void _PG_init(void) {
  biwalk_define_settings();
}

static _Noreturn void refuse(const char* message) {
  ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("bad_request: %s", message));
}

/* A commit may be visible before it is flushed, and a follower is sent only what is. */
static XLogRecPtr flush_every_commit(void) {
  XLogRecPtr end = GetXLogInsertRecPtr();
  /* If the last record ends a page, the next place to insert is past the header of a new one. */
  const XLogRecPtr offset = end % XLOG_BLCKSZ;
  const bool begins_segment = XLogSegmentOffset(end, (XLogRecPtr)wal_segment_size) == offset;
  if (offset == (begins_segment ? SizeOfXLogLongPHD : SizeOfXLogShortPHD)) end -= offset;
  XLogFlush(end);
  return end;
}

/* A position after every commit that the query sees. Calls that see the same commits share one, so
 * that a join does not wait for each of its rows. */
static XLogRecPtr position_to_await(void) {
  static struct {
    TimestampTz statement;
    TimestampTz transaction;
    TransactionId xmax;
    uint32 running;
    XLogRecPtr position;
  } last;
  if (RecoveryInProgress()) return GetXLogReplayRecPtr(NULL);
  if (!ActiveSnapshotSet()) return flush_every_commit();
  Snapshot seen = GetActiveSnapshot();
  if (last.statement != GetCurrentStatementStartTimestamp() ||
      last.transaction != GetCurrentTransactionStartTimestamp() || last.xmax != seen->xmax ||
      last.running != seen->xcnt) {
    last.position = flush_every_commit();
    last.statement = GetCurrentStatementStartTimestamp();
    last.transaction = GetCurrentTransactionStartTimestamp();
    last.xmax = seen->xmax;
    last.running = seen->xcnt;
  }
  return last.position;
}

static bool has_member(Jsonb* object, const char* key) {
  return object != NULL && biwalk_member(&object->root, key) != NULL;
}

/* `members` is JSON text, in which each member comes after a comma. */
static Jsonb* ask(const char* graph, const char* op, StringInfo members, Jsonb* fields) {
  if (!has_member(fields, "wait_for")) {
    const XLogRecPtr position = position_to_await();
    appendStringInfo(members, ",\"wait_for\":\"%X/%X\"", LSN_FORMAT_ARGS(position));
  }
  const bool has_fields = fields != NULL && JB_ROOT_COUNT(fields) > 0;
  appendStringInfo(members, "%s%s", has_fields ? "," : "",
                   has_fields ? biwalk_json_text(fields) + 1 : "}");
  members->data[0] = '{';
  return biwalk_post(graph, op, members->data);
}

Datum biwalk_call(PG_FUNCTION_ARGS) {
  Jsonb* const request = PG_GETARG_JSONB_P(1);
  const JsonbValue* const given = biwalk_member(&request->root, "op");
  const bool is_text = given != NULL && given->type == jbvString;
  const char* const op =
      is_text ? pnstrdup(given->val.string.val, (Size)given->val.string.len) : "";
  /* It becomes part of a URL. */
  if (*op == '\0' || op[strspn(op, "abcdefghijklmnopqrstuvwxyz_")] != '\0') {
    refuse("the request must be a JSON object with the name of an op, such as {\"op\": \"info\"}");
  }
  PG_RETURN_JSONB_P(ask(text_to_cstring(PG_GETARG_TEXT_PP(0)), op, makeStringInfo(), request));
}

static Jsonb* options_of(FunctionCallInfo fcinfo) {
  if (PG_ARGISNULL(0)) refuse("the first argument must be the name of a graph, not NULL");
  if (PG_ARGISNULL(3)) return NULL;
  Jsonb* const options = PG_GETARG_JSONB_P(3);
  if (!JB_ROOT_IS_OBJECT(options)) {
    refuse("the options must be a JSON object, such as '{\"measure\": \"heat\"}'");
  }
  if (has_member(options, "by_step")) refuse("'by_step' has no column here; use biwalk_call");
  return options;
}

static void add_row(ReturnSetInfo* rows, JsonbContainer* result) {
  static const char* const kKeys[] = {"source", "target", "value", "lower", "upper", "converged"};
  static const enum jbvType kTypes[] = {jbvString,  jbvString,  jbvNumeric,
                                        jbvNumeric, jbvNumeric, jbvBool};
  Datum cells[lengthof(kKeys)] = {0};
  bool nulls[lengthof(kKeys)];
  for (size_t column = 0; column < lengthof(kKeys); ++column) {
    const JsonbValue* const cell = biwalk_member(result, kKeys[column]);
    nulls[column] = cell == NULL || cell->type != kTypes[column];
    if (nulls[column]) continue;
    if (cell->type == jbvString) {
      cells[column] =
          PointerGetDatum(cstring_to_text_with_len(cell->val.string.val, cell->val.string.len));
    } else if (cell->type == jbvNumeric) {
      cells[column] = DirectFunctionCall1(numeric_float8, PointerGetDatum(cell->val.numeric));
    } else {
      cells[column] = BoolGetDatum(cell->val.boolean);
    }
  }
  tuplestore_putvalues(rows->setResult, rows->setDesc, cells, nulls);
}

/* Returns how many rows the reply has. */
static uint32 add_reply(FunctionCallInfo fcinfo, Jsonb* reply) {
  const JsonbValue* const results = biwalk_member(&reply->root, "results");
  if (results == NULL || results->type != jbvBinary ||
      !JsonContainerIsArray(results->val.binary.data)) {
    ereport(ERROR, errcode(ERRCODE_FDW_ERROR), errmsg("the follower's reply has no results"));
  }
  for (uint32 place = 0; place < JsonContainerSize(results->val.binary.data); ++place) {
    const JsonbValue* const result = getIthJsonbValueFromContainer(results->val.binary.data, place);
    if (result->type != jbvBinary) continue;
    add_row((ReturnSetInfo*)fcinfo->resultinfo, result->val.binary.data);
  }
  return JsonContainerSize(results->val.binary.data);
}

/* Takes every page. `first_page` are members for the first request alone. */
static void add_results(FunctionCallInfo fcinfo, const char* op, StringInfo members,
                        const char* first_page, Jsonb* options) {
  if (!has_member(options, "unknown")) appendStringInfoString(members, ",\"unknown\":\"ignore\"");
  const char* const graph = text_to_cstring(PG_GETARG_TEXT_PP(0));
  StringInfo paging = makeStringInfo();
  appendStringInfoString(paging, first_page);
  MemoryContext page = AllocSetContextCreate(CurrentMemoryContext, "biwalk page", 0, 8192, 1 << 23);
  MemoryContext caller = MemoryContextSwitchTo(page);
  uint64 rows = 0;
  do {
    MemoryContextReset(page);
    StringInfo request = makeStringInfo();
    appendStringInfo(request, "%s%s", members->data, paging->data);
    Jsonb* const reply = ask(graph, op, request, options);
    rows += add_reply(fcinfo, reply);
    const JsonbValue* const next = biwalk_member(&reply->root, "next");
    resetStringInfo(paging);
    if (next != NULL && next->type == jbvString) {
      appendStringInfoString(paging, ",\"after\":");
      escape_json(paging, pnstrdup(next->val.string.val, (Size)next->val.string.len));
    }
  } while (paging->len > 0);
  MemoryContextSwitchTo(caller);
  MemoryContextDelete(page);
  if (rows == 0) biwalk_warn_of_missing_cast(fcinfo);
}

Datum biwalk_scores(PG_FUNCTION_ARGS) {
  InitMaterializedSRF(fcinfo, 0);
  Jsonb* const options = options_of(fcinfo);
  StringInfo members = makeStringInfo();
  if (biwalk_append_nodes(members, "source", fcinfo, 1) &&
      biwalk_append_nodes(members, "target", fcinfo, 2)) {
    add_results(fcinfo, "score", members, "", options);
  }
  return 0;
}

Datum biwalk_top(PG_FUNCTION_ARGS) {
  InitMaterializedSRF(fcinfo, 0);
  Jsonb* const options = options_of(fcinfo);
  StringInfo members = makeStringInfo();
  if (has_member(options, "after")) refuse("biwalk_top takes every page; for one, use biwalk_call");
  const bool in_options = has_member(options, "target") || has_member(options, "targets") ||
                          has_member(options, "each_source") || has_member(options, "each_target");
  const bool left_out = PG_ARGISNULL(1) ? in_options : biwalk_is_empty_row(fcinfo, 1);
  if (!left_out && !biwalk_append_nodes(members, "source", fcinfo, 1)) return 0;
  /* A `limit` has an array answered in pages. Any small one would do, since the follower sizes the
   * later pages by the work of the first. The caller's limits on time and work are for the whole
   * array, so then a page is as large as any. */
  const bool is_array = strncmp(members->data, ",\"sources\"", 10) == 0 ||
                        has_member(options, "sources") || has_member(options, "targets");
  const bool is_limited = has_member(options, "timeout_ms") || has_member(options, "max_work");
  const char* first_page = is_limited ? ",\"limit\":1000000" : ",\"limit\":32";
  if (!is_array || has_member(options, "limit")) first_page = "";
  if (!PG_ARGISNULL(2)) appendStringInfo(members, ",\"k\":" INT64_FORMAT, PG_GETARG_INT64(2));
  add_results(fcinfo, "top", members, first_page, options);
  return 0;
}
