#include "nodes.h"

#include <access/htup_details.h>
#include <catalog/namespace.h>
#include <catalog/pg_type.h>
#include <mb/pg_wchar.h>
#include <utils/array.h>
#include <utils/builtins.h>
#include <utils/guc.h>
#include <utils/json.h>
#include <utils/lsyscache.h>

/* Those that output functions read, with the values that a follower's sessions have. */
static const char* const kPrintSettings[][2] = {
    {"DateStyle", "ISO"},    {"IntervalStyle", "postgres"}, {"TimeZone", "UTC"},
    {"bytea_output", "hex"}, {"extra_float_digits", "3"},   {"lc_monetary", "C"},
    {"search_path", ""}};

char* biwalk_json_text(Jsonb* value) {
  return JsonbToCString(NULL, &value->root, (int)VARSIZE(value));
}

/* A follower leaves out the rows whose names have no such form. */
static bool has_unicode_form(char* name) {
  const int size = (int)strlen(name);
  const int encoding = GetDatabaseEncoding();
  if (encoding == PG_UTF8 || encoding == PG_SQL_ASCII) {
    return pg_verify_mbstr(PG_UTF8, name, size, true);
  }
  const Size room = (Size)size * MAX_CONVERSION_GROWTH + 1;
  unsigned char* const converted = palloc(room);
  const int used =
      pg_do_encoding_conversion_buf(FindDefaultConversionProc(encoding, PG_UTF8), encoding, PG_UTF8,
                                    (unsigned char*)name, size, converted, (int)room, true);
  pfree(converted);
  return used == size;
}

/* A value names the node that the same value in the table does. False if it can name none. */
static bool append_name(StringInfo json, Datum value, Oid type) {
  Oid output = InvalidOid;
  bool is_varlena = false;
  getTypeOutputInfo(type, &output, &is_varlena);
  char* const name = OidOutputFunctionCall(output, value);
  if (getBaseType(type) == BPCHAROID) name[bpchartruelen(name, (int)strlen(name))] = '\0';
  if (*name == '\0' || !has_unicode_form(name)) return false;
  escape_json(json, name);
  return true;
}

static bool append_names(StringInfo json, ArrayType* names) {
  ArrayIterator each = array_create_iterator(names, 0, NULL);
  Datum name = 0;
  bool is_null = false;
  appendStringInfoChar(json, '[');
  while (array_iterate(each, &name, &is_null)) {
    if (!is_null && append_name(json, name, ARR_ELEMTYPE(names))) appendStringInfoChar(json, ',');
  }
  const bool any = json->data[json->len - 1] == ',';
  json->data[json->len - 1] = ']';
  return any;
}

static Oid type_of(FunctionCallInfo fcinfo, int place) {
  return getBaseType(get_fn_expr_argtype(fcinfo->flinfo, place));
}

bool biwalk_append_nodes(StringInfo members, const char* side, FunctionCallInfo fcinfo, int place) {
  if (PG_ARGISNULL(place)) return false;
  const Oid type = type_of(fcinfo, place);
  const Datum value = PG_GETARG_DATUM(place);
  if (type == JSONBOID || type == JSONOID) {
    Jsonb* const nodes = DatumGetJsonbP(
        type == JSONBOID
            ? value
            : DirectFunctionCall1(jsonb_in, CStringGetDatum(TextDatumGetCString(value))));
    const bool is_array = JB_ROOT_IS_ARRAY(nodes) && !JB_ROOT_IS_SCALAR(nodes);
    const char* const json = biwalk_json_text(nodes);
    appendStringInfo(members, ",\"%s%s\":%s", side, is_array ? "s" : "", json);
    return JB_ROOT_COUNT(nodes) > 0 && strcmp(json, "null") != 0;
  }
  const bool is_array = type_is_array(type);
  appendStringInfo(members, ",\"%s%s\":", side, is_array ? "s" : "");
  /* After an error, it is the end of the transaction that puts the settings back. */
  const int level = NewGUCNestLevel();
  for (size_t setting = 0; setting < lengthof(kPrintSettings); ++setting) {
    set_config_option(kPrintSettings[setting][0], kPrintSettings[setting][1], PGC_USERSET,
                      PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  }
  const bool any = is_array ? append_names(members, DatumGetArrayTypeP(value))
                            : append_name(members, value, type);
  AtEOXact_GUC(true, level);
  return any;
}

bool biwalk_is_empty_row(FunctionCallInfo fcinfo, int place) {
  return type_of(fcinfo, place) == RECORDOID &&
         HeapTupleHeaderGetNatts(PG_GETARG_HEAPTUPLEHEADER(place)) == 0;
}

void biwalk_warn_of_missing_cast(FunctionCallInfo fcinfo) {
  for (int place = 1; place <= 2; ++place) {
    if (PG_ARGISNULL(place) || !get_fn_expr_arg_stable(fcinfo->flinfo, place)) continue;
    StringInfo json = makeStringInfo();
    const Oid type = type_of(fcinfo, place);
    if (type == TEXTOID || type == UNKNOWNOID) append_name(json, PG_GETARG_DATUM(place), type);
    if (type == TEXTARRAYOID) append_names(json, PG_GETARG_ARRAYTYPE_P(place));
    const char* const first = strchr(json->data, '"');
    if (first == NULL || strspn(first + 1, "[{") == 0) continue;
    ereport(WARNING, errmsg("text that begins with a bracket was taken as the name of one node"),
            errhint("For several nodes, or for weights, cast it to jsonb or text[]."));
  }
}
